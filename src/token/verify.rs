//! Checks our own tokens.

use std::borrow::Cow;

use aws_lc_rs::hmac;
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use jsonwebtoken::Algorithm;
use serde::Deserialize;

use super::{Claims, Keys, TokenError, TokenType, keys::Material};

pub(crate) const MAX_TOKEN_BYTES: usize = 64 << 10;

impl Keys {
    /// A session token that is signed by us and alive at `now`. Revocation is the caller's to check.
    pub fn verify_session(&self, token: &[u8], now: u64) -> Result<Claims, TokenError> {
        self.verify(token, TokenType::Session, now)
    }

    /// Likewise a login token. It may lack `exp`, as Node doorkeeper's do: the store knows whether it lives.
    pub fn verify_login(&self, token: &[u8], now: u64) -> Result<Claims, TokenError> {
        self.verify(token, TokenType::Login, now)
    }

    /// A session token or a login token.
    pub fn verify_either(&self, token: &[u8], now: u64) -> Result<Claims, TokenError> {
        let is_login = Glance::at(token).is_some_and(|glance| glance.toktyp.as_deref() == Some("login"));
        self.verify(token, if is_login { TokenType::Login } else { TokenType::Session }, now)
    }

    /// Whether this is a JWT that names our issuer. It proves nothing: the token may be forged or dead.
    pub fn is_ours(&self, token: &[u8]) -> bool {
        named_issuer(token).is_some_and(|issuer| issuer == *self.issuer)
    }

    fn verify(&self, token: &[u8], toktyp: TokenType, now: u64) -> Result<Claims, TokenError> {
        let parts = Parts::of(token)?;
        self.check_signature(&parts, toktyp)?;
        let claims: Claims = serde_json::from_slice(&decode(parts.payload)?).map_err(|_| TokenError::BadClaims)?;
        // RFC 7519: a token that names an audience is only for that audience, even if we have none.
        let is_for_us = self.audience.as_ref().map_or(claims.aud.is_empty(), |audience| claims.aud.contains(audience));
        if claims.iss != self.issuer {
            Err(TokenError::WrongIssuer)
        } else if claims.toktyp != toktyp {
            Err(TokenError::WrongType)
        } else if !is_for_us {
            Err(TokenError::WrongAudience)
        } else if claims.exp == Claims::NEVER && toktyp != TokenType::Login {
            Err(TokenError::NoExpiry)
        } else if now >= claims.exp {
            Err(TokenError::Expired)
        } else if claims.get("nbf").is_some_and(|start| start.as_u64().is_none_or(|start| now < start)) {
            Err(TokenError::NotYetValid)
        } else {
            Ok(claims)
        }
    }

    fn check_signature(&self, parts: &Parts, toktyp: TokenType) -> Result<(), TokenError> {
        let header = decode(parts.header)?;
        let header: Header = serde_json::from_slice(&header).map_err(|_| TokenError::Malformed)?;
        if header.crit.is_some() {
            return Err(TokenError::Malformed);
        }
        let algorithm: Algorithm = header.alg.parse().map_err(|_| TokenError::WrongAlgorithm)?;
        let signature = decode(parts.signature)?;
        let is_signed = match &self.material {
            Material::Secrets(secrets) if secrets.algorithm != algorithm => return Err(TokenError::WrongAlgorithm),
            Material::Secrets(secrets) => hmac::verify(secrets.key_for(toktyp), parts.signed, &signature).is_ok(),
            Material::Pair(ring) => {
                let mut keys = ring.accepted.iter().filter(|key| key.kind.algorithm() == algorithm).peekable();
                keys.peek().ok_or(TokenError::WrongAlgorithm)?;
                // Node doorkeeper names no key.
                let mut keys = keys.filter(|key| header.kid.as_ref().is_none_or(|kid| *kid == key.kid)).peekable();
                keys.peek().ok_or(TokenError::UnknownKey)?;
                keys.any(|key| key.verifies(parts.signed, &signature))
            }
        };
        if is_signed { Ok(()) } else { Err(TokenError::BadSignature) }
    }
}

/// The issuer that a JWT names, unverified.
pub fn named_issuer(token: &[u8]) -> Option<String> {
    Glance::at(token).map(|glance| glance.iss)
}

#[derive(Deserialize)]
struct Header<'a> {
    #[serde(borrow)]
    alg: Cow<'a, str>,
    kid: Option<String>,
    /// Extensions that a verifier must understand. We know none.
    crit: Option<serde::de::IgnoredAny>,
}

/// What a token says of itself, unverified.
#[derive(Deserialize)]
struct Glance {
    iss: String,
    toktyp: Option<String>,
}

impl Glance {
    fn at(token: &[u8]) -> Option<Self> {
        serde_json::from_slice(&decode(Parts::of(token).ok()?.payload).ok()?).ok()
    }
}

struct Parts<'a> {
    header: &'a [u8],
    payload: &'a [u8],
    signature: &'a [u8],
    /// The header and the payload, with the dot between them.
    signed: &'a [u8],
}

impl<'a> Parts<'a> {
    fn of(token: &'a [u8]) -> Result<Self, TokenError> {
        if token.len() > MAX_TOKEN_BYTES {
            return Err(TokenError::TooLong);
        }
        // As text, the search for the dots goes a word at a time. A dot too many fails as base64.
        let token = str::from_utf8(token).map_err(|_| TokenError::Malformed)?;
        let (signed, signature) = token.rsplit_once('.').ok_or(TokenError::Malformed)?;
        let (header, payload) = signed.split_once('.').ok_or(TokenError::Malformed)?;
        let [header, payload, signature, signed] = [header, payload, signature, signed].map(str::as_bytes);
        Ok(Self { header, payload, signature, signed })
    }
}

fn decode(part: &[u8]) -> Result<Vec<u8>, TokenError> {
    BASE64.decode(part).map_err(|_| TokenError::Malformed)
}
