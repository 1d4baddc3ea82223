//! Remembers which servers have failed, so that calls try the others first, and logs each change.

use std::{
    collections::HashMap,
    fmt,
    net::SocketAddr,
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::time::Instant;
use url::Url;

/// How long a server is tried last after it has failed. The time doubles with each further failure.
const FIRST_REST: Duration = Duration::from_secs(10);
const LONGEST_REST: Duration = Duration::from_secs(60);
/// An address may have left the DNS, and would then be remembered for ever.
const FORGOTTEN_AFTER: Duration = Duration::from_secs(3600);

/// A server's URL, and one of its addresses once the name is resolved.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct LdapEndpoint {
    pub url: Url,
    pub address: Option<SocketAddr>,
}

pub struct LdapHealth {
    provider: String,
    outages: Mutex<HashMap<LdapEndpoint, LdapOutage>>,
}

/// Watches one piece of work at an endpoint. If the work is dropped after its patience has run out, because another
/// server answered or the timeout passed, the endpoint has failed by being silent.
pub struct SilenceWatch<'a> {
    health: &'a LdapHealth,
    pub endpoint: LdapEndpoint,
    /// What the work is waiting for, as in "no answer to the search".
    pub awaited: &'static str,
    started: Instant,
    /// `None` once the work has ended.
    patience: Option<Duration>,
}

struct LdapOutage {
    failed_at: Instant,
    rest: Duration,
    next_trial: Instant,
}

impl LdapHealth {
    pub fn new(provider: &str) -> Self {
        Self { provider: provider.into(), outages: Mutex::default() }
    }

    /// Whether the endpoint keeps its place in the order. After each rest, a failed one does so for one caller.
    pub fn is_due(&self, endpoint: &LdapEndpoint, now: Instant) -> bool {
        let mut outages = self.outages();
        let Some(outage) = outages.get_mut(endpoint) else { return true };
        let is_due = now >= outage.next_trial;
        if is_due {
            outage.next_trial = now + outage.rest;
        }
        is_due
    }

    pub fn watch(&self, endpoint: LdapEndpoint, awaited: &'static str, patience: Duration) -> SilenceWatch<'_> {
        SilenceWatch { health: self, endpoint, awaited, started: Instant::now(), patience: Some(patience) }
    }

    pub fn record_answer(&self, endpoint: &LdapEndpoint) {
        if self.outages().remove(endpoint).is_some() {
            tracing::info!(provider = self.provider, server = %endpoint, "an LDAP server answers again");
        }
    }

    pub fn record_failure(&self, endpoint: &LdapEndpoint, reason: &str, now: Instant) {
        let mut outages = self.outages();
        outages.retain(|_, outage| now < outage.failed_at + FORGOTTEN_AFTER);
        let rest = match outages.get(endpoint) {
            // Calls that fail together are one failure, and one line in the log.
            Some(outage) if now < outage.failed_at + outage.rest => return,
            Some(outage) => LONGEST_REST.min(outage.rest * 2),
            None => FIRST_REST,
        };
        outages.insert(endpoint.clone(), LdapOutage { failed_at: now, rest, next_trial: now + rest });
        tracing::warn!(provider = self.provider, server = %endpoint, reason, "an LDAP server failed");
    }

    fn outages(&self) -> MutexGuard<'_, HashMap<LdapEndpoint, LdapOutage>> {
        self.outages.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl SilenceWatch<'_> {
    /// The work has ended, whether well or badly.
    pub fn end(mut self) -> LdapEndpoint {
        self.patience = None;
        self.endpoint.clone()
    }
}

impl Drop for SilenceWatch<'_> {
    fn drop(&mut self) {
        let waited = self.started.elapsed();
        if self.patience.is_some_and(|patience| waited >= patience) {
            let reason = format!("no answer to {} within {:.1}s", self.awaited, waited.as_secs_f32());
            self.health.record_failure(&self.endpoint, &reason, Instant::now());
        }
    }
}

impl fmt::Display for LdapEndpoint {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let host = self.url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        match self.address.map(|address| address.ip().to_string()) {
            Some(address) if address != host => write!(formatter, "{} ({address})", self.url),
            _ => self.url.fmt(formatter),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_server_gets_one_trial_after_each_rest_until_it_answers() {
        let health = LdapHealth::new("corp");
        let endpoint = LdapEndpoint { url: "ldap://a".parse().unwrap(), address: None };
        let mut now = Instant::now();
        for rest in [10, 20, 40, 60, 60] {
            health.record_failure(&endpoint, "down", now);
            health.record_failure(&endpoint, "down for another call too", now);
            now += Duration::from_secs(rest);
            assert!(!health.is_due(&endpoint, now - Duration::from_secs(1)));
            assert_eq!([health.is_due(&endpoint, now), health.is_due(&endpoint, now)], [true, false]);
        }
        health.record_answer(&endpoint);
        assert!(health.is_due(&endpoint, now));
    }
}
