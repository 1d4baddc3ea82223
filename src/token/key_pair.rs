//! The private key and the public key of a key pair.
//!
//! jsonwebtoken holds a key as bytes, and parses it again for each token. That is cheap for a public key, so the crate
//! verifies. For a private RSA key it nearly doubles the cost of a signature, so signing keeps a parsed key and calls
//! AWS-LC, the library that jsonwebtoken would call.

use aws_lc_rs::{
    digest::{SHA256, digest},
    encoding::AsDer,
    error::Unspecified,
    rand::SystemRandom,
    rsa::{self, KeySize},
    signature::{
        ECDSA_P256_SHA256_FIXED, ECDSA_P256_SHA256_FIXED_SIGNING, ED25519, EcdsaKeyPair, Ed25519KeyPair, KeyPair,
        ParsedPublicKey, RSA_PKCS1_2048_8192_SHA256, RSA_PKCS1_SHA256,
    },
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use jsonwebtoken::{Algorithm, DecodingKey};
use pkcs8::{SubjectPublicKeyInfoRef, der::Decode};
use rustls::pki_types::PrivateKeyDer;
use serde_json::{Value, json};

pub const SUPPORTED: &str = "RSA of 2048 to 8192 bits, ECDSA on P-256, or Ed25519";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum KeyKind {
    Rsa { bits: usize },
    P256,
    Ed25519,
}

impl KeyKind {
    pub fn algorithm(self) -> Algorithm {
        match self {
            Self::Rsa { .. } => Algorithm::RS256,
            Self::P256 => Algorithm::ES256,
            Self::Ed25519 => Algorithm::EdDSA,
        }
    }
}

pub enum PrivateKey {
    Rsa(rsa::KeyPair),
    P256(EcdsaKeyPair),
    Ed25519(Ed25519KeyPair),
}

impl PrivateKey {
    pub fn generate(kind: KeyKind) -> Result<Self, Unspecified> {
        match kind {
            KeyKind::Rsa { bits: ..=2048 } => rsa::KeyPair::generate(KeySize::Rsa2048).map(Self::Rsa),
            KeyKind::Rsa { bits: ..=3072 } => rsa::KeyPair::generate(KeySize::Rsa3072).map(Self::Rsa),
            KeyKind::Rsa { .. } => rsa::KeyPair::generate(KeySize::Rsa4096).map(Self::Rsa),
            KeyKind::P256 => EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).map(Self::P256),
            KeyKind::Ed25519 => Ed25519KeyPair::generate().map(Self::Ed25519),
        }
    }

    pub fn parse(key: &PrivateKeyDer) -> Option<Self> {
        let der = key.secret_der();
        (rsa::KeyPair::from_pkcs8(der).or_else(|_| rsa::KeyPair::from_der(der)).map(Self::Rsa))
            .or_else(|_| EcdsaKeyPair::from_private_key_der(&ECDSA_P256_SHA256_FIXED_SIGNING, der).map(Self::P256))
            .or_else(|_| Ed25519KeyPair::from_pkcs8(der).map(Self::Ed25519))
            .ok()
    }

    pub fn to_pkcs8(&self) -> Result<Vec<u8>, Unspecified> {
        Ok(match self {
            Self::Rsa(pair) => pair.as_der()?.as_ref().to_vec(),
            Self::P256(pair) => pair.to_pkcs8v1()?.as_ref().to_vec(),
            Self::Ed25519(pair) => pair.to_pkcs8v1()?.as_ref().to_vec(),
        })
    }

    pub fn public(&self) -> Option<PublicKey> {
        let der = match self {
            Self::Rsa(pair) => pair.public_key().as_der(),
            Self::P256(pair) => pair.public_key().as_der(),
            Self::Ed25519(pair) => pair.public_key().as_der(),
        };
        PublicKey::parse(der.ok()?.as_ref())
    }

    pub fn sign(&self, message: &[u8]) -> Result<Vec<u8>, Unspecified> {
        match self {
            Self::Rsa(pair) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message, &mut signature)?;
                Ok(signature)
            }
            Self::P256(pair) => Ok(pair.sign(&SystemRandom::new(), message)?.as_ref().to_vec()),
            Self::Ed25519(pair) => Ok(pair.try_sign(message)?.as_ref().to_vec()),
        }
    }
}

#[derive(Clone)]
pub struct PublicKey {
    pub kind: KeyKind,
    /// The thumbprint of RFC 7638, so every gateway gives a key the same id.
    pub kid: String,
    pub jwk: Value,
    /// The key, encoded as a SubjectPublicKeyInfo.
    pub der: Vec<u8>,
    pub verifying: DecodingKey,
}

impl PublicKey {
    /// Reads a SubjectPublicKeyInfo, or PKCS#1.
    pub fn parse(der: &[u8]) -> Option<Self> {
        let parsed = (ParsedPublicKey::new(&RSA_PKCS1_2048_8192_SHA256, der))
            .or_else(|_| ParsedPublicKey::new(&ECDSA_P256_SHA256_FIXED, der))
            .or_else(|_| ParsedPublicKey::new(&ED25519, der))
            .ok()?;
        let der = parsed.as_der().ok()?.as_ref().to_vec();
        let (kind, mut jwk) = describe(&der)?;
        let kid = BASE64.encode(digest(&SHA256, jwk.to_string().as_bytes()));
        jwk["kid"] = kid.as_str().into();
        jwk["alg"] = json!(kind.algorithm());
        jwk["use"] = "sig".into();
        let verifying = DecodingKey::from_jwk(&serde_json::from_value(jwk.clone()).ok()?).ok()?;
        Some(Self { kind, kid, jwk, der, verifying })
    }
}

/// The key's kind, and the members of its JWK that the thumbprint covers, in the order that RFC 7638 requires.
fn describe(der: &[u8]) -> Option<(KeyKind, Value)> {
    if let Ok(key) = rsa::PublicKey::from_der(der) {
        let [n, e] = [key.modulus(), key.exponent()].map(|number| number.big_endian_without_leading_zero());
        let bits = n.len() * 8 - n.first()?.leading_zeros() as usize;
        let jwk = json!({"e": BASE64.encode(e), "kty": "RSA", "n": BASE64.encode(n)});
        return (2048..=8192).contains(&bits).then_some((KeyKind::Rsa { bits }, jwk));
    }
    match SubjectPublicKeyInfoRef::from_der(der).ok()?.subject_public_key.raw_bytes() {
        x if x.len() == 32 => Some((KeyKind::Ed25519, json!({"crv": "Ed25519", "kty": "OKP", "x": BASE64.encode(x)}))),
        [4, point @ ..] if point.len() == 64 => {
            let (x, y) = point.split_at(32);
            Some((KeyKind::P256, json!({"crv": "P-256", "kty": "EC", "x": BASE64.encode(x), "y": BASE64.encode(y)})))
        }
        _ => None,
    }
}
