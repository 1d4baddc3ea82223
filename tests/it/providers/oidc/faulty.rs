//! Tokens and documents that a sound provider never sends, from one that the test plays itself.

use std::sync::{Arc, Mutex};

use doorkeeper::{
    token::TokenError::*,
    users::outside::oidc::{Failure, RelyingParty},
};
use serde_json::{Value, json};

use crate::providers::{issuers::Key, load, service::Service};

const NOW: u64 = 1_800_000_000;

struct Faulty {
    service: Service,
    party: RelyingParty,
    key: Key,
    id_token: Arc<Mutex<String>>,
}

impl Faulty {
    /// `issuer_suffix` makes its discovery document disagree with the settings.
    async fn new(issuer_suffix: &'static str) -> Self {
        let (key, id_token) = (Key::new(), Arc::new(Mutex::new(String::new())));
        let (keys, token) = (key.published(), id_token.clone());
        let service = Service::start(None, move |request| {
            let url = format!("http://{}", request.headers()["host"].to_str().unwrap());
            let body = match request.uri().path() {
                "/keys" => return keys.clone(),
                "/token" => json!({"id_token": *token.lock().unwrap()}),
                _ => json!({
                    "issuer": format!("{url}{issuer_suffix}"), "jwks_uri": format!("{url}/keys"),
                    "authorization_endpoint": format!("{url}/authorize"), "token_endpoint": format!("{url}/token"),
                    "token_endpoint_auth_methods_supported": ["client_secret_post"],
                }),
            };
            Some((200, body.to_string()))
        });
        let service = service.await;
        let oidc = format!("issuer: '{}', clientId: us, clientSecret: s, allow: {{everyone: true}}", service.url);
        let settings = load(&format!("providers: [{{name: work, timeout: 30s, oidc: {{{oidc}}}}}]")).unwrap();
        Self { service, party: RelyingParty::all(&settings).unwrap().remove(0), key, id_token }
    }

    fn claims(&self) -> Value {
        json!({"iss": self.service.url, "aud": "us", "sub": "ann", "iat": NOW})
    }
}

#[tokio::test]
async fn an_id_token_must_be_for_this_client_and_this_attempt() {
    let faulty = Faulty::new("").await;
    let (url, attempt) = faulty.party.begin(&faulty.service.url, NOW).await.unwrap();
    let mut claims = faulty.claims();
    claims["nonce"] = url.query_pairs().find(|(name, _)| name == "nonce").unwrap().1.into();
    claims["exp"] = json!(NOW + 60);
    let other_nonce = Failure::Callback("brought an ID token with another attempt's nonce");
    for (changes, failure) in [
        (json!({}), None),
        (json!({"aud": ["us", "them"], "azp": "us"}), None),
        (json!({"aud": ["us", "them"]}), Some(WrongAudience.into())),
        (json!({"azp": "them"}), Some(WrongAudience.into())),
        (json!({"aud": "them"}), Some(WrongAudience.into())),
        (json!({"iss": "them"}), Some(WrongIssuer.into())),
        (json!({"exp": null}), Some(NoExpiry.into())),
        (json!({"exp": NOW - 60}), Some(Expired.into())),
        (json!({"sub": null}), Some(BadClaims.into())),
        (json!({"nonce": "other"}), Some(other_nonce.clone())),
        (json!({"nonce": null}), Some(other_nonce)),
    ] {
        *faulty.id_token.lock().unwrap() = faulty.key.sign(claims.clone(), changes.clone());
        let query = format!("code=c&state={}", attempt.state());
        assert_eq!(faulty.party.finish(&attempt, &query, NOW).await.err(), failure, "{changes}");
    }
    for (given, counted) in [
        (json!(NOW - 5000), Some(NOW - 5000)),
        (json!(NOW + 30), Some(NOW)),
        (json!("now"), Some(0)),
        (json!(null), None),
    ] {
        *faulty.id_token.lock().unwrap() = faulty.key.sign(claims.clone(), json!({"auth_time": given}));
        let signed_in = faulty.party.finish(&attempt, &format!("code=c&state={}", attempt.state()), NOW).await;
        assert_eq!(signed_in.unwrap().auth_time, counted);
    }
    assert!(faulty.service.requests().pop().unwrap().body().ends_with("&client_id=us&client_secret=s"));
}

#[tokio::test]
async fn only_a_recent_logout_token_that_names_someone_logs_out() {
    let faulty = Faulty::new("").await;
    let mut claims = faulty.claims();
    claims["events"] = json!({"http://schemas.openid.net/event/backchannel-logout": {}});
    for (changes, refusal) in [
        (json!({}), None),
        (json!({"sub": null, "sid": "s"}), None),
        (json!({"sub": null}), Some(BadClaims)),
        (json!({"events": null}), Some(WrongType)),
        (json!({"nonce": "n"}), Some(WrongType)),
        (json!({"aud": "them"}), Some(WrongAudience)),
        (json!({"iat": NOW - 360}), Some(Expired)),
        (json!({"iat": null}), Some(BadClaims)),
    ] {
        let outcome = faulty.party.logout(&faulty.key.sign(claims.clone(), changes.clone()), NOW).await;
        assert_eq!(outcome.err(), refusal.map(Into::into), "{changes}");
    }
    assert_eq!(faulty.party.logout(&Key::new().sign(claims, json!({})), NOW).await, Err(UnknownKey.into()));
}

#[tokio::test]
async fn a_discovery_document_of_another_issuer_is_not_used() {
    let faulty = Faulty::new("/other").await;
    let away = faulty.party.begin(&faulty.service.url, NOW).await.err().unwrap();
    assert!(away.reason.contains("/other\". Write `issuer` exactly so"), "{away}");
}
