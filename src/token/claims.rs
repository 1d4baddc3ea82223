//! The claims of a token, and their JSON form.

use std::fmt;

use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{self, MapAccess, Visitor},
    ser::SerializeMap,
};
use serde_json::Value;

use super::session_id::SessionId;
use crate::uid::Uid;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TokenType {
    Login,
    #[default]
    Session,
    Assertion,
}

/// Every worker caches many thousands of these, so text is boxed to save memory.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Claims {
    pub iss: Box<str>,
    pub aud: Box<[Box<str>]>,
    pub toktyp: TokenType,
    /// The user's login.
    pub sub: Box<str>,
    pub uid: Box<str>,
    /// Node doorkeeper writes a uid as a number if its users file does, and its clients expect the same type back.
    pub uid_is_number: bool,
    pub display_name: Box<str>,
    pub roles: Box<[Box<str>]>,
    pub email: Option<Box<str>>,
    pub iat: u64,
    /// [`Claims::NEVER`] in a token without one.
    pub exp: u64,
    pub sid: Option<SessionId>,
    pub jti: Option<Box<str>>,
    /// The store's revocation counter when the token was made; 0 in a token without one.
    pub rev: u64,
    /// How the user signed in, such as `pwd` and `otp`.
    pub amr: Box<[Box<str>]>,
    /// When the user last authenticated; 0 in a token without this claim.
    pub auth_time: u64,
    /// Any further claims. An entry that has the name of one of the claims above is never serialised.
    pub other: Vec<(String, Value)>,
}

/// Values of the `amr` claim.
pub mod amr {
    pub const PASSWORD: &str = "pwd";
    pub const CODE: &str = "otp";
    pub const SEVERAL: &str = "mfa";
    /// Proof of possession of a key. Whether a passkey is kept in hardware is not known.
    pub const PASSKEY: &str = "pop";
    pub const API_KEY: &str = "apikey";
    /// The values of RFC 8176. Only these are copied from an OpenID provider, so it cannot claim one of ours, such as
    /// `apikey`.
    pub const STANDARD: [&str; 20] = [
        "face", "fpt", "geo", "hwk", "iris", "kba", "mca", "mfa", "otp", "pin", "pwd", "rba", "retina", "sc", "sms",
        "swk", "tel", "user", "vbm", "wia",
    ];
}

const OWN: [&str; 14] =
    ["iss", "aud", "toktyp", "sub", "uid", "displayName", "roles", "email", "iat", "exp", "sid", "jti", "rev", "amr"];

/// We set this claim only in session tokens. It is not reserved, so a user's field or another issuer may use the name.
const AUTH_TIME: &str = "auth_time";

impl Claims {
    pub const NEVER: u64 = u64::MAX;
    /// The claim of a user whose email is verified, but whose account does not belong to the owner of its domain.
    pub(crate) const UNMANAGED_EMAIL: &str = "unmanagedEmail";

    pub(crate) fn uid(&self) -> Uid {
        Uid::new(&*self.uid)
    }

    pub fn has_role(&self, role: &str) -> bool {
        self.roles.iter().any(|held| **held == *role)
    }

    /// Whether the user passed two-factor authentication, either here or at an OpenID provider that reports it.
    pub fn has_second_factor(&self) -> bool {
        self.has_method(amr::PASSWORD) && self.has_method(amr::CODE) || self.has_method(amr::SEVERAL)
    }

    /// Whether these are the claims of an API key. The `sid` is then the key's id.
    pub fn is_api_key(&self) -> bool {
        self.has_method(amr::API_KEY)
    }

    fn has_method(&self, method: &str) -> bool {
        self.amr.iter().any(|used| **used == *method)
    }

    /// One of the further claims.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.other.iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }

    /// Whether the gateway itself uses a claim of this name. A user's field must not become such a claim.
    pub fn is_reserved(name: &str) -> bool {
        OWN.contains(&name) || name == "nbf"
    }
}

