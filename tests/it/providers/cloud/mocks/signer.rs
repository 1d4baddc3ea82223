//! Signs tokens with RS256, as all of these providers do by default.

use std::sync::LazyLock;

use aws_lc_rs::{
    hmac,
    rand::SystemRandom,
    rsa::KeySize,
    signature::{KeyPair, RSA_PKCS1_SHA256, RsaKeyPair},
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use doorkeeper::telemetry::clock::now;
use serde_json::{Value, json};

use super::{CLIENT_SECRET, changed};

/// All mocks share it, because an RSA key is slow to make.
static KEY: LazyLock<RsaKeyPair> = LazyLock::new(|| RsaKeyPair::generate(KeySize::Rsa2048).unwrap());

pub fn public_key() -> Value {
    let key = KEY.public_key();
    let modulus = BASE64.encode(key.modulus().big_endian_without_leading_zero());
    let exponent = BASE64.encode(key.exponent().big_endian_without_leading_zero());
    json!({"kty": "RSA", "use": "sig", "alg": "RS256", "kid": "mock", "n": modulus, "e": exponent})
}

pub fn sign(claims: Value) -> String {
    let message = unsigned(json!({"typ": "JWT", "alg": "RS256", "kid": "mock"}), claims);
    let mut signature = vec![0; KEY.public_modulus_len()];
    KEY.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message.as_bytes(), &mut signature).unwrap();
    format!("{message}.{}", BASE64.encode(signature))
}

pub fn sign_with_client_secret(claims: Value) -> String {
    let message = unsigned(json!({"typ": "JWT", "alg": "HS256"}), claims);
    let signature = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, CLIENT_SECRET.as_bytes()), message.as_bytes());
    format!("{message}.{}", BASE64.encode(signature))
}

fn unsigned(header: Value, claims: Value) -> String {
    let claims = changed(json!({"iat": now(), "exp": now() + 600}), claims);
    [header, claims].map(|part| BASE64.encode(part.to_string())).join(".")
}
