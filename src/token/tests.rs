//! Signing, verifying and rotating, on real key files.

use std::fs;

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation, jwk::JwkSet};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{TokenError::*, *};
use crate::{
    config::{self, Settings, StoreKind},
    pem,
};

const NOW: u64 = 1_800_000_000;
const RSA: KeyKind = KeyKind::Rsa { bits: 2048 };

fn without_keys() -> (TempDir, Settings) {
    let folder = TempDir::new().unwrap();
    let mut settings = Settings::default();
    settings.key_file.private = folder.path().join("keys/private.pem");
    settings.key_file.public = folder.path().join("keys/public.pem");
    (folder, settings)
}

fn with_keys(kind: KeyKind) -> (TempDir, Settings, Keys) {
    let (folder, settings) = without_keys();
    key_files::generate(&settings, Some(kind)).unwrap();
    let keys = Keys::load(&settings).unwrap();
    (folder, settings, keys)
}

fn ann(keys: &Keys, toktyp: TokenType) -> Claims {
    let (uid, sub, display_name) = ("u1".into(), "ann".into(), "Jörn".into());
    Claims { uid, sub, display_name, sid: Some(SessionId::random()), ..keys.claims(toktyp, NOW, 60) }
}

async fn token(keys: &Keys, toktyp: TokenType) -> Vec<u8> {
    keys.sign(&ann(keys, toktyp)).await.unwrap().into()
}

/// Signed by jsonwebtoken, with no `kid`.
fn foreign(settings: &Settings, claims: &Value) -> Vec<u8> {
    let der = pem::private_key(&settings.key_file.private, None).unwrap();
    let key = EncodingKey::from_ec_der(der.secret_der());
    jsonwebtoken::encode(&Header::new(Algorithm::ES256), claims, &key).unwrap().into()
}

#[tokio::test]
async fn every_kind_of_key_signs_tokens_that_its_jwks_verifies() {
    for kind in [RSA, KeyKind::P256, KeyKind::Ed25519] {
        let (_folder, _, keys) = with_keys(kind);
        let mut claims = ann(&keys, TokenType::Session);
        (claims.rev, claims.amr, claims.other) = (4, ["pwd".into()].into(), vec![("team".into(), json!({"a": 1}))]);
        let token = keys.sign_as("access", &claims).await.unwrap();
        assert_eq!(keys.verify_session(token.as_bytes(), NOW), Ok(claims));

        let header = jsonwebtoken::decode_header(&token).unwrap();
        assert_eq!(header.typ.unwrap(), "access");
        let jwks: JwkSet = serde_json::from_value(keys.jwks()).unwrap();
        let jwk = jwks.find(header.kid.as_ref().unwrap()).unwrap();
        assert_eq!(jwk.thumbprint(jsonwebtoken::jwk::ThumbprintHash::SHA256).ok(), header.kid);
        let mut validation = Validation::new(kind.algorithm());
        validation.validate_exp = false;
        jsonwebtoken::decode::<Value>(&token, &DecodingKey::from_jwk(jwk).unwrap(), &validation).unwrap();
    }
}

#[tokio::test]
async fn a_token_dies_at_its_expiry_and_counts_only_as_its_own_type() {
    let (_folder, _, keys) = with_keys(KeyKind::Ed25519);
    let (session, login) = (token(&keys, TokenType::Session).await, token(&keys, TokenType::Login).await);
    assert!(keys.verify_session(&session, NOW + 59).is_ok());
    assert_eq!(keys.verify_session(&session, NOW + 60), Err(Expired));
    assert_eq!(keys.verify_login(&login, NOW + 60), Err(Expired));
    assert_eq!(keys.verify_session(&login, NOW), Err(WrongType));
    assert_eq!(keys.verify_login(&session, NOW), Err(WrongType));
    assert!(keys.verify_either(&login, NOW).is_ok() && keys.verify_either(&session, NOW).is_ok());
    assert_eq!(keys.verify_either(&token(&keys, TokenType::Assertion).await, NOW), Err(WrongType));
    assert!(keys.is_ours(&login) && !keys.is_ours(b"a.b.c") && !keys.is_ours(b""));
}

#[test]
fn tokens_in_the_shape_of_node_doorkeepers_are_read_and_given_back() {
    let (_folder, settings, keys) = with_keys(KeyKind::P256);
    let mut written = json!({"iss": "doorkeeper", "toktyp": "login", "sub": "ann", "uid": 7, "iat": NOW, "desk": 3});
    let claims = keys.verify_login(&foreign(&settings, &written), NOW).unwrap();
    assert_eq!((&*claims.uid, &*claims.display_name, claims.rev, claims.exp), ("7", "ann", 0, Claims::NEVER));
    (written["displayName"], written["roles"]) = (json!("ann"), json!([]));
    assert_eq!(json!(claims), written);
}

#[test]
fn each_wrong_claim_is_refused_with_its_reason() {
    let (_folder, mut settings, keys) = with_keys(KeyKind::P256);
    let good = json!(ann(&keys, TokenType::Session));
    for (name, value, reason) in [
        ("iss", json!("other"), WrongIssuer),
        ("iss", Value::Null, WrongIssuer),
        ("aud", json!("other"), WrongAudience),
        ("exp", Value::Null, NoExpiry),
        ("exp", json!("never"), BadClaims),
        ("nbf", json!(NOW + 1), NotYetValid),
        ("uid", Value::Null, BadClaims),
        ("toktyp", Value::Null, BadClaims),
    ] {
        let mut claims = good.clone();
        claims[name] = value;
        claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
        assert_eq!(keys.verify_session(&foreign(&settings, &claims), NOW), Err(reason), "{name}");
    }
    settings.jwt.audience = Some("shop".into());
    let keys = Keys::load(&settings).unwrap();
    assert_eq!(keys.verify_session(&foreign(&settings, &good), NOW), Err(WrongAudience));
    assert!(keys.verify_session(&foreign(&settings, &json!(ann(&keys, TokenType::Session))), NOW).is_ok());
}

