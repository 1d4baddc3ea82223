//! The checks on an external issuer's token that need no key: its header, its issuer, its audience and its times.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use jsonwebtoken::{Algorithm, AlgorithmFamily, Header};
use serde_json::{Map, Value};

use crate::{
    token::TokenError,
    users::external::{
        claims::{find, is_same_issuer, texts, time},
        explained::{Explained, quoted, quoted_list},
    },
};

const SUPPORTED: &str = "Have the issuer sign with RS256, PS256, ES256, ES384 or EdDSA";

/// What a token's claims are checked against, besides its signature and its issuer.
pub struct Expected<'a> {
    /// The token must be for one of these.
    pub audience: &'a [String],
    pub audience_claim: &'a str,
    /// The setting that `audience` comes from.
    pub audience_setting: &'a str,
    pub leeway: u64,
    pub now: u64,
}

impl Expected<'_> {
    pub(super) fn check(&self, claims: &Map<String, Value>, issuer: &str) -> Result<(), Explained<TokenError>> {
        let Self { audience, audience_claim, audience_setting, leeway, now } = *self;
        let start = time(claims, "nbf")?.max(time(claims, "iat")?);
        let named = claims.get("iss").and_then(Value::as_str).unwrap_or_default();
        if !is_same_issuer(named, issuer) {
            return Err(other_issuer(named, "issuer", issuer));
        }
        let is_for = texts(find(claims, audience_claim));
        if !is_for.iter().any(|named| audience.contains(named)) {
            let (is_for, ours) = (quoted_list(is_for), quoted_list(audience));
            let detail = format!("its `{audience_claim}` is {is_for}, and `{audience_setting}` is {ours}");
            return Err(Explained::new(TokenError::WrongAudience, detail));
        }
        let clocks = format!("beyond the leeway of {leeway}. If it is fresh, check both clocks");
        if let Some(end) = time(claims, "exp")?.filter(|end| now >= end.saturating_add(leeway)) {
            return Err(Explained::new(TokenError::Expired, format!("by {} seconds, {clocks}", now - end)));
        }
        match start.filter(|start| *start > now.saturating_add(leeway)) {
            Some(start) => {
                Err(Explained::new(TokenError::NotYetValid, format!("by {} seconds, {clocks}", start - now)))
            }
            None => Ok(()),
        }
    }
}

/// The refusal of a token whose `iss` is `named`, where the `setting` of that name is `configured`.
pub fn other_issuer(named: &str, setting: &str, configured: &str) -> Explained<TokenError> {
    let is_close = named.trim_end_matches('/') == configured.trim_end_matches('/');
    let remark = if is_close { ". They differ by a trailing slash, and must be the same to the letter" } else { "" };
    let detail = format!("its `iss` is {}, and `{setting}` is {}{remark}", quoted(named), quoted(configured));
    Explained::new(TokenError::WrongIssuer, detail)
}

/// The header of a token that is signed in a way that a published key can verify.
pub(super) fn header(token: &[u8]) -> Result<Header, Explained<TokenError>> {
    let header = jsonwebtoken::decode_header(token).map_err(|_| unreadable_header(token))?;
    if header.crit.is_some() {
        return Err(Explained::new(TokenError::Malformed, "its header has `crit`, and no extension is supported"));
    }
    if header.alg.family() == AlgorithmFamily::Hmac {
        let detail = format!("{:?} uses a shared secret, which is unsupported. {SUPPORTED}", header.alg);
        return Err(Explained::new(TokenError::WrongAlgorithm, detail));
    }
    Ok(header)
}

fn unreadable_header(token: &[u8]) -> Explained<TokenError> {
    let json = token.split(|byte| *byte == b'.').next().and_then(|part| BASE64_URL_SAFE_NO_PAD.decode(part).ok());
    let header: Value = json.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default();
    match header["alg"].as_str() {
        _ if header["enc"].is_string() => Explained::new(
            TokenError::Malformed,
            "it is encrypted (JWE), which is unsupported. Turn that off at the issuer",
        ),
        Some(name) if name.parse::<Algorithm>().is_err() => Explained::new(
            TokenError::WrongAlgorithm,
            format!("the algorithm {} is unsupported. {SUPPORTED}", quoted(name)),
        ),
        _ => Explained::plain(TokenError::Malformed),
    }
}
