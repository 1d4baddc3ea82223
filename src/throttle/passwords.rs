//! Counts each password attempt as a failure before it is checked, and takes that back if it succeeds.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{
    limits::{Throttler, account, network, within_limit},
    queues::QueueSlot,
};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    store::{Quota, StoreResult, WindowCount},
    telemetry::clock,
    token::SessionId,
};

/// How long an attempt waits for other attempts that fill its limit and are still being checked, on any gateway.
const PATIENCE: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(25);
/// The seconds after which a check whose gateway has vanished is no longer waited for.
const LONGEST_CHECK: u64 = 60;

/// An attempt that has been counted, so that its password may be checked.
pub struct PasswordAttempt<'a> {
    account: String,
    counts: Vec<FailureCounter>,
    _slots: [QueueSlot<'a>; 3],
}

pub enum CheckOutcome {
    Right,
    Wrong,
    /// A provider or the hashing threads gave no verdict.
    Unchecked,
}

struct FailureCounter {
    kind: CounterKind,
    /// The name of the count of failures, which includes attempts that are being checked.
    name: String,
    /// The name of the count of those attempts alone.
    busy: String,
    limit: u64,
    /// The count, including this attempt.
    counted: WindowCount,
}

#[derive(PartialEq)]
enum CounterKind {
    /// Failures from a session, a browser or an address that the account's owner uses.
    Owner,
    /// Failures of all unknown clients at one account.
    Account,
    /// Failures of one address at all accounts.
    Address,
}

impl Throttler {
    /// A live `session`, or else a browser or an address that the owner has used, is limited only by its own failures,
    /// so nobody else can lock them out.
    pub async fn admit(
        &self,
        login: &str,
        client: &ClientInfo<'_>,
        session: Option<SessionId>,
    ) -> AuthResult<PasswordAttempt<'_>> {
        let account = account(login);
        let slots = self.queues.of_login(&account, network(client.address)).await?;
        let (mut counts, deadline) = (self.counts(&account, client, session).await?, Instant::now() + PATIENCE);
        while !self.reserve(&mut counts).await? {
            if Instant::now() > deadline {
                return Err(AuthError::Throttled { retry_after: 1 });
            }
            sleep(POLL).await;
        }
        Ok(PasswordAttempt { account, counts, _slots: slots })
    }

    pub async fn settle(&self, attempt: PasswordAttempt<'_>, outcome: CheckOutcome) -> StoreResult<()> {
        let now = clock::now();
        let mut amounts: Vec<_> = attempt.counts.iter().map(|count| (count.busy.as_str(), 1)).collect();
        for count in &attempt.counts {
            let amount = match (&outcome, &count.kind) {
                (CheckOutcome::Wrong, CounterKind::Address) => {
                    self.store.add_to_tally(&count.share_of(&attempt.account), self.limits.window.secs(), now).await?;
                    0
                }
                (CheckOutcome::Wrong, _) => 0,
                (CheckOutcome::Right, CounterKind::Owner) => u32::MAX.into(),
                (CheckOutcome::Right, CounterKind::Address) => 1 + self.forgive(count, &attempt.account, now).await?,
                // The account's other failures may be someone else's guesses.
                (CheckOutcome::Right, CounterKind::Account) | (CheckOutcome::Unchecked, _) => 1,
            };
            amounts.extend((amount > 0).then_some((count.name.as_str(), amount)));
        }
        if amounts.is_empty() { Ok(()) } else { self.store.take_from_tallies(&amounts, now).await }
    }

    async fn counts(
        &self,
        account: &str,
        client: &ClientInfo<'_>,
        session: Option<SessionId>,
    ) -> StoreResult<Vec<FailureCounter>> {
        let (per_account, per_address) = (self.limits.failures_per_account, self.limits.failures_per_address);
        let history = self.history(account, client, clock::now()).await?;
        let generation = &history.generation;
        let own = |place: &str, limit| {
            FailureCounter::new(CounterKind::Owner, format!("owner.{account}.{place}{generation}"), limit)
        };
        let mut counts = Vec::new();
        match (session.map(|sid| sid.to_string()).or(history.device), history.address) {
            _ if per_account == 0 && per_address == 0 => {}
            // All failures from the address are counted against it, although it does not limit this attempt.
            (Some(place), address) => {
                counts.extend([own(&place, per_account)].into_iter().chain(address.map(|address| own(&address, 0))))
            }
            (None, Some(address)) => counts.push(own(&address, per_account)),
            (None, None) => {
                counts.push(FailureCounter::new(
                    CounterKind::Account,
                    format!("account.{account}{generation}"),
                    per_account,
                ));
                if !self.is_exempt(client.address) {
                    counts.push(FailureCounter::new(
                        CounterKind::Address,
                        format!("address.{}", network(client.address)),
                        per_address,
                    ));
                }
            }
        }
        Ok(counts)
    }

    /// Counts the attempt, or says that it must wait. It reads first, so that a flood of refused attempts writes nothing.
    async fn reserve(&self, counts: &mut [FailureCounter]) -> AuthResult<bool> {
        if counts.is_empty() {
            return Ok(true);
        }
        let (now, window) = (clock::now(), self.limits.window.secs());
        let names: Vec<_> = counts.iter().flat_map(|count| [count.name.as_str(), &count.busy]).collect();
        let current = self.store.tallies(&names, now).await?;
        let mut read: Vec<_> = counts.iter().zip(current.as_chunks().0).collect();
        // `Retry-After` must cover every limit that is reached.
        read.sort_by_key(|(_, [counted, _])| std::cmp::Reverse(counted.ends_at));
        for (count, [counted, busy]) in &read {
            within_limit(
                WindowCount { count: counted.count.saturating_sub(busy.count), ..*counted },
                count.limit,
                now,
            )?;
        }
        if read.iter().any(|(count, [counted, _])| within_limit(*counted, count.limit, now).is_err()) {
            return Ok(false);
        }
        let quotas = counts.iter().flat_map(|FailureCounter { name, busy, limit, .. }| {
            [Quota { name, limit: *limit, window }, Quota { name: busy, limit: 0, window: LONGEST_CHECK }]
        });
        let quotas: Vec<_> = quotas.collect();
        let Some(current) = self.store.add_to_tallies(&quotas, now).await? else { return Ok(false) };
        counts.iter_mut().zip(current.into_iter().step_by(2)).for_each(|(count, counted)| count.counted = counted);
        Ok(true)
    }

    /// How many of an address's failures were this account's. Each is given out once, also to successes that race.
    async fn forgive(&self, address: &FailureCounter, account: &str, now: u64) -> StoreResult<u64> {
        if address.counted.count <= 1 {
            return Ok(0);
        }
        let share = address.share_of(account);
        let failures = self.store.tallies(&[&share], now).await?.first().map_or(0, |counted| counted.count);
        let quota = [Quota { name: &format!("forgiven.{share}"), limit: failures, window: self.limits.window.secs() }];
        let mut forgiven = 0;
        while forgiven < failures && self.store.add_to_tallies(&quota, now).await?.is_some() {
            forgiven += 1;
        }
        Ok(forgiven)
    }
}

impl FailureCounter {
    fn new(kind: CounterKind, name: String, limit: u64) -> Self {
        Self { kind, busy: format!("busy.{name}"), name, limit, counted: WindowCount::default() }
    }

    /// Names one account's failures within this count's window.
    fn share_of(&self, account: &str) -> String {
        format!("{}.{}.{account}", self.name, self.counted.ends_at)
    }
}