impl Serialize for Claims {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("iss", &self.iss)?;
        match &*self.aud {
            [] => {}
            [one] => map.serialize_entry("aud", one)?,
            many => map.serialize_entry("aud", many)?,
        }
        map.serialize_entry("toktyp", &self.toktyp)?;
        map.serialize_entry("sub", &self.sub)?;
        match self.uid_is_number.then(|| self.uid.parse::<serde_json::Number>()) {
            Some(Ok(number)) => map.serialize_entry("uid", &number)?,
            _ => map.serialize_entry("uid", &self.uid)?,
        }
        map.serialize_entry("displayName", &self.display_name)?;
        map.serialize_entry("roles", &self.roles)?;
        optional(&mut map, "email", self.email.as_ref())?;
        map.serialize_entry("iat", &self.iat)?;
        optional(&mut map, "exp", (self.exp != Self::NEVER).then_some(self.exp))?;
        optional(&mut map, "sid", self.sid)?;
        optional(&mut map, "jti", self.jti.as_ref())?;
        optional(&mut map, "rev", (self.rev != 0).then_some(self.rev))?;
        optional(&mut map, "amr", (!self.amr.is_empty()).then_some(&self.amr))?;
        optional(&mut map, AUTH_TIME, (self.auth_time != 0).then_some(self.auth_time))?;
        let is_written = |name: &str| OWN.contains(&name) || name == AUTH_TIME && self.auth_time != 0;
        for (name, value) in self.other.iter().filter(|(name, _)| !is_written(name)) {
            map.serialize_entry(name, value)?;
        }
        map.end()
    }
}

fn optional<M: SerializeMap>(map: &mut M, name: &str, value: Option<impl Serialize>) -> Result<(), M::Error> {
    value.map_or(Ok(()), |value| map.serialize_entry(name, &value))
}

// Written by hand, because `#[serde(flatten)]` would buffer the claims on every cache miss.
impl<'de> Deserialize<'de> for Claims {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ClaimsVisitor)
    }
}

struct ClaimsVisitor;

impl<'de> Visitor<'de> for ClaimsVisitor {
    type Value = Claims;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("the claims of a token")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Claims, A::Error> {
        let mut claims = Claims { exp: Claims::NEVER, ..Claims::default() };
        let (mut toktyp, mut display_name) = (None, None);
        while let Some(name) = map.next_key::<String>()? {
            match name.as_str() {
                "iss" => claims.iss = map.next_value()?,
                "aud" => claims.aud = list(map.next_value()?)?,
                "toktyp" => toktyp = Some(map.next_value()?),
                "sub" => claims.sub = text(map.next_value()?)?,
                "uid" => {
                    let uid: Value = map.next_value()?;
                    claims.uid_is_number = uid.is_number();
                    claims.uid = text(uid)?;
                }
                "displayName" => display_name = map.next_value::<Option<Value>>()?.map(text).transpose()?,
                "roles" => claims.roles = list(map.next_value()?)?,
                "email" => claims.email = map.next_value()?,
                "iat" => claims.iat = map.next_value()?,
                "exp" => claims.exp = map.next_value()?,
                "sid" => claims.sid = map.next_value()?,
                "jti" => claims.jti = map.next_value()?,
                "rev" => claims.rev = map.next_value()?,
                "amr" => claims.amr = list(map.next_value()?)?,
                AUTH_TIME => match map.next_value::<Value>()? {
                    time if time.as_u64() > Some(0) => claims.auth_time = time.as_u64().unwrap_or(0),
                    other => claims.other.push((name, other)),
                },
                _ => claims.other.push((name, map.next_value()?)),
            }
        }
        if claims.uid.is_empty() {
            return Err(de::Error::missing_field("uid"));
        }
        claims.toktyp = toktyp.ok_or_else(|| de::Error::missing_field("toktyp"))?;
        claims.display_name = display_name.unwrap_or_else(|| claims.sub.clone());
        claims.other.shrink_to_fit();
        Ok(claims)
    }
}

fn text<E: de::Error>(value: Value) -> Result<Box<str>, E> {
    match value {
        Value::String(text) => Ok(text.into()),
        Value::Number(number) => Ok(number.to_string().into()),
        _ => Err(E::custom("expected text or a number")),
    }
}

fn list<E: de::Error>(value: Value) -> Result<Box<[Box<str>]>, E> {
    match value {
        Value::Null => Ok(Box::default()),
        Value::Array(items) => items.into_iter().map(text).collect(),
        one => Ok([text(one)?].into()),
    }
}
