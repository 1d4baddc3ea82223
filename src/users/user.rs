//! A user, whichever provider they came from, and what their names must be like.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{
    config::Field,
    token::{Claims, TokenType},
    uid::Uid,
};

const MAX_NAME_BYTES: usize = 320;
// A token with these and the longest display name still fits in the 64 KiB that a request's headers may have.
const MAX_ROLES: usize = 1000;
const MAX_ROLES_BYTES: usize = 32 << 10;
const SECRET_FIELDS: [&str; 4] = ["secret", "password", "pw", "passphrase"];

/// A user, without any secret. It serializes as the record that a client or a backend may see.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct User {
    pub uid: String,
    pub login: String,
    pub display_name: String,
    pub roles: Vec<String>,
    /// An address that the operator set or a provider verified, and no other.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
    /// Whatever else is known. See [`User::may_show`].
    #[serde(flatten)]
    pub fields: Map<String, Value>,
}

impl User {
    pub(crate) fn uid(&self) -> Uid {
        Uid::new(&*self.uid)
    }

    /// `claims` with this user in them. The extra fields go into login tokens only.
    pub fn claims(&self, mut claims: Claims) -> Claims {
        claims.uid = self.uid.as_str().into();
        claims.sub = self.login.as_str().into();
        claims.display_name = self.display_name.as_str().into();
        claims.roles = self.roles.iter().map(|role| role.as_str().into()).collect();
        claims.email = self.email.as_deref().map(Box::from);
        if claims.toktyp == TokenType::Login {
            let shown = self.fields.iter().filter(|(name, _)| Self::may_show(name));
            claims.other.extend(shown.map(|(name, value)| (name.clone(), value.clone())));
        } else if self.fields.get(Claims::UNMANAGED_EMAIL).is_some_and(|mark| mark == true) {
            // A route's `allow.domains` has only the token to go by.
            claims.other.retain(|(name, _)| name != Claims::UNMANAGED_EMAIL);
            claims.other.push((Claims::UNMANAGED_EMAIL.into(), true.into()));
        }
        claims
    }

    /// Whether an extra field of this name is neither a secret nor liable to pass for one of our own.
    pub fn may_show(field: &str) -> bool {
        let is_secret = SECRET_FIELDS.iter().any(|secret| secret.eq_ignore_ascii_case(field.trim()));
        !is_secret && field != "login" && !Claims::is_reserved(field)
    }
}

/// The user as they were when the token was made, without their extra fields.
impl From<&Claims> for User {
    fn from(claims: &Claims) -> Self {
        Self {
            uid: claims.uid.to_string(),
            login: claims.sub.to_string(),
            display_name: claims.display_name.to_string(),
            roles: claims.roles.iter().map(ToString::to_string).collect(),
            email: claims.email.as_deref().map(str::to_owned),
            fields: Map::new(),
        }
    }
}

/// The form in which logins are compared.
pub fn fold_login(login: &str) -> String {
    login.trim().to_lowercase()
}

/// Says what is wrong with a login, if anything.
pub fn check_login(login: &str) -> Result<(), &'static str> {
    check_uid(login.trim())
}

/// Says what is wrong with a uid, if anything.
pub fn check_uid(uid: &str) -> Result<(), &'static str> {
    if uid.is_empty() {
        Err("must not be empty")
    } else if uid.len() > MAX_NAME_BYTES {
        Err("must be 320 bytes or fewer")
    } else if uid.contains(char::is_control) {
        Err("must not hold a line break or another control character")
    } else if uid.trim() != uid {
        // HTTP drops such spaces from a header, so a backend would take it for another uid.
        Err("must not begin or end with a space")
    } else {
        Ok(())
    }
}

/// Says what is wrong with an email address, if anything. Only a message that arrives could prove it right.
pub fn check_email(email: &str) -> Result<(), &'static str> {
    // Invisible characters would let one address pass for another.
    let is_plain =
        |letter: char| letter.is_alphanumeric() || letter.is_ascii_graphic() && !"@<>()[],;:\\\"".contains(letter);
    let is_label =
        |label: &str| !label.is_empty() && label.chars().all(|letter| letter.is_alphanumeric() || letter == '-');
    match email.split_once('@') {
        _ if email.len() > 254 => Err("must be 254 bytes or fewer"),
        Some((name, domain))
            if !name.is_empty()
                && name.chars().all(is_plain)
                && domain.contains('.')
                && domain.split('.').all(is_label) =>
        {
            Ok(())
        }
        _ => Err("must be an email address, such as ann@example.com"),
    }
}

/// Says what is wrong with a role, if anything.
pub fn check_role(role: &str) -> Result<(), &'static str> {
    if role.is_empty() || role.len() > 256 || role.contains(char::is_control) {
        return Err("must each be 1 to 256 bytes, with no control character");
    }
    Ok(())
}

/// Says why a token could not hold these roles, if it could not.
pub fn check_roles_fit(roles: &[String]) -> Result<(), &'static str> {
    if roles.len() > MAX_ROLES || serde_json::json!(roles).to_string().len() > MAX_ROLES_BYTES {
        return Err("must be 1000 or fewer, and 32 KiB or less together, to fit in a token");
    }
    Ok(())
}

/// Says why a token could not hold this display name, if it could not.
pub fn check_display_name(name: &str) -> Result<(), &'static str> {
    if name.chars().count() > Field::DISPLAY_NAME_MAX {
        return Err("must be 1000 characters or fewer, to fit in a token");
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn extra_fields_reach_login_tokens_but_never_as_a_secret_or_a_claim_of_ours() {
        let fields = json!({"desk": 3, "PW": "x", "rev": 99, "nbf": 1, "toktyp": "session"});
        let user = User { uid: "u".into(), fields: fields.as_object().unwrap().clone(), ..User::default() };
        let login = user.claims(Claims { toktyp: TokenType::Login, ..Claims::default() });
        assert_eq!(login.other, [("desk".to_owned(), json!(3))]);
        assert_eq!(user.claims(Claims::default()).other, []);
    }

    #[test]
    fn an_email_has_a_name_and_a_domain_and_nothing_hidden() {
        for email in ["ann@example.com", "o'neil+x@mail.example.co.uk", "jörn@bücher.example"] {
            assert_eq!(check_email(email), Ok(()), "{email}");
        }
        for email in ["", "ann", "@a.b", "a@b", "a@b..c", "a@b@c.d", "a b@c.d", "a\u{200B}@c.d", "a@c.d\n", "<a>@c.d"] {
            assert!(check_email(email).is_err(), "{email}");
        }
    }
}
