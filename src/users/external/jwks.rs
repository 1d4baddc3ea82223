//! Fetches an external issuer's discovery document and keys (JWKS), and verifies its tokens with them.

use std::sync::Arc;

use arc_swap::ArcSwapOption;
use jsonwebtoken::{
    AlgorithmFamily, DecodingKey, Header, Validation,
    errors::ErrorKind,
    jwk::{Jwk, KeyOperations, PublicKeyUse},
};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use tokio::sync::{Mutex, OwnedMutexGuard};
use url::Url;

use super::{client::ExternalClient, link::ExternalLink, mapping::texts, url_policy::UrlPolicy};
use crate::{telemetry::clock, token::TokenError, users::Unavailable};

/// After this many seconds the keys are fetched again, so that a withdrawn one stops working.
pub const FRESH_FOR: u64 = 300;
/// The fetched keys stay in use for this many seconds while the issuer is unreachable.
const USABLE_FOR: u64 = 86_400;
/// Tokens with made-up key ids cause no more than one fetch in this time.
const FETCH_INTERVAL: u64 = 10;
const MAX_KEYS: usize = 100;

/// Why an external issuer's token was not accepted.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Rejection {
    /// The client gets 401.
    #[error(transparent)]
    Token(#[from] TokenError),
    /// The issuer's keys cannot be fetched. The client gets 503.
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
}

pub struct JwksClient {
    pub client: ExternalClient,
    pub issuer: String,
    source: KeySource,
    published: ArcSwapOption<Published>,
    /// Held for the length of a fetch, so that there is one at a time.
    last_fetch: Arc<Mutex<Option<Fetch>>>,
}

/// Where an issuer's keys are found.
pub enum KeySource {
    Discovery(Url),
    Jwks(Url),
}

struct Fetch {
    at: u64,
    outcome: Result<Arc<Published>, Unavailable>,
}

pub struct Published {
    /// Empty when the keys' URL is configured.
    pub metadata: Metadata,
    keys: Vec<(Jwk, DecodingKey)>,
    at: u64,
}

/// The part of a discovery document that we use.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Metadata {
    issuer: String,
    jwks_uri: String,
    pub authorization_endpoint: String,
    pub token_endpoint: String,
    pub userinfo_endpoint: Option<String>,
    pub token_endpoint_auth_methods_supported: Vec<String>,
    pub authorization_response_iss_parameter_supported: bool,
}

/// What a token's claims are checked against, besides its signature and its issuer.
pub struct Expected<'a> {
    /// The token must be for one of these.
    pub audience: &'a [String],
    pub leeway: u64,
    pub now: u64,
}

impl KeySource {
    /// The error is what is wrong with `jwks_url`, or without one, with `issuer`.
    pub fn new(policy: UrlPolicy, issuer: &str, jwks_url: Option<&str>) -> Result<Self, &'static str> {
        let discovery = format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/'));
        match jwks_url {
            Some(url) => policy.http_url(url).map(Self::Jwks),
            None if issuer.contains("/.well-known/") => Err("must end before /.well-known/"),
            None => policy.http_url(&discovery).map(Self::Discovery),
        }
    }
}

impl JwksClient {
    pub fn new(link: ExternalLink, issuer: &str, source: KeySource) -> Arc<Self> {
        Arc::new(Self {
            client: ExternalClient::new(link),
            issuer: issuer.into(),
            source,
            published: ArcSwapOption::empty(),
            last_fetch: Arc::default(),
        })
    }

    /// The issuer's metadata and keys. This waits for a fetch only when no usable copy is cached.
    pub async fn published(self: &Arc<Self>, now: u64) -> Result<Arc<Published>, Unavailable> {
        let Some(published) = self.published.load_full().filter(|known| known.at.abs_diff(now) < USABLE_FOR) else {
            return self.refresh(now).await;
        };
        if published.at.abs_diff(now) >= FRESH_FOR
            && let Ok(last) = self.last_fetch.clone().try_lock_owned()
        {
            tokio::spawn(self.clone().fetch_if_due(last, now));
        }
        Ok(published)
    }

    /// Fetches the issuer's metadata and keys, and fails if there is no usable key.
    pub async fn probe(self: &Arc<Self>) -> Result<Arc<Published>, Unavailable> {
        let published = self.published(clock::now()).await?;
        if published.keys.is_empty() {
            return Err(self.client.link.unavailable("its key set has no key that can check a signature"));
        }
        Ok(published)
    }

    /// The claims of a token that passes. The caller decides whether it must have an `exp`.
    pub async fn verify(
        self: &Arc<Self>,
        token: &[u8],
        expected: Expected<'_>,
    ) -> Result<Map<String, Value>, Rejection> {
        let header = jsonwebtoken::decode_header(token).map_err(|_| TokenError::Malformed)?;
        if header.crit.is_some() {
            return Err(TokenError::Malformed.into());
        }
        if header.alg.family() == AlgorithmFamily::Hmac {
            return Err(TokenError::WrongAlgorithm.into());
        }
        let claims = match self.published(expected.now).await?.decode(token, &header) {
            // The issuer may have a new key, and a few issuers give it the old one's id, or none.
            Err(TokenError::UnknownKey) => self.refresh(expected.now).await?.decode(token, &header),
            Err(TokenError::BadSignature) => match self.refresh(expected.now).await {
                Ok(published) => published.decode(token, &header),
                Err(_) => Err(TokenError::BadSignature),
            },
            outcome => outcome,
        }?;
        self.check(&claims, &expected)?;
        Ok(claims)
    }

