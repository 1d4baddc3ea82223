//! Verifies our own tokens.
//!
//! jsonwebtoken reads the header, checks the signature and reads the claims. These are three calls here and not one
//! call of `decode`, which would parse the header again after we have read it to choose a key, and would parse the
//! claims twice. The rules for the claims are in [`Keys::check_claims`], because the crate would read the clock itself.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use jsonwebtoken::{Algorithm, DecodingKey, dangerous::insecure_decode_claims, errors::ErrorKind};
use serde::{Deserialize, de::IgnoredAny};

use super::{
    claims::{Claims, TokenType},
    error::TokenError,
    keys::{KeyMaterial, Keys},
};

pub(crate) const MAX_TOKEN_BYTES: usize = 64 << 10;

impl Keys {
    /// Verifies that we signed this session token and that it is valid at `now`. The caller checks for revocation.
    pub fn verify_session(&self, token: &[u8], now: u64) -> Result<Claims, TokenError> {
        self.verify(token, TokenType::Session, now).map(|(claims, _)| claims)
    }

    /// Like [`Keys::verify_session`], and also returns the header's `kid`. Node doorkeeper's tokens have none.
    pub fn verify_session_with_key_id(&self, token: &[u8], now: u64) -> Result<(Claims, Option<String>), TokenError> {
        self.verify(token, TokenType::Session, now)
    }

    /// Verifies a login token. It may lack `exp`, as Node doorkeeper's do, because the store knows when it expires.
    pub fn verify_login(&self, token: &[u8], now: u64) -> Result<Claims, TokenError> {
        self.verify(token, TokenType::Login, now).map(|(claims, _)| claims)
    }

    /// Verifies a token that may be a session token or a login token.
    pub fn verify_either(&self, token: &[u8], now: u64) -> Result<Claims, TokenError> {
        let is_login = UnverifiedClaims::of(token).is_some_and(|claims| claims.toktyp.as_deref() == Some("login"));
        if is_login { self.verify_login(token, now) } else { self.verify_session(token, now) }
    }

    /// Whether this is a JWT that names our issuer. Nothing is verified: its signature may be wrong, and it may be
    /// expired or revoked.
    pub fn is_ours(&self, token: &[u8]) -> bool {
        named_issuer(token).is_some_and(|issuer| issuer == *self.issuer)
    }

    fn verify(&self, token: &[u8], toktyp: TokenType, now: u64) -> Result<(Claims, Option<String>), TokenError> {
        let token = check_shape(token)?;
        let header = jsonwebtoken::decode_header(token).map_err(|_| header_error(token))?;
        // `crit` lists extensions that a verifier must understand, and we know none.
        if header.crit.is_some() {
            return Err(TokenError::Malformed);
        }
        self.check_signature(token, &header, toktyp)?;
        // The crate calls this function insecure because it does not check the signature. The line above has done so.
        let claims = insecure_decode_claims(token).map_err(|error| match error.kind() {
            ErrorKind::Json(_) => TokenError::BadClaims,
            _ => TokenError::Malformed,
        })?;
        self.check_claims(&claims, toktyp, now)?;
        Ok((claims, header.kid))
    }

    /// Only keys of the header's algorithm are tried, so a token cannot have a key used with another algorithm.
    fn check_signature(&self, token: &str, header: &jsonwebtoken::Header, toktyp: TokenType) -> Result<(), TokenError> {
        let (message, signature) = token.rsplit_once('.').ok_or(TokenError::Malformed)?;
        let is_signed_by = |key: &DecodingKey| {
            jsonwebtoken::crypto::verify(signature, message.as_bytes(), key, header.alg) == Ok(true)
        };
        let reason = match &self.material {
            KeyMaterial::Secrets(secrets) if secrets.algorithm != header.alg => TokenError::WrongAlgorithm,
            KeyMaterial::Secrets(secrets) if is_signed_by(&secrets.key_for(toktyp).verifying) => return Ok(()),
            KeyMaterial::Secrets(_) => TokenError::BadSignature,
            KeyMaterial::Pair(ring) => {
                let of_algorithm = ring.accepted.iter().filter(|key| key.kind.algorithm() == header.alg);
                // Node doorkeeper's tokens have no `kid`, so each key is tried for them.
                let mut named = of_algorithm.clone().filter(|key| header.kid.as_ref().is_none_or(|id| *id == key.kid));
                if named.clone().any(|key| is_signed_by(&key.verifying)) {
                    return Ok(());
                } else if named.next().is_some() {
                    TokenError::BadSignature
                } else if of_algorithm.count() > 0 {
                    TokenError::UnknownKey
                } else {
                    TokenError::WrongAlgorithm
                }
            }
        };
        Err(if BASE64.decode(signature).is_ok() { reason } else { TokenError::Malformed })
    }

    /// There is no leeway on `exp` or `nbf`.
    fn check_claims(&self, claims: &Claims, toktyp: TokenType, now: u64) -> Result<(), TokenError> {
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
            Ok(())
        }
    }
}

/// The issuer that a JWT names. Nothing is verified.
pub fn named_issuer(token: &[u8]) -> Option<String> {
    UnverifiedClaims::of(token).map(|claims| claims.iss)
}

