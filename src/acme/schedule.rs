//! What is known of a host's certificate and orders, and when the authority is next to be asked.
//!
//! The waits keep within the limits that Let's Encrypt publishes for one name: five failed validations an hour, one a
//! day in the long run, and five certificates a week, of which one comes back every 34 hours.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{challenges::ChallengeKind, renewal::StoredCertificate};
use crate::telemetry::clock::{DAY, HOUR, MINUTE};

/// The waits after the first, the second and each further failure in a row. The last one repeats.
const AFTER_OUTAGES: &[u64] = &[10, 30, 90, 5 * MINUTE, 15 * MINUTE, HOUR];
const AFTER_REFUSALS: &[u64] = &[MINUTE, 10 * MINUTE, 100 * MINUTE, DAY];
/// The first is no wait, since the other challenge is tried next.
const AFTER_VALIDATIONS: &[u64] =
    &[0, 2 * MINUTE, 15 * MINUTE, 45 * MINUTE, 90 * MINUTE, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY];
/// An operator who has put the cause right restarts the gateway, which cuts a longer wait down to this.
const AFTER_A_RESTART: u64 = 30 * MINUTE;
/// A gateway that keeps crashing must not use up the 1,152 failures in a row that Let's Encrypt allows.
const MAX_FAILURES_FOR_RESTARTS: usize = 100;
/// This many certificates in a week are ordered whenever they are due. Further ones keep their distance.
const FREE_ORDERS: usize = 2;
const ORDER_DISTANCE: u64 = 34 * HOUR;
/// A certificate whose key is lost or has leaked cannot wait for long.
const DISTANCE_WITHOUT_CERTIFICATE: u64 = 10 * MINUTE;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct HostRecord {
    /// Both are by the URL of the authority's directory, so that gateways which differ in that leave each other alone.
    pub certificates: BTreeMap<String, StoredCertificate>,
    pub histories: BTreeMap<String, OrderHistory>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct OrderHistory {
    /// The challenge to try next.
    pub challenge: ChallengeKind,
    /// When the certificates of the last week were issued.
    issued: Vec<u64>,
    /// The number of failures of each kind since the last certificate.
    failures: BTreeMap<FailureKind, usize>,
    pub last_failure: Option<OrderFailure>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum FailureKind {
    /// The authority or the store did not answer, or not as it should.
    Outage,
    Refusal,
    /// The authority did not find the answer to its challenge.
    Validation,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct OrderFailure {
    pub kind: FailureKind,
    pub at: u64,
    pub reason: String,
    /// The time that the authority has told us to wait for, or 0.
    pub retry_after: u64,
    /// The contact address at that time.
    pub email: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum AcmeJob {
    Order,
    AskForAdvice,
}

/// The gateway that wants to know what is due.
pub(super) struct Orderer<'a> {
    pub directory: &'a str,
    pub email: Option<&'a str>,
    pub started: u64,
}

impl HostRecord {
    /// The next job, after its time.
    pub fn next(&self, orderer: &Orderer) -> (u64, AcmeJob) {
        let ask_at = self.certificate_from(orderer.directory).map_or(u64::MAX, |current| current.advice.ask_at);
        (self.order_at(orderer), AcmeJob::Order).min((ask_at, AcmeJob::AskForAdvice))
    }

    pub fn order_at(&self, orderer: &Orderer) -> u64 {
        let current = self.certificate_from(orderer.directory);
        let due = current.map_or(0, |current| current.advice.renew_at(current.validity));
        let Some(history) = self.histories.get(orderer.directory) else { return due };
        // Certificates that live for hours or less come from an authority with other limits.
        let distance = current.map_or(DISTANCE_WITHOUT_CERTIFICATE, |current| current.validity.lifetime() / 3);
        let latest = history.issued.last().filter(|_| history.issued.len() >= FREE_ORDERS);
        let allowed = latest.map_or(0, |latest| latest.saturating_add(distance.min(ORDER_DISTANCE)));
        due.max(allowed).max(history.retry_at(orderer))
    }

    /// Unless it is to be replaced.
    pub fn certificate_from(&self, directory: &str) -> Option<&StoredCertificate> {
        self.certificates.get(directory).filter(|certificate| !certificate.is_retired)
    }

    /// While this authority has no valid one, another's is better than none.
    pub fn to_serve(&self, directory: &str, now: u64) -> Option<&StoredCertificate> {
        let own = self.certificates.get(directory).filter(|own| now < own.validity.not_after);
        own.or_else(|| self.certificates.values().max_by_key(|any| any.validity.not_after))
    }

    pub fn add_certificate(&mut self, directory: &str, certificate: StoredCertificate, now: u64) {
        self.certificates.retain(|_, other| now < other.validity.not_after);
        self.certificates.insert(directory.into(), certificate);
        self.history(directory).succeeded(now);
    }

    /// A clock that was once far ahead must not keep the gateway waiting until it gets there.
    pub fn without_future(mut self, now: u64) -> Self {
        for history in self.histories.values_mut() {
            history.issued.retain(|issued| *issued < now + HOUR);
            history.last_failure.take_if(|failure| failure.at >= now + HOUR);
        }
        for certificate in self.certificates.values_mut().filter(|stored| stored.advice.ask_at > now + 8 * DAY) {
            certificate.advice.ask_at = 0;
        }
        self
    }

    pub fn history(&mut self, directory: &str) -> &mut OrderHistory {
        self.histories.entry(directory.into()).or_default()
    }

    pub fn last_failure(&self, directory: &str) -> Option<&OrderFailure> {
        self.histories.get(directory)?.last_failure.as_ref()
    }
}

impl OrderHistory {
    fn succeeded(&mut self, now: u64) {
        self.issued.retain(|issued| now.saturating_sub(*issued) < 7 * DAY);
        self.issued.push(now);
        self.issued.drain(..self.issued.len().saturating_sub(FREE_ORDERS));
        self.failures.clear();
        self.last_failure = None;
    }

    pub fn failed(&mut self, failure: OrderFailure) {
        *self.failures.entry(failure.kind).or_default() += 1;
        self.last_failure = Some(failure);
    }

    fn retry_at(&self, orderer: &Orderer) -> u64 {
        let Some(failure) = &self.last_failure else { return 0 };
        let count = self.failures.get(&failure.kind).copied().unwrap_or(1);
        let waits = match failure.kind {
            FailureKind::Outage => AFTER_OUTAGES,
            // It may have been the address that was refused.
            FailureKind::Refusal if orderer.started >= failure.at && failure.email.as_deref() != orderer.email => &[0],
            FailureKind::Refusal => AFTER_REFUSALS,
            FailureKind::Validation => AFTER_VALIDATIONS,
        };
        let wait = waits.iter().take(count).next_back().copied().unwrap_or(0);
        let is_restarted = orderer.started > failure.at && count < MAX_FAILURES_FOR_RESTARTS;
        failure.at.saturating_add(if is_restarted { wait.min(AFTER_A_RESTART) } else { wait }).max(failure.retry_after)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::acme::Validity;

    const START: u64 = 1_000 * DAY;

    fn orderer(started: u64) -> Orderer<'static> {
        Orderer { directory: "ca", email: None, started }
    }

    fn failure(kind: FailureKind, at: u64) -> OrderFailure {
        OrderFailure { kind, at, reason: String::new(), retry_after: 0, email: None }
    }

    fn issue(record: &mut HostRecord, now: u64, lifetime: u64) {
        let validity = Validity { not_before: now, not_after: now + lifetime };
        let (chain, key, advice) = Default::default();
        record.add_certificate("ca", StoredCertificate { chain, key, validity, advice, is_retired: false }, now);
    }

    /// The most events that a bucket which regains one in `refill` seconds must hold.
    fn bucket_needed(times: &[u64], refill: u64) -> u64 {
        let mut paid_off = 0;
        let owed = times.iter().map(|&time| {
            paid_off = time.max(paid_off) + refill;
            (paid_off - time).div_ceil(refill)
        });
        owed.max().unwrap()
    }

    #[test]
    fn years_of_failed_validations_stay_within_the_limits_even_with_a_restart_after_each() {
        for is_crashing in [false, true] {
            let (mut record, mut times) = (HostRecord::default(), vec![START]);
            while let Some(&now) = times.last().filter(|now| **now < START + 2_000 * DAY) {
                record.history("ca").failed(failure(FailureKind::Validation, now));
                times.push(record.order_at(&orderer(if is_crashing { now + 1 } else { START })));
            }
            assert!(times.windows(6).all(|six| six[5] - six[0] > HOUR));
            assert!(bucket_needed(&times, 12 * MINUTE) < 5 && bucket_needed(&times, DAY) < 1152);
        }
    }

    #[test]
    fn an_authority_that_always_says_to_renew_gets_fewer_than_five_orders_a_week() {
        let (mut record, mut times) = (HostRecord::default(), vec![START]);
        for _ in 0..100 {
            let now = *times.last().unwrap();
            issue(&mut record, now, 90 * DAY);
            record.certificates.get_mut("ca").unwrap().advice.take_window(0, 1);
            times.push(record.order_at(&orderer(START)).max(now));
        }
        assert_eq!(times[1], START);
        assert!(bucket_needed(&times, ORDER_DISTANCE) < 5);
    }

    #[test]
    fn without_advice_a_third_of_the_lifetime_is_left_and_another_authority_is_asked_at_once() {
        let mut record = HostRecord::default();
        for (now, lifetime) in [(START, 90 * DAY), (START + 60 * DAY, 6 * DAY), (START + 64 * DAY, 30)] {
            issue(&mut record, now, lifetime);
            assert_eq!(record.order_at(&orderer(START)), now + lifetime / 3 * 2);
        }
        assert_eq!(record.next(&Orderer { directory: "another", ..orderer(START) }), (0, AcmeJob::Order));
    }

    #[test]
    fn another_authoritys_certificate_is_served_once_the_own_has_expired() {
        let mut record = HostRecord::default();
        issue(&mut record, START, 90 * DAY);
        let other = record.certificates["ca"].clone();
        issue(&mut record, START, DAY);
        record.certificates.insert("another".into(), other);
        let lifetime_at = |now| record.to_serve("ca", now).unwrap().validity.lifetime();
        assert_eq!([START, START + DAY].map(lifetime_at), [DAY, 90 * DAY]);
    }

    #[test]
    fn what_was_noted_under_a_clock_that_was_far_ahead_holds_nothing_up() {
        let mut record = HostRecord::default();
        issue(&mut record, START, 90 * DAY);
        record.certificates.get_mut("ca").unwrap().advice.ask_at = START + 400 * DAY;
        record.history("ca").succeeded(START + 365 * DAY);
        record.history("ca").failed(failure(FailureKind::Refusal, START + 365 * DAY));
        let record = record.without_future(START);
        assert_eq!(record.order_at(&orderer(START)), START + 60 * DAY);
        assert_eq!(record.next(&orderer(START)), (0, AcmeJob::AskForAdvice));
    }

    #[test]
    fn a_new_address_ends_the_wait_after_a_refusal_and_nothing_ends_the_wait_that_the_authority_asked_for() {
        let mut record = HostRecord::default();
        let corrected = Orderer { email: Some("ops@example.org"), ..orderer(START + 1) };
        record.history("ca").failed(failure(FailureKind::Refusal, START));
        assert_eq!((record.order_at(&orderer(START + 1)), record.order_at(&corrected)), (START + MINUTE, START));
        assert_eq!(record.order_at(&Orderer { started: START - 1, ..corrected }), START + MINUTE);
        record
            .history("ca")
            .failed(OrderFailure { retry_after: START + 3 * DAY, ..failure(FailureKind::Refusal, START) });
        assert_eq!(record.order_at(&corrected), START + 3 * DAY);
    }
}
