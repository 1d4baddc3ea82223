//! Tokens from another issuer, whose keys come from a real server.

use std::sync::{Arc, Mutex};

use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair};
use doorkeeper::{
    token::{TokenError::*, random},
    users::outside::{Issuer, Rejection},
};
use futures_util::future::join_all;
use jsonwebtoken::{Algorithm, EncodingKey, Header, jwk::Jwk};
use serde_json::{Value, json};

use super::{
    authority::Authority,
    load,
    service::{Reply, Service},
};

const NOW: u64 = 1_800_000_000;

pub struct Key {
    kid: String,
    private: EncodingKey,
}

impl Key {
    pub fn new() -> Self {
        let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap();
        Self { kid: random::text::<6>(), private: EncodingKey::from_ec_der(pair.to_pkcs8v1().unwrap().as_ref()) }
    }

    /// A claim in `changes` replaces that in `claims`; a null one removes it.
    pub fn sign(&self, mut claims: Value, changes: Value) -> String {
        let claims = claims.as_object_mut().unwrap();
        claims.extend(changes.as_object().unwrap().clone());
        claims.retain(|_, value| !value.is_null());
        let header = Header { kid: Some(self.kid.clone()), ..Header::new(Algorithm::ES256) };
        jsonwebtoken::encode(&header, &claims, &self.private).unwrap()
    }

    /// A key set with this key, among some that are of no use.
    pub fn published(&self) -> Reply {
        let mut jwk = Jwk::from_encoding_key(&self.private, Algorithm::ES256).unwrap();
        jwk.common.key_id = Some(self.kid.clone());
        let keys = json!([{"kty": "future"}, 7, {"kty": "oct", "kid": "shared", "k": "cHVibGlzaGVk"}, jwk]);
        Some((200, json!({"keys": keys}).to_string()))
    }
}

struct Partner {
    issuer: Arc<Issuer>,
    service: Service,
    keys: Arc<Mutex<Reply>>,
}

impl Partner {
    async fn publishing(key: &Key, timeout: &str) -> Self {
        let (authority, keys) = (Authority::new(), Arc::new(Mutex::new(key.published())));
        let reply = keys.clone();
        let service = Service::start(Some(&authority), move |_| reply.lock().unwrap().clone()).await;
        let settings = format!(
            "issuers: {{partner: {{issuer: them, audience: api, jwksUrl: '{}', ca: {}, timeout: {timeout},
               groupRoles: {{orders.read: reader}}}}}}",
            service.url,
            authority.file("ca")
        );
        let issuer = Issuer::all(&load(&settings).unwrap()).unwrap().remove("partner").unwrap();
        Self { issuer, service, keys }
    }

    async fn judge(&self, key: &Key, changes: Value, now: u64) -> Result<(), Rejection> {
        self.issuer.verify(key.sign(claims(now), changes).as_bytes(), now).await.map(drop)
    }
}

fn claims(now: u64) -> Value {
    json!({"iss": "them", "aud": "api", "sub": "7", "iat": now, "exp": now + 3600})
}

#[tokio::test]
async fn claims_are_mapped_and_none_can_pass_for_one_of_ours() {
    let key = Key::new();
    let partner = Partner::publishing(&key, "30s").await;
    let extra = json!({
        "name": "Ann", "groups": ["admin", "orders.read"], "email": "ann@x.test", "tenant": 1,
        "uid": "1", "roles": ["admin"], "amr": ["otp"], "rev": 99, "sid": "00".repeat(16),
    });
    let token = key.sign(claims(NOW), extra);
    assert!(partner.issuer.is_named_by(token.as_bytes()));
    let verified = partner.issuer.verify(token.as_bytes(), NOW).await.unwrap();
    let expected = json!({
        "iss": "them", "aud": "api", "toktyp": "session", "sub": "partner:7", "uid": "partner:7", "displayName": "Ann",
        "roles": ["reader"], "iat": NOW, "exp": NOW + 3600, "name": "Ann", "groups": ["admin", "orders.read"], "tenant": 1,
    });
    assert_eq!((json!(verified.claims), verified.good_until), (expected, NOW + 300));
}