    fn check(&self, claims: &Map<String, Value>, expected: &Expected) -> Result<(), TokenError> {
        let Expected { audience, leeway, now } = *expected;
        let starts = [time(claims, "nbf")?, time(claims, "iat")?];
        if claims.get("iss").is_none_or(|issuer| *issuer != self.issuer) {
            Err(TokenError::WrongIssuer)
        } else if !texts(claims.get("aud")).iter().any(|named| audience.contains(named)) {
            Err(TokenError::WrongAudience)
        } else if time(claims, "exp")?.is_some_and(|end| now >= end.saturating_add(leeway)) {
            Err(TokenError::Expired)
        } else if starts.into_iter().flatten().any(|start| start > now.saturating_add(leeway)) {
            Err(TokenError::NotYetValid)
        } else {
            Ok(())
        }
    }

    async fn refresh(self: &Arc<Self>, now: u64) -> Result<Arc<Published>, Unavailable> {
        let last = self.last_fetch.clone().lock_owned().await;
        // In a task, so that a client who hangs up cannot waste the fetch that others wait for.
        let fetched = tokio::spawn(self.clone().fetch_if_due(last, now)).await;
        fetched.map_err(|_| self.client.link.unavailable("the fetch of its keys was cut short"))?
    }

    async fn fetch_if_due(
        self: Arc<Self>,
        mut last: OwnedMutexGuard<Option<Fetch>>,
        now: u64,
    ) -> Result<Arc<Published>, Unavailable> {
        // A caller who waited for the lock brings a time from before the fetch, or from its midst.
        if let Some(fetch) = last.as_ref().filter(|fetch| !is_due(fetch.at, now)) {
            return fetch.outcome.clone();
        }
        let started = tokio::time::Instant::now();
        let outcome = self.client.link.within_timeout(self.fetch(now)).await.map(Arc::new);
        match &outcome {
            Ok(published) => self.published.store(Some(published.clone())),
            Err(error) => tracing::warn!(%error, "cannot fetch an issuer's keys"),
        }
        *last = Some(Fetch { at: now + started.elapsed().as_secs(), outcome: outcome.clone() });
        outcome
    }

    async fn fetch(&self, now: u64) -> Result<Published, Unavailable> {
        let client = &self.client;
        let (metadata, url) = match &self.source {
            KeySource::Jwks(url) => (Metadata::default(), url.clone()),
            KeySource::Discovery(url) => {
                let metadata: Metadata = client.json("its discovery document", &client.get(url, None).await?)?;
                if metadata.issuer != self.issuer {
                    let reason = format!("it calls itself {:.200?}. Write `issuer` exactly so", metadata.issuer);
                    return Err(client.link.unavailable(reason));
                }
                let url = self.endpoint("jwks_uri", &metadata.jwks_uri)?;
                (metadata, url)
            }
        };
        let set: KeySet = client.json("its key set", &client.get(&url, None).await?)?;
        // A key that we cannot use must not spoil the others.
        Ok(Published { metadata, keys: set.keys.into_iter().filter_map(signing_key).take(MAX_KEYS).collect(), at: now })
    }

    /// A URL from the discovery document, held to the same rules as a configured one.
    pub fn endpoint(&self, name: &str, url: &str) -> Result<Url, Unavailable> {
        self.client.link.urls.http_url(url).map_err(|fault| self.client.link.unavailable(format!("its {name} {fault}")))
    }
}

impl Published {
    /// Checks the signature only. jsonwebtoken would read the clock itself for the rest.
    fn decode(&self, token: &[u8], header: &Header) -> Result<Map<String, Value>, TokenError> {
        let mut validation = Validation::new(header.alg);
        validation.validate_exp = false;
        validation.validate_aud = false;
        validation.required_spec_claims.clear();
        let mut refusal = TokenError::UnknownKey;
        for (jwk, key) in self.keys.iter().filter(|(jwk, _)| header.kid.is_none() || jwk.common.key_id == header.kid) {
            let is_for_another = jwk.common.key_algorithm.is_some_and(|named| json!(named) != json!(header.alg));
            if is_for_another || key.family() != header.alg.family() {
                refusal = if refusal == TokenError::UnknownKey { TokenError::WrongAlgorithm } else { refusal };
                continue;
            }
            match jsonwebtoken::decode(token, key, &validation) {
                Ok(data) => return Ok(data.claims),
                Err(error) if matches!(error.kind(), ErrorKind::Json(_)) => return Err(TokenError::BadClaims),
                Err(_) => refusal = TokenError::BadSignature,
            }
        }
        Err(refusal)
    }
}

/// A claim that is a time, if it is there.
pub fn time(claims: &Map<String, Value>, name: &str) -> Result<Option<u64>, TokenError> {
    claims.get(name).map(|time| time.as_f64().map(|time| time as u64).ok_or(TokenError::BadClaims)).transpose()
}

/// Whether to fetch again. That is also so after the clock was set far back, or nothing would be fetched until it
/// had caught up.
fn is_due(last: u64, now: u64) -> bool {
    now >= last + FETCH_INTERVAL || last.saturating_sub(now) > FRESH_FOR
}

#[derive(Deserialize)]
struct KeySet {
    keys: Vec<Value>,
}

fn signing_key(jwk: Value) -> Option<(Jwk, DecodingKey)> {
    let jwk: Jwk = serde_json::from_value(jwk).ok()?;
    let key = DecodingKey::from_jwk(&jwk).ok()?;
    let is_for_signatures = jwk.common.public_key_use.as_ref().is_none_or(|usage| *usage == PublicKeyUse::Signature)
        && jwk.common.key_operations.as_ref().is_none_or(|allowed| allowed.contains(&KeyOperations::Verify));
    // A published secret is no secret.
    (is_for_signatures && key.family() != AlgorithmFamily::Hmac).then_some((jwk, key))
}
