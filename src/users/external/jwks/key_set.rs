//! Reads a JSON Web Key Set as real issuers write it, and checks signatures with its keys.

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
    prelude::BASE64_URL_SAFE_NO_PAD,
};
use jsonwebtoken::{Algorithm, DecodingKey, Header, Validation, errors::ErrorKind};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::{
    token::TokenError,
    users::external::{
        claims::texts,
        explained::{Explained, quoted, quoted_list},
    },
};

const MAX_KEYS: usize = 100;
const RSA: &[Algorithm] =
    &[Algorithm::RS256, Algorithm::RS384, Algorithm::RS512, Algorithm::PS256, Algorithm::PS384, Algorithm::PS512];
const ANY_PADDING: GeneralPurpose = GeneralPurpose::new(
    &alphabet::URL_SAFE,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

#[derive(Deserialize)]
#[serde(from = "WrittenKeySet")]
pub struct KeySet {
    keys: Vec<VerificationKey>,
    /// The id of each key that cannot be used, and why. Such a key does not spoil the others.
    unusable: Vec<(Option<String>, String)>,
}

#[derive(Deserialize)]
struct WrittenKeySet {
    keys: Vec<Value>,
}

struct VerificationKey {
    id: Option<String>,
    algorithms: Vec<Algorithm>,
    key: DecodingKey,
}

impl From<WrittenKeySet> for KeySet {
    fn from(written: WrittenKeySet) -> Self {
        let mut set = Self { keys: Vec::new(), unusable: Vec::new() };
        for jwk in &written.keys {
            let id = jwk["kid"].as_str().map(String::from);
            match read_key(jwk) {
                Ok((key, algorithms)) if set.keys.len() < MAX_KEYS => {
                    set.keys.push(VerificationKey { id, algorithms, key });
                }
                _ if set.unusable.len() >= MAX_KEYS => {}
                Ok(_) => set.unusable.push((id, format!("comes after the first {MAX_KEYS}"))),
                Err(reason) => set.unusable.push((id, reason)),
            }
        }
        set
    }
}

impl KeySet {
    pub fn require_a_key(&self) -> Result<(), String> {
        let reason = self.unusable.first().map(|(_, reason)| format!(". Its first {reason}")).unwrap_or_default();
        if self.keys.is_empty() { Err(format!("has no key that can check a signature{reason}")) } else { Ok(()) }
    }

    /// Checks the signature only. jsonwebtoken would read the clock itself for the rest.
    pub fn decode(&self, token: &[u8], header: &Header) -> Result<Map<String, Value>, Explained<TokenError>> {
        let mut validation = Validation::new(header.alg);
        validation.validate_exp = false;
        validation.validate_aud = false;
        validation.required_spec_claims.clear();
        let named: Vec<_> = self.keys.iter().filter(|key| header.kid.is_none() || key.id == header.kid).collect();
        let Some(first) = named.first() else { return Err(self.no_such_key(header.kid.as_deref())) };
        let is_for = format!("it is signed with {:?}, and the issuer's key is for {:?}", header.alg, first.algorithms);
        let mut refusal = Explained::new(TokenError::WrongAlgorithm, is_for);
        for VerificationKey { key, .. } in named.into_iter().filter(|key| key.algorithms.contains(&header.alg)) {
            match jsonwebtoken::decode(token, key, &validation) {
                Ok(data) => return Ok(data.claims),
                Err(error) if matches!(error.kind(), ErrorKind::Json(_)) => {
                    return Err(Explained::new(TokenError::BadClaims, "its payload is not a JSON object of claims"));
                }
                // Microsoft changes this field after signing, so that only its own services can verify the token.
                Err(_) if header.nonce.is_some() => {
                    let detail =
                        "its header has a `nonce`, as those for Microsoft Graph do. Ask for your own API's scope";
                    refusal = Explained::new(TokenError::BadSignature, detail);
                }
                Err(_) => refusal = Explained::plain(TokenError::BadSignature),
            }
        }
        Err(refusal)
    }

    fn no_such_key(&self, kid: Option<&str>) -> Explained<TokenError> {
        let unusable = self.unusable.iter().find(|(id, _)| kid.is_none() || id.as_deref() == kid);
        let detail = match unusable {
            Some((_, reason)) => format!("the issuer has that key, but it {reason}"),
            None => format!(
                "its `kid` is {}, and the issuer's key set has {}",
                quoted(kid.unwrap_or_default()),
                quoted_list(self.keys.iter().filter_map(|key| key.id.as_ref()))
            ),
        };
        Explained::new(TokenError::UnknownKey, detail)
    }
}

/// The key and the algorithms that it may be used with. The error follows "it" in a sentence.
fn read_key(jwk: &Value) -> Result<(DecodingKey, Vec<Algorithm>), String> {
    let field = |name: &str| jwk[name].as_str().unwrap_or_default();
    let may_verify = jwk["key_ops"].is_null() || texts(jwk.get("key_ops")).iter().any(|name| name == "verify");
    if !may_verify || !jwk["use"].is_null() && jwk["use"] != "sig" {
        return Err("is not published for signatures".into());
    }
    let damaged = |_| "is damaged".to_owned();
    let curve = |size| {
        DecodingKey::from_ec_components(&coordinate(jwk, "x", size)?, &coordinate(jwk, "y", size)?).map_err(damaged)
    };
    let (key, possible): (_, &[Algorithm]) = match (field("kty"), field("crv")) {
        ("RSA", _) => (rsa_key(jwk)?, RSA),
        ("EC", "P-256") => (curve(32)?, &[Algorithm::ES256]),
        ("EC", "P-384") => (curve(48)?, &[Algorithm::ES384]),
        ("OKP", "Ed25519") => {
            let point = BASE64_URL_SAFE_NO_PAD.encode(bytes(jwk, "x")?);
            (DecodingKey::from_ed_components(&point).map_err(damaged)?, &[Algorithm::EdDSA])
        }
        ("oct", _) => return Err("is a shared secret, and a published secret is no secret".into()),
        ("EC" | "OKP", curve) => return Err(format!("is on the curve {}, which is unsupported", quoted(curve))),
        (kind, _) => return Err(format!("is of the type {}, which is unsupported", quoted(kind))),
    };
    let is_named = |algorithm: &Algorithm| jwk["alg"].is_null() || jwk["alg"] == json!(algorithm);
    let algorithms: Vec<_> = possible.iter().copied().filter(is_named).collect();
    if algorithms.is_empty() {
        return Err(format!("is for the algorithm {}, which is unsupported", quoted(field("alg"))));
    }
    Ok((key, algorithms))
}

fn rsa_key(jwk: &Value) -> Result<DecodingKey, String> {
    let (modulus, exponent) = (number(jwk, "n")?, number(jwk, "e")?);
    match modulus.len() * 8 {
        2048..=8192 => Ok(DecodingKey::from_rsa_raw_components(&modulus, &exponent)),
        bits => Err(format!("is an RSA key of {bits} bits, where 2048 to 8192 are supported")),
    }
}

/// A coordinate at its full length, which some issuers exceed by a zero and others cut short.
fn coordinate(jwk: &Value, name: &str, size: usize) -> Result<String, String> {
    let number = number(jwk, name)?;
    let zeros = size.checked_sub(number.len()).ok_or(format!("has a `{name}` that is too long"))?;
    Ok(BASE64_URL_SAFE_NO_PAD.encode([vec![0; zeros], number].concat()))
}

/// A number without leading zeros. Issuers that are written in Java often send one, for the sign.
fn number(jwk: &Value, name: &str) -> Result<Vec<u8>, String> {
    Ok(bytes(jwk, name)?.into_iter().skip_while(|byte| *byte == 0).collect())
}

/// Some issuers pad their base64, or use its standard alphabet.
fn bytes(jwk: &Value, name: &str) -> Result<Vec<u8>, String> {
    let text = jwk[name].as_str().ok_or(format!("has no `{name}`"))?;
    let text = text.split_whitespace().collect::<String>().replace('+', "-").replace('/', "_");
    ANY_PADDING.decode(text).map_err(|_| format!("has a `{name}` that is not base64"))
}