/// The claims that decide how a token is to be verified, read before its signature is checked.
#[derive(Deserialize)]
struct UnverifiedClaims {
    iss: String,
    toktyp: Option<String>,
}

impl UnverifiedClaims {
    fn of(token: &[u8]) -> Option<Self> {
        insecure_decode_claims(check_shape(token).ok()?).ok()
    }
}

/// A token must be text of a bounded length, in three parts. jsonwebtoken would read claims from one with more parts.
fn check_shape(token: &[u8]) -> Result<&str, TokenError> {
    if token.len() > MAX_TOKEN_BYTES {
        return Err(TokenError::TooLong);
    }
    str::from_utf8(token).ok().filter(|token| token.matches('.').count() == 2).ok_or(TokenError::Malformed)
}

/// The reason to log for a header that jsonwebtoken refused. The crate reports an algorithm that it does not know,
/// such as `none`, as invalid JSON, but an operator should see that the algorithm was at fault.
fn header_error(token: &str) -> TokenError {
    #[derive(Deserialize)]
    struct RefusedHeader {
        alg: String,
        /// A `kid` that is not a string makes the token malformed, whatever its algorithm.
        #[serde(rename = "kid")]
        _kid: Option<String>,
        crit: Option<IgnoredAny>,
    }
    let json = token.split('.').next().and_then(|header| BASE64.decode(header).ok());
    match json.and_then(|json| serde_json::from_slice(&json).ok()) {
        Some(RefusedHeader { alg, crit: None, .. }) if alg.parse::<Algorithm>().is_err() => TokenError::WrongAlgorithm,
        _ => TokenError::Malformed,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};
    use tempfile::TempDir;

    use super::{TokenError::*, *};
    use crate::{
        config::Settings,
        token::{KeyKind, key_files},
    };

    const NOW: u64 = 1_800_000_000;

    fn settings_with_key() -> (TempDir, Settings) {
        let folder = TempDir::new().unwrap();
        let mut settings = Settings::default();
        settings.key_file.private = folder.path().join("private.pem");
        settings.key_file.public = folder.path().join("public.pem");
        key_files::generate(&settings, Some(KeyKind::Ed25519)).unwrap();
        (folder, settings)
    }

    /// A session token with exactly this header, signed with the current key.
    fn signed(settings: &Settings, header: &Value) -> String {
        let claims = json!({"iss": "doorkeeper", "toktyp": "session", "uid": "u1", "exp": NOW + 60});
        let message = format!("{}.{}", BASE64.encode(header.to_string()), BASE64.encode(claims.to_string()));
        let signature = key_files::read(settings).unwrap().private.sign(message.as_bytes()).unwrap();
        format!("{message}.{}", BASE64.encode(signature))
    }

    fn key_id(keys: &Keys, token: &str) -> Result<Option<String>, TokenError> {
        keys.verify_session_with_key_id(token.as_bytes(), NOW).map(|(_, kid)| kid)
    }

    #[test]
    fn a_token_is_checked_against_the_key_that_it_names_or_else_against_each() {
        let (_folder, settings) = settings_with_key();
        let first = key_files::read(&settings).unwrap().current.kid;
        let second = key_files::prepare(&settings, None).unwrap().kid;
        let tokens = [json!(first), Value::Null, json!(second), json!("other")]
            .map(|kid| signed(&settings, &json!({"alg": "EdDSA", "kid": kid})));
        key_files::rotate(&settings, None).unwrap();
        let keys = Keys::load(&settings).unwrap();
        let expected = [Ok(Some(first)), Ok(None), Err(BadSignature), Err(UnknownKey)];
        assert_eq!(tokens.map(|token| key_id(&keys, &token)), expected);
    }

    #[test]
    fn unusual_header_fields_are_ignored_unless_they_are_critical() {
        let (_folder, settings) = settings_with_key();
        let keys = Keys::load(&settings).unwrap();
        for (header, expected) in [
            (json!({"alg": "EdDSA", "typ": "at+jwt", "x5c": ["YQ=="], "custom": {"a": [1.5, null]}}), Ok(None)),
            (json!({"alg": "EdDSA", "jwk": {"kty": "future", "alg": "future", "use": "future"}}), Ok(None)),
            (json!({"alg": "EdDSA", "crit": ["b64"], "b64": true}), Err(Malformed)),
            (json!({"alg": "EdDSA", "crit": []}), Err(Malformed)),
            (json!({"alg": "ES512"}), Err(WrongAlgorithm)),
            (json!({"typ": "JWT"}), Err(Malformed)),
        ] {
            assert_eq!(key_id(&keys, &signed(&settings, &header)), expected, "{header}");
        }
    }

    #[test]
    fn a_token_with_a_fourth_part_is_not_a_jwt() {
        let (_folder, settings) = settings_with_key();
        let keys = Keys::load(&settings).unwrap();
        let token = signed(&settings, &json!({"alg": "EdDSA"}));
        for token in [format!("e30.{token}"), format!("{token}.e30")] {
            assert_eq!((key_id(&keys, &token), keys.is_ours(token.as_bytes())), (Err(Malformed), false));
        }
    }
}
