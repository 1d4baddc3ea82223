//! Keeps an external issuer's discovery document and keys (JWKS) fresh, and verifies its tokens with them.

mod key_set;
mod rejection;
mod source;
mod token;

use std::sync::Arc;

use arc_swap::ArcSwapOption;
use serde_json::{Map, Value};
use tokio::sync::{Mutex, OwnedMutexGuard};
use url::Url;

use self::key_set::KeySet;
use super::{client::ExternalClient, explained::Explained};
use crate::{telemetry::clock, token::TokenError, users::Unavailable};

pub use rejection::Rejection;
pub use source::{KeySource, Metadata};
pub use token::{Expected, other_issuer};

/// After this many seconds the keys are fetched again, so that a withdrawn one stops working.
pub const FRESH_FOR: u64 = 300;
/// The fetched keys stay in use for this many seconds while the issuer is unreachable.
const USABLE_FOR: u64 = 86_400;
/// Tokens with made-up key ids cause no more than one fetch in this time.
const FETCH_INTERVAL: u64 = 10;

pub struct JwksClient {
    pub client: ExternalClient,
    issuer: String,
    source: KeySource,
    published: ArcSwapOption<Published>,
    /// Held for the length of a fetch, so that there is one at a time.
    last_fetch: Arc<Mutex<Option<Fetch>>>,
}

struct Fetch {
    at: u64,
    outcome: Result<Arc<Published>, Unavailable>,
}

pub struct Published {
    /// Empty when the place of the keys is configured.
    pub metadata: Metadata,
    keys: KeySet,
    at: u64,
}

impl JwksClient {
    pub fn new(client: ExternalClient, issuer: &str, source: KeySource) -> Arc<Self> {
        Arc::new(Self {
            client,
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
        published.keys.require_a_key().map_err(|fault| self.client.link.unavailable(format!("its key set {fault}")))?;
        Ok(published)
    }

    /// The claims of a token that passes. The caller decides whether it must have an `exp`.
    pub async fn verify(
        self: &Arc<Self>,
        token: &[u8],
        expected: Expected<'_>,
    ) -> Result<Map<String, Value>, Explained<Rejection>> {
        let header = token::header(token)?;
        let mut outcome = self.published(expected.now).await?.keys.decode(token, &header);
        // The issuer may have a new key, and a few issuers give it the old one's id, or none.
        if let Err(error @ (TokenError::UnknownKey | TokenError::BadSignature)) = outcome.as_ref().map_err(|e| e.error)
        {
            match self.refresh(expected.now).await {
                Ok(published) => outcome = published.keys.decode(token, &header),
                Err(unavailable) if error == TokenError::UnknownKey => return Err(unavailable.into()),
                Err(_) => {}
            }
        }
        let claims = outcome?;
        expected.check(&claims, &self.issuer)?;
        Ok(claims)
    }

    /// A URL from the discovery document to send a browser to, held to the same rules as a configured one.
    pub fn endpoint(&self, name: &str, url: &str) -> Result<Url, Unavailable> {
        source::endpoint(&self.client, name, url)
    }

    /// The same for a URL that the gateway calls itself.
    pub fn back_channel(&self, name: &str, url: &str) -> Result<Url, Unavailable> {
        self.endpoint(name, &self.source.as_reached(&self.issuer, url))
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
        let outcome = self.client.link.within_timeout(self.source.fetch(&self.client, &self.issuer)).await;
        let outcome = outcome.map(|(metadata, keys)| Arc::new(Published { metadata, keys, at: now }));
        match &outcome {
            Ok(published) => self.published.store(Some(published.clone())),
            Err(error) => tracing::warn!(%error, "cannot fetch an issuer's keys"),
        }
        *last = Some(Fetch { at: now + started.elapsed().as_secs(), outcome: outcome.clone() });
        outcome
    }
}

/// Whether to fetch again. That is also so after the clock was set far back, or nothing would be fetched until it
/// had caught up.
fn is_due(last: u64, now: u64) -> bool {
    now >= last + FETCH_INTERVAL || last.saturating_sub(now) > FRESH_FOR
}