#[tokio::test]
async fn issuer_audience_and_expiry_are_required_with_a_small_leeway() {
    let key = Key::new();
    let partner = Partner::publishing(&key, "30s").await;
    for (changes, refusal) in [
        (json!({"aud": ["other", "api"], "exp": NOW - 29, "nbf": NOW + 30}), None),
        (json!({"exp": NOW - 30}), Some(Expired)),
        (json!({"exp": null}), Some(NoExpiry)),
        (json!({"exp": "soon"}), Some(BadClaims)),
        (json!({"nbf": NOW + 31}), Some(NotYetValid)),
        (json!({"iss": "others"}), Some(WrongIssuer)),
        (json!({"iss": null}), Some(Malformed)),
        (json!({"aud": "other"}), Some(WrongAudience)),
        (json!({"aud": null}), Some(WrongAudience)),
        (json!({"sub": null}), Some(BadClaims)),
        (json!({"events": {}}), Some(WrongType)),
    ] {
        assert_eq!(partner.judge(&key, changes.clone(), NOW).await.err(), refusal.map(Rejection::Token), "{changes}");
    }
    let impostor = Key { kid: key.kid.clone(), ..Key::new() };
    assert_eq!(partner.judge(&impostor, json!({}), NOW).await, Err(BadSignature.into()));
    let header = Header { kid: Some("shared".into()), ..Header::new(Algorithm::HS256) };
    let token = jsonwebtoken::encode(&header, &claims(NOW), &EncodingKey::from_secret(b"published").unwrap()).unwrap();
    assert_eq!(partner.issuer.verify(token.as_bytes(), NOW).await, Err(WrongAlgorithm.into()));
}

#[tokio::test]
async fn an_unknown_key_is_fetched_but_at_a_limited_rate() {
    let (old, new) = (Key::new(), Key::new());
    let partner = Partner::publishing(&old, "30s").await;
    assert_eq!(join_all((0..20).map(|_| partner.judge(&old, json!({}), NOW))).await, vec![Ok(()); 20]);
    *partner.keys.lock().unwrap() = new.published();
    assert_eq!(partner.judge(&new, json!({}), NOW + 9).await, Err(UnknownKey.into()));
    assert_eq!(partner.service.requests().len(), 1);

    assert_eq!(join_all((0..20).map(|_| partner.judge(&new, json!({}), NOW + 60))).await, vec![Ok(()); 20]);
    assert_eq!(partner.judge(&old, json!({}), NOW + 60).await, Err(UnknownKey.into()));
    assert_eq!(partner.service.requests().len(), 2);
}

#[tokio::test]
async fn a_withdrawn_key_stops_working_without_any_unknown_one_being_seen() {
    let key = Key::new();
    let partner = Partner::publishing(&key, "30s").await;
    assert_eq!(partner.judge(&key, json!({}), NOW).await, Ok(()));
    *partner.keys.lock().unwrap() = Key::new().published();
    let refused = async {
        while partner.judge(&key, json!({}), NOW + 300).await.is_ok() {
            tokio::task::yield_now().await;
        }
    };
    tokio::time::timeout(std::time::Duration::from_secs(30), refused).await.unwrap();
}

#[tokio::test]
async fn known_keys_outlast_an_outage_and_anything_else_is_unavailable() {
    let key = Key::new();
    let partner = Partner::publishing(&key, "2s").await;
    assert_eq!(partner.judge(&key, json!({}), NOW).await, Ok(()));
    let outages =
        [(None, "no answer within 2s"), (Some((500, "{}".into())), "500"), (Some((200, " ".repeat(2 << 20))), "1 MiB")];
    for (hour, (reply, reason)) in (1..).zip(outages) {
        *partner.keys.lock().unwrap() = reply;
        assert_eq!(partner.judge(&key, json!({}), NOW + hour * 3600).await, Ok(()));
        let rejection = partner.judge(&Key::new(), json!({}), NOW + hour * 3600).await.unwrap_err();
        assert!(matches!(&rejection, Rejection::Unavailable(away) if away.reason.contains(reason)), "{rejection}");
    }
    assert!(matches!(partner.judge(&key, json!({}), NOW + 86_400).await, Err(Rejection::Unavailable(_))));
    *partner.keys.lock().unwrap() = key.published();
    assert_eq!(partner.judge(&key, json!({}), NOW + 86_500).await, Ok(()));
}
