//! Counts a route's requests for each user or address, on this gateway.

use std::{
    hash::{BuildHasher, RandomState},
    net::IpAddr,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::Duration,
};

use tokio::time::Instant;

use super::Refusal;
use crate::config::{RateKey, RateLimit};

/// The most callers that are tracked at once. A further caller is refused, which bounds the memory.
const MAX_CALLERS: usize = 1_000_000;

/// The generic cell rate algorithm, which needs one number a caller and so no lock.
pub struct RateLimiter {
    settings: RateLimit,
    /// In nanoseconds, as are the times below.
    period: u64,
    /// For each caller, the time at which all their requests so far are paid off.
    paid_off: papaya::HashMap<u64, AtomicU64, foldhash::fast::RandomState>,
    /// A keyed hash, so that nobody can pick a uid that shares another's count.
    hasher: RandomState,
    created: Instant,
}

impl RateLimiter {
    pub fn new(settings: &RateLimit) -> Self {
        Self {
            settings: settings.clone(),
            period: settings.per.map_or(Duration::from_secs(1), |per| per.get()).as_nanos() as u64,
            paid_off: papaya::HashMap::default(),
            hasher: RandomState::new(),
            created: Instant::now(),
        }
    }

    pub fn settings(&self) -> &RateLimit {
        &self.settings
    }

    pub fn admit(&self, uid: Option<&str>, address: IpAddr, now: Instant) -> Result<(), Refusal> {
        let caller = match (uid.filter(|_| self.settings.by != Some(RateKey::Address)), address) {
            (Some(uid), _) => self.hasher.hash_one((0u8, uid)),
            (None, IpAddr::V4(address)) => self.hasher.hash_one((4u8, address)),
            // One subscriber has a whole /64.
            (None, IpAddr::V6(address)) => self.hasher.hash_one((6u8, address.to_bits() >> 64)),
        };
        let callers = self.paid_off.pin();
        let paid_off = match callers.get(&caller) {
            Some(known) => known,
            None if callers.len() >= MAX_CALLERS => return Err(Refusal::RateLimited { retry_after: 10 }),
            None => callers.get_or_insert_with(caller, AtomicU64::default),
        };
        let now = self.nanos(now);
        let cost = self.period / u64::from(self.settings.requests.max(1));
        let with_this = |paid_off: u64| paid_off.max(now) + cost;
        let within_limit = |paid_off| Some(with_this(paid_off)).filter(|later| *later <= now + self.period);
        paid_off.fetch_update(Relaxed, Relaxed, within_limit).map(drop).map_err(|paid_off| {
            let wait = with_this(paid_off) - (now + self.period);
            Refusal::RateLimited { retry_after: wait.div_ceil(1_000_000_000) }
        })
    }

    /// Forgets the callers who have nothing counted any more.
    pub fn sweep(&self, now: Instant) {
        let now = self.nanos(now);
        self.paid_off.pin().retain(|_, paid_off| paid_off.load(Relaxed) > now);
    }

    fn nanos(&self, instant: Instant) -> u64 {
        instant.saturating_duration_since(self.created).as_nanos() as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Span;

    fn limiter() -> RateLimiter {
        RateLimiter::new(&RateLimit { requests: 3, per: Some(Span::from_secs(60)), by: None })
    }

    #[test]
    fn a_burst_passes_and_then_the_rate_holds() {
        let (limiter, address, start) = (limiter(), "192.0.2.1".parse().unwrap(), Instant::now());
        let at = |seconds| limiter.admit(Some("ann"), address, start + Duration::from_secs(seconds));
        assert!(at(0).is_ok() && at(0).is_ok() && at(0).is_ok());
        assert!(matches!(at(5), Err(Refusal::RateLimited { retry_after: 15 })));
        assert!(at(20).is_ok() && at(20).is_err());
        limiter.sweep(start + Duration::from_secs(79));
        assert_eq!(limiter.paid_off.len(), 1);
        limiter.sweep(start + Duration::from_secs(81));
        assert_eq!(limiter.paid_off.len(), 0);
    }

    #[test]
    fn one_ipv6_network_counts_as_one_address() {
        let (limiter, now) = (limiter(), Instant::now());
        let from = |address: &str| limiter.admit(None, address.parse().unwrap(), now).is_ok();
        assert_eq!(["2001:db8::1", "2001:db8::2", "2001:db8::3", "2001:db8::4"].map(from), [true, true, true, false]);
        assert!(from("2001:db8:0:1::1"));
    }
}
