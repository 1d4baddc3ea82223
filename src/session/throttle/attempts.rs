//! Counts each try at a password as a failure before it is checked, and takes that back if it was none.

use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::{Throttle, account, network, turns::Turn, within_limit};
use crate::{
    session::{Client, SessionError, SessionResult},
    store::{Quota, StoreResult, WindowCount},
    telemetry::clock,
    token::SessionId,
};

/// How long a try waits for those that fill its limit and are still being checked, on any gateway.
const PATIENCE: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(25);
/// The seconds after which a check whose gateway has vanished is no longer waited for.
const LONGEST_CHECK: u64 = 60;

/// One try at a password, which is counted and may be checked.
pub struct Attempt<'a> {
    account: String,
    counts: Vec<Count>,
    _turns: [Turn<'a>; 3],
}

pub enum Outcome {
    Right,
    Wrong,
    /// A provider or the hashing threads gave no verdict.
    Unchecked,
}

struct Count {
    kind: Kind,
    /// Of the failures, with the tries that are being checked.
    name: String,
    /// Of those tries alone.
    busy: String,
    limit: u64,
    /// With this try in it.
    tally: WindowCount,
}

#[derive(PartialEq)]
enum Kind {
    /// Of a session, a browser or an address that the owner uses.
    Owner,
    /// Of all strangers at one account.
    Account,
    /// Of one address at all accounts.
    Address,
}

impl Throttle {
    /// A live `session`, or else a browser or an address that the owner has used, answers only for its own failures,
    /// so nobody else can lock them out.
    pub async fn admit(
        &self,
        login: &str,
        client: &Client<'_>,
        session: Option<SessionId>,
    ) -> SessionResult<Attempt<'_>> {
        let account = account(login);
        let turns = self.turns.of_login(&account, network(client.address)).await?;
        let (mut counts, deadline) = (self.counts(&account, client, session).await?, Instant::now() + PATIENCE);
        while !self.reserve(&mut counts).await? {
            if Instant::now() > deadline {
                return Err(SessionError::Throttled { retry_after: 1 });
            }
            sleep(POLL).await;
        }
        Ok(Attempt { account, counts, _turns: turns })
    }

    pub async fn settle(&self, attempt: Attempt<'_>, outcome: Outcome) -> StoreResult<()> {
        let now = clock::now();
        let mut amounts: Vec<_> = attempt.counts.iter().map(|count| (count.busy.as_str(), 1)).collect();
        for count in &attempt.counts {
            let amount = match (&outcome, &count.kind) {
                (Outcome::Wrong, Kind::Address) => {
                    self.store.add_to_tally(&count.share_of(&attempt.account), self.limits.window.secs(), now).await?;
                    0
                }
                (Outcome::Wrong, _) => 0,
                (Outcome::Right, Kind::Owner) => u32::MAX.into(),
                (Outcome::Right, Kind::Address) => 1 + self.forgive(count, &attempt.account, now).await?,
                // The account's other failures may be someone else's guesses.
                (Outcome::Right, Kind::Account) | (Outcome::Unchecked, _) => 1,
            };
            amounts.extend((amount > 0).then_some((count.name.as_str(), amount)));
        }
        if amounts.is_empty() { Ok(()) } else { self.store.take_from_tallies(&amounts, now).await }
    }

    async fn counts(&self, account: &str, client: &Client<'_>, session: Option<SessionId>) -> StoreResult<Vec<Count>> {
        let (per_account, per_address) = (self.limits.failures_per_account, self.limits.failures_per_address);
        let history = self.history(account, client, clock::now()).await?;
        let generation = &history.generation;
        let own = |place: &str, limit| Count::new(Kind::Owner, format!("owner.{account}.{place}{generation}"), limit);
        let mut counts = Vec::new();
        match (session.map(|sid| sid.to_string()).or(history.device), history.address) {
            _ if per_account == 0 && per_address == 0 => {}
            // The address answers for all failures that come from it, though it is not what limits this one.
            (Some(place), address) => {
                counts.extend([own(&place, per_account)].into_iter().chain(address.map(|address| own(&address, 0))))
            }
            (None, Some(address)) => counts.push(own(&address, per_account)),
            (None, None) => {
                counts.push(Count::new(Kind::Account, format!("account.{account}{generation}"), per_account));
                if !self.is_exempt(client.address) {
                    counts.push(Count::new(Kind::Address, format!("address.{}", network(client.address)), per_address));
                }
            }
        }
        Ok(counts)
    }

    /// Counts the try, or says that it must wait. It reads first, so that a flood of refused tries writes nothing.
    async fn reserve(&self, counts: &mut [Count]) -> SessionResult<bool> {
        if counts.is_empty() {
            return Ok(true);
        }
        let (now, window) = (clock::now(), self.limits.window.secs());
        let names: Vec<_> = counts.iter().flat_map(|count| [count.name.as_str(), &count.busy]).collect();
        let tallies = self.store.tallies(&names, now).await?;
        let mut read: Vec<_> = counts.iter().zip(tallies.as_chunks().0).collect();
        // `Retry-After` must cover every limit that is reached.
        read.sort_by_key(|(_, [tally, _])| std::cmp::Reverse(tally.ends_at));
        for (count, [tally, busy]) in &read {
            within_limit(WindowCount { count: tally.count.saturating_sub(busy.count), ..*tally }, count.limit, now)?;
        }
        if read.iter().any(|(count, [tally, _])| within_limit(*tally, count.limit, now).is_err()) {
            return Ok(false);
        }
        let quotas = counts.iter().flat_map(|Count { name, busy, limit, .. }| {
            [Quota { name, limit: *limit, window }, Quota { name: busy, limit: 0, window: LONGEST_CHECK }]
        });
        let quotas: Vec<_> = quotas.collect();
        let Some(tallies) = self.store.add_to_tallies(&quotas, now).await? else { return Ok(false) };
        counts.iter_mut().zip(tallies.into_iter().step_by(2)).for_each(|(count, tally)| count.tally = tally);
        Ok(true)
    }

    /// How many of an address's failures were this account's. Each is given out once, also to successes that race.
    async fn forgive(&self, address: &Count, account: &str, now: u64) -> StoreResult<u64> {
        if address.tally.count <= 1 {
            return Ok(0);
        }
        let share = address.share_of(account);
        let failures = self.store.tallies(&[&share], now).await?.first().map_or(0, |tally| tally.count);
        let quota = [Quota { name: &format!("forgiven.{share}"), limit: failures, window: self.limits.window.secs() }];
        let mut forgiven = 0;
        while forgiven < failures && self.store.add_to_tallies(&quota, now).await?.is_some() {
            forgiven += 1;
        }
        Ok(forgiven)
    }
}

impl Count {
    fn new(kind: Kind, name: String, limit: u64) -> Self {
        Self { kind, busy: format!("busy.{name}"), name, limit, tally: WindowCount::default() }
    }

    /// Names one account's failures within this count's window.
    fn share_of(&self, account: &str) -> String {
        format!("{}.{}.{account}", self.name, self.tally.ends_at)
    }
}
