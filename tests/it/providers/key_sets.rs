//! Key sets as real issuers write them.

use aws_lc_rs::{
    rand::SystemRandom,
    rsa::KeySize,
    signature::{KeyPair, RSA_PKCS1_SHA256, RsaKeyPair},
};
use base64::{
    Engine,
    prelude::{BASE64_STANDARD, BASE64_URL_SAFE, BASE64_URL_SAFE_NO_PAD as BASE64},
};
use doorkeeper::{telemetry::clock::now, users::external::Issuer};
use serde_json::{Value, json};

use super::{assert_refused_for, issuers::Key, load};
use crate::harness::{Backend, Folder};

fn claims() -> Value {
    json!({"iss": "them", "aud": "api", "sub": "7", "exp": now() + 3600})
}

fn sign(key: &RsaKeyPair, header: Value) -> String {
    let message = [header, claims()].map(|part| BASE64.encode(part.to_string())).join(".");
    let mut signature = vec![0; key.public_modulus_len()];
    key.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message.as_bytes(), &mut signature).unwrap();
    format!("{message}.{}", BASE64.encode(signature))
}

#[tokio::test]
async fn a_key_works_however_its_numbers_are_written_or_else_the_log_says_why_not() {
    let key = RsaKeyPair::generate(KeySize::Rsa2048).unwrap();
    let modulus = key.public_key().modulus().big_endian_without_leading_zero().to_vec();
    let signed = [&[0], &modulus[..]].concat();
    let rsa =
        |kid: &str, modulus: String, exponent: &str| json!({"kty": "RSA", "kid": kid, "n": modulus, "e": exponent});
    let point = BASE64.encode([1; 66]);
    let keys = json!({"keys": [
        rsa("zero", BASE64.encode(&signed), "AAEAAQ"),
        rsa("padded", BASE64_URL_SAFE.encode(&modulus), "AQAB"),
        rsa("standard", BASE64_STANDARD.encode(&signed), "AAEAAQ=="),
        rsa("short", BASE64.encode(&modulus[..128]), "AQAB"),
        {"kty": "RSA", "kid": "for encryption", "use": "enc", "n": BASE64.encode(&modulus), "e": "AQAB"},
        {"kty": "RSA", "kid": "pss", "alg": "PS256", "n": BASE64.encode(&modulus), "e": "AQAB"},
        {"kty": "RSA", "kid": "certificate", "x5c": ["AA"]},
        {"kty": "EC", "kid": "p521", "crv": "P-521", "x": point, "y": point},
    ]});
    let backend = Backend::start().await;
    let folder = Folder::with(&format!(
        "issuers: {{ them: {{ issuer: them, audience: api, jwksFile: keys.json, allow: {{ everyone: true }} }} }}
routes: [{{ issuers: them, upstream: '{}' }}]",
        backend.url()
    ));
    folder.write("keys.json", r#"{"keys": []}"#);
    assert!(folder.refusal_to_start().await.contains("keys.json: has no key"));
    folder.write("keys.json", format!("\u{FEFF}{keys:#}"));
    let gateway = folder.start().await;
    let call = |alg: &str, kid: &str| gateway.get("/").bearer(&sign(&key, json!({"alg": alg, "kid": kid})));
    for (alg, kid, cause) in [
        ("RS256", "short", "1024 bits"),
        ("RS256", "for encryption", "not published for signatures"),
        ("RS256", "pss", "is for [PS256]"),
        ("RS256", "certificate", "has no `n`"),
        ("RS256", "new", "`kid` is \"new\""),
        ("ES256", "p521", "\"P-521\", which is unsupported"),
        ("ES512", "p521", "\"ES512\" is unsupported"),
        ("HS256", "zero", "HS256 uses a shared secret"),
    ] {
        assert_refused_for(&gateway, call(alg, kid).await, 401, &[cause]).await;
    }
    assert_eq!(backend.count(), 0);
    for kid in ["zero", "padded", "standard"] {
        call("RS256", kid).await.expect(200);
    }
}

#[tokio::test]
async fn a_key_file_is_read_again_for_an_unknown_key_and_a_coordinate_may_have_any_length() {
    let (folder, old, new) = (Folder::empty(), Key::new(), Key::new());
    folder.write("keys.json", old.published().unwrap().1);
    let settings =
        format!("issuers: {{them: {{issuer: them, audience: api, jwksFile: {:?}}}}}", folder.path("keys.json"));
    let issuer = Issuer::all(&load(&settings).unwrap()).unwrap().remove("them").unwrap();
    let passes = async |key: &Key, at| issuer.verify(key.sign(claims(), json!({})).as_bytes(), at).await.is_ok();
    assert!(passes(&old, now()).await);

    let mut keys: Value = serde_json::from_str(&new.published().unwrap().1).unwrap();
    let x = &mut keys["keys"][3]["x"];
    *x = BASE64_STANDARD.encode([vec![0], BASE64.decode(x.as_str().unwrap()).unwrap()].concat()).into();
    folder.write("keys.json", keys.to_string());
    assert!(passes(&new, now() + 60).await && !passes(&old, now() + 60).await);
}
