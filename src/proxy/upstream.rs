//! A set of equal backends, and the choice among them.

use std::{
    collections::HashSet,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed},
    },
};

use tokio::time::Instant;

use super::{
    Target,
    target::Scheme,
    tls::{ClientTls, TlsFiles},
};
use crate::config::{self, Problem};

pub struct UpstreamGroup {
    name: String,
    pub(super) settings: config::Upstream,
    pub(super) backends: Vec<Backend>,
    pub(super) tls: Option<ClientTls>,
    tls_files: TlsFiles,
    created: Instant,
}

/// A target, with what all workers know of it.
pub(super) struct Backend {
    pub target: Target,
    /// The requests in flight. They are counted only among several targets, since every core writes the counter.
    in_flight: AtomicU32,
    failures_in_a_row: AtomicU32,
    /// The end of the ejection, in milliseconds since the upstream was created.
    ejected_until: AtomicU64,
    pub fails_check: AtomicBool,
}

impl UpstreamGroup {
    /// Gives `previous` back if nothing has changed, so that a reload keeps its connections and its health.
    pub fn new(
        name: &str,
        settings: &config::Upstream,
        targets: Vec<Target>,
        previous: Option<&Arc<Self>>,
    ) -> Result<Arc<Self>, Problem> {
        let tls_files = TlsFiles::read(&settings.tls)?;
        if let Some(previous) = previous.filter(|old| old.settings == *settings && old.tls_files == tls_files) {
            return Ok(previous.clone());
        }
        let needs_tls = targets.iter().any(|target| target.scheme == Scheme::Https);
        let tls = needs_tls.then(|| ClientTls::new(name, &settings.tls)).transpose()?;
        let backends = targets.into_iter().map(|target| Backend {
            target,
            in_flight: AtomicU32::new(0),
            failures_in_a_row: AtomicU32::new(0),
            ejected_until: AtomicU64::new(0),
            fails_check: AtomicBool::new(false),
        });
        let name = name.to_owned();
        let settings = settings.clone();
        let created = Instant::now();
        Ok(Arc::new(Self { name, settings, backends: backends.collect(), tls, tls_files, created }))
    }

    /// Every problem that [`Self::new`] could meet, each once.
    pub fn faults(name: &str, settings: &config::Upstream, targets: &[Target]) -> Vec<Problem> {
        let mut faults: Vec<_> = TlsFiles::read_each(&settings.tls).filter_map(Result::err).collect();
        if targets.iter().any(|target| target.scheme == Scheme::Https) {
            faults.extend(ClientTls::faults(name, &settings.tls));
        }
        let mut seen = HashSet::new();
        faults.retain(|fault| seen.insert(fault.clone()));
        faults
    }

    /// The files whose change makes a new upstream of these settings.
    pub fn files(settings: &config::Upstream) -> impl Iterator<Item = PathBuf> {
        [&settings.tls.ca, &settings.tls.cert, &settings.tls.key].into_iter().flatten().cloned()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.backends.iter().map(|backend| &backend.target)
    }

    /// Each target, and whether it is neither ejected nor failing its health check.
    pub fn health(&self) -> impl Iterator<Item = (&Target, bool)> {
        let now = Instant::now();
        let is_healthy = move |backend: &Backend| !backend.fails_check.load(Relaxed) && !self.is_ejected(backend, now);
        self.backends.iter().map(move |backend| (&backend.target, is_healthy(backend)))
    }

    /// The backend with the fewest requests in flight; among equals, the next after `turn`.
    ///
    /// A backend that was `tried` or is ejected is chosen only if there is no other, since it may have recovered.
    pub(super) fn choose(&self, turn: usize, tried: &[usize], now: Instant) -> Option<usize> {
        let count = self.backends.len();
        let in_turn = (0..count).map(|step| turn.wrapping_add(step) % count);
        in_turn.filter(|&index| !self.backends[index].fails_check.load(Relaxed)).min_by_key(|index| {
            let backend = &self.backends[*index];
            (tried.contains(index), self.is_ejected(backend, now), backend.in_flight.load(Relaxed))
        })
    }

    pub(super) fn request_began(&self, index: usize) {
        if self.backends.len() > 1 {
            self.backends[index].in_flight.fetch_add(1, Relaxed);
        }
    }

    pub(super) fn request_ended(&self, index: usize) {
        if self.backends.len() > 1 {
            self.backends[index].in_flight.fetch_sub(1, Relaxed);
        }
    }

    pub(super) fn answered(&self, index: usize) {
        let backend = &self.backends[index];
        if backend.failures_in_a_row.load(Relaxed) != 0 {
            backend.failures_in_a_row.store(0, Relaxed);
            backend.ejected_until.store(0, Relaxed);
        }
    }

    pub(super) fn failed(&self, index: usize) {
        let backend = &self.backends[index];
        let ejection = &self.settings.ejection;
        let now = Instant::now();
        let failures = backend.failures_in_a_row.fetch_add(1, Relaxed).saturating_add(1);
        if failures >= ejection.failures && !self.is_ejected(backend, now) {
            backend.ejected_until.store(self.millis(now + ejection.duration.get()), Relaxed);
            let target = &backend.target;
            let duration = ejection.duration;
            tracing::warn!(upstream = self.name, %target, failures, %duration, "target ejected");
        }
    }

    fn is_ejected(&self, backend: &Backend, now: Instant) -> bool {
        let until = backend.ejected_until.load(Relaxed);
        until != 0 && self.millis(now) < until
    }

    fn millis(&self, instant: Instant) -> u64 {
        instant.saturating_duration_since(self.created).as_millis() as u64
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn upstream() -> Arc<UpstreamGroup> {
        let targets = ["http://a.test", "http://b.test"].map(|url| url.parse().unwrap());
        UpstreamGroup::new("pair", &config::Upstream::default(), targets.into(), None).unwrap()
    }

    #[test]
    fn an_ejected_target_is_passed_over_until_its_time_is_up() {
        let (upstream, now) = (upstream(), Instant::now());
        upstream.failed(0);
        upstream.failed(0);
        assert_eq!(upstream.choose(0, &[], now), Some(0));
        upstream.failed(0);
        assert_eq!(upstream.choose(0, &[], now), Some(1));
        assert_eq!(upstream.choose(0, &[1], now), Some(0));
        assert_eq!(upstream.choose(0, &[], now + Duration::from_secs(60)), Some(0));
    }

    #[test]
    fn an_answer_starts_the_count_of_failures_anew() {
        let upstream = upstream();
        for _ in 0..3 {
            upstream.failed(0);
            upstream.failed(0);
            upstream.answered(0);
        }
        assert_eq!(upstream.choose(0, &[], Instant::now()), Some(0));
    }
}