#[tokio::test]
async fn only_an_intact_token_with_the_algorithm_of_a_configured_key_passes() {
    let (_folder, settings, keys) = with_keys(KeyKind::Ed25519);
    let claims = ann(&keys, TokenType::Session);
    let unsigned = format!("{}.{}.", BASE64.encode(r#"{"alg":"none"}"#), BASE64.encode(json!(claims).to_string()));
    assert_eq!(keys.verify_session(unsigned.as_bytes(), NOW), Err(WrongAlgorithm));
    let public = EncodingKey::from_secret(&fs::read(&settings.key_file.public).unwrap()).unwrap();
    let confused = jsonwebtoken::encode(&Header::new(Algorithm::HS256), &claims, &public).unwrap();
    assert_eq!(keys.verify_session(confused.as_bytes(), NOW), Err(WrongAlgorithm));
    assert_eq!(keys.verify_session(&vec![b'a'; 70_000], NOW), Err(TooLong));

    let token = token(&keys, TokenType::Session).await;
    for index in 0..token.len() {
        let mut changed = token.clone();
        changed[index] ^= 1;
        assert!(keys.verify_session(&changed, NOW).is_err() && keys.verify_session(&token[..index], NOW).is_err());
    }
}

#[tokio::test]
async fn a_refresh_secret_signs_login_tokens_and_nothing_else() {
    let (secret, refresh) = (random::text::<32>(), random::text::<32>());
    let mut settings = Settings::default();
    (settings.jwt.secret, settings.jwt.refresh_secret) = (Some((&secret).into()), Some((&refresh).into()));
    for algorithm in [None, Some(config::Algorithm::Hs384), Some(config::Algorithm::Hs512)] {
        settings.jwt.algorithm = algorithm;
        let keys = Keys::load(&settings).unwrap();
        assert_eq!(keys.jwks(), json!({"keys": []}));
        let signed = |toktyp, secret: &str| {
            let key = EncodingKey::from_secret(secret.as_bytes()).unwrap();
            let token = jsonwebtoken::encode(&Header::new(keys.algorithm()), &ann(&keys, toktyp), &key).unwrap();
            keys.verify_either(token.as_bytes(), NOW).err()
        };
        assert_eq!([signed(TokenType::Session, &secret), signed(TokenType::Login, &refresh)], [None; 2]);
        assert_eq!([signed(TokenType::Session, &refresh), signed(TokenType::Login, &secret)], [Some(BadSignature); 2]);
        assert!(keys.verify_login(&token(&keys, TokenType::Login).await, NOW).is_ok());
    }
    let before = Keys::load(&settings).unwrap();
    settings.jwt.refresh_secret = None;
    assert_ne!(Keys::load(&settings).unwrap(), before);
    settings.jwt.secret = Some("short".into());
    assert!(Keys::load(&settings).unwrap_err().message.contains("32 bytes"));
}

#[test]
fn keys_are_generated_once_and_only_for_an_embedded_store() {
    let (_folder, mut settings) = without_keys();
    settings.jwt.algorithm = Some(config::Algorithm::EdDsa);
    settings.token_store = StoreKind::Redis;
    assert!(Keys::load_or_generate(&settings).unwrap_err().message.contains("keys generate"));
    settings.token_store = StoreKind::Sqlite;
    let (keys, generated) = Keys::load_or_generate(&settings).unwrap();
    assert!(generated);
    assert_eq!(Keys::load_or_generate(&settings).unwrap(), (keys, false));
    fs::remove_file(&settings.key_file.private).unwrap();
    assert!(Keys::load_or_generate(&settings).unwrap_err().message.contains("restore it"));
}

#[tokio::test]
async fn gateways_one_step_of_a_rotation_apart_accept_each_others_tokens() {
    let (_folder, settings, first) = with_keys(KeyKind::P256);
    let next = key_files::prepare(&settings, Some(KeyKind::Ed25519)).unwrap();
    assert_eq!(key_files::retire(&settings), Ok(Vec::new()));
    let prepared = Keys::load(&settings).unwrap();
    assert_eq!(key_files::rotate(&settings, None), Ok(next));
    let rotated = Keys::load(&settings).unwrap();
    assert_eq!((prepared.algorithm(), rotated.algorithm()), (Algorithm::ES256, Algorithm::EdDSA));
    for (signer, verifier) in [(&first, &prepared), (&prepared, &first), (&rotated, &prepared), (&first, &rotated)] {
        assert_ne!(signer, verifier);
        assert!(verifier.verify_session(&token(signer, TokenType::Session).await, NOW).is_ok());
    }
    assert_eq!(key_files::retire(&settings).unwrap().len(), 1);
    assert!(Keys::load(&settings).unwrap().verify_session(&token(&first, TokenType::Session).await, NOW).is_err());
}

#[test]
fn a_reload_at_any_moment_of_a_rotation_finds_a_matching_pair() {
    let (_folder, settings, _) = with_keys(KeyKind::Ed25519);
    std::thread::scope(|scope| {
        let rotating = scope.spawn(|| (0..10).for_each(|_| drop(key_files::rotate(&settings, None).unwrap())));
        while !rotating.is_finished() {
            Keys::load(&settings).unwrap();
        }
    });
    assert_eq!(Keys::load(&settings).unwrap().jwks()["keys"].as_array().unwrap().len(), 11);
}
