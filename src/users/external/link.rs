//! What all calls to one external service share: the TLS settings, the timeout, and the limit on concurrent calls.

use std::{
    path::Path,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use rustls::ClientConfig;
use tokio::{sync::Semaphore, time::Instant};

use super::url_policy::UrlPolicy;
use crate::{
    config::{ExternalProvider, Problem, Span},
    telemetry::{
        histogram::Histogram,
        sign_ins::{self, ProviderMetrics},
    },
    trust,
    users::Unavailable,
};

/// A slow service must not use up the gateway's sockets.
const MAX_CALLS: usize = 64;

pub struct ExternalLink {
    pub name: String,
    pub tls: Arc<ClientConfig>,
    timeout: Span,
    /// Follows the reason when the service cannot be reached or does not answer.
    pub hint: String,
    pub urls: UrlPolicy,
    calls: Semaphore,
    metrics: Arc<ProviderMetrics>,
}

/// Records when it is dropped, so that a call which is cut short counts too.
struct Stopwatch<'a>(&'a Histogram, Instant);

impl Drop for Stopwatch<'_> {
    fn drop(&mut self) {
        self.0.record(self.1.elapsed());
    }
}

impl ExternalLink {
    pub fn new(name: &str, timeout: Span, ca: Option<&Path>, urls: UrlPolicy) -> Result<Self, Problem> {
        Ok(Self {
            name: name.into(),
            tls: trust::client(ca)?,
            timeout,
            hint: String::new(),
            urls,
            calls: Semaphore::new(MAX_CALLS),
            metrics: sign_ins::of_provider(name),
        })
    }

    pub fn to(provider: &ExternalProvider) -> Result<Self, Problem> {
        Self::new(&provider.name, provider.timeout, provider.ca.as_deref(), UrlPolicy::of(provider))
    }

    /// Runs one exchange. Its wait for a turn counts towards the timeout.
    pub async fn call<T>(&self, exchange: impl Future<Output = Result<T, String>>) -> Result<T, Unavailable> {
        let _timed = Stopwatch(&self.metrics.calls, Instant::now());
        let in_turn = async {
            let _turn = self.calls.acquire().await;
            exchange.await.map_err(|reason| self.unavailable(reason))
        };
        self.within_timeout(in_turn).await
    }

    /// Gives several exchanges one timeout between them.
    pub async fn within_timeout<T, E: From<Unavailable>>(
        &self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        self.by_deadline(self.deadline(), work).await
    }

    /// When work that begins now must be done.
    pub fn deadline(&self) -> Instant {
        Instant::now() + self.timeout.get()
    }

    /// Runs one of several steps that share a deadline, so that the caller knows which one was too slow.
    pub async fn by_deadline<T, E: From<Unavailable>>(
        &self,
        deadline: Instant,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        let outcome = tokio::time::timeout_at(deadline, work).await;
        outcome.map_err(|_| self.unavailable(format!("no answer within {} (`timeout`){}", self.timeout, self.hint)))?
    }

    /// The error for a failed call, which this also counts in the metrics.
    pub fn unavailable(&self, reason: impl std::fmt::Display) -> Unavailable {
        self.metrics.failures.fetch_add(1, Relaxed);
        Unavailable::new(&self.name, reason)
    }
}
