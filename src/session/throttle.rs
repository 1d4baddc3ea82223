//! Limits on failed logins, wrong codes and registrations, counted in the store so that all gateways share them.

use std::{
    net::{IpAddr, Ipv6Addr},
    sync::Arc,
};

use super::{SessionError, SessionResult, digests::sha256};
use crate::{
    config::{self, Settings},
    store::{Store, Tally},
    users::fold_login,
};

/// How long an address stays known as one that an account's owner uses.
const KNOWN_FOR: u64 = 30 * 86_400;

pub struct Throttle {
    store: Arc<dyn Store>,
    limits: config::Throttle,
}

/// One try at a password, and the tallies that decide whether it may be made.
pub struct Attempt {
    /// Names the mark that the owner has signed in from this address.
    known: String,
    known_until: u64,
    /// Each tally's name and limit.
    limits: Vec<(String, u64)>,
}

impl Throttle {
    pub fn new(store: Arc<dyn Store>, settings: &Settings) -> Self {
        Self { store, limits: settings.throttle.clone() }
    }

    /// An address that the owner has used answers only for its own failures, so nobody else can lock them out.
    pub async fn admit(&self, login: &str, address: IpAddr, now: u64) -> SessionResult<Attempt> {
        let (account, network) = (account(login), network(address));
        let config::Throttle { failures_per_account, failures_per_address, .. } = self.limits;
        let known = known_mark(login, address);
        let mut limits = vec![
            (format!("owner.{account}.{network}"), failures_per_account),
            (format!("account.{account}"), failures_per_account),
            (format!("address.{network}"), failures_per_address),
        ];
        let mut tallies = self.store.tallies(&[&limits[0].0, &limits[1].0, &limits[2].0, &known], now).await?;
        let known_until = tallies.pop().map_or(0, |mark| mark.ends_at);
        let apply = if known_until > 0 { 0..1 } else { 1..3 };
        let attempt = Attempt { known, known_until, limits: limits.drain(apply.clone()).collect() };
        attempt.judge(tallies.get(apply).unwrap_or_default(), 0, now).map(|()| attempt)
    }

    /// Many guesses can be admitted at once. Those past the limit are throttled here, whether right or wrong.
    pub async fn failed(&self, attempt: &Attempt, now: u64) -> SessionResult<()> {
        let mut tallies = Vec::new();
        for (name, _) in &attempt.limits {
            tallies.push(self.store.add_to_tally(name, self.limits.window.secs(), now).await?);
        }
        attempt.judge(&tallies, 1, now)
    }

    pub async fn succeeded(&self, attempt: &Attempt, now: u64) -> SessionResult<()> {
        let names: Vec<_> = attempt.limits.iter().map(|(name, _)| name.as_str()).collect();
        let tallies = self.store.tallies(&names, now).await?;
        attempt.judge(&tallies, 0, now)?;
        // Only the owner's own count starts over. The others may be someone else's guesses.
        if let ([name], [Tally { count: 1.., .. }]) = (&names[..], &tallies[..]) {
            self.store.set_tally(name, Tally { count: 0, ends_at: now }, now).await?;
        }
        if attempt.known_until + 86_400 < now + KNOWN_FOR {
            self.mark_known(&attempt.known, now).await?;
        }
        Ok(())
    }

    /// Marks the address that someone registered from as theirs.
    pub async fn welcome(&self, login: &str, address: IpAddr, now: u64) -> SessionResult<()> {
        self.mark_known(&known_mark(login, address), now).await
    }

    /// Counts a try at a user's code before it is checked, so that guesses sent at once cannot outrun the limit.
    /// Only someone who knows the password gets this far, so strangers cannot lock the owner out.
    pub async fn admit_code(&self, uid: &str, is_recovery: bool, now: u64) -> SessionResult<()> {
        for (name, window, limit) in self.code_limits(uid, is_recovery) {
            self.count_within(&name, window, limit, now).await?;
        }
        Ok(())
    }

    pub async fn forget_codes(&self, uid: &str, now: u64) -> SessionResult<()> {
        for (name, ..) in [false, true].into_iter().flat_map(|is_recovery| self.code_limits(uid, is_recovery)) {
            self.store.set_tally(&name, Tally { count: 0, ends_at: now }, now).await?;
        }
        Ok(())
    }

    pub async fn admit_registration(&self, address: IpAddr, now: u64) -> SessionResult<()> {
        let name = format!("registrations.{}", network(address));
        self.count_within(&name, self.limits.window.secs(), self.limits.registrations_per_address, now).await
    }

    /// Each tally's name, window and limit. Six digits would fall to a patient guesser without the daily one.
    fn code_limits(&self, uid: &str, is_recovery: bool) -> Vec<(String, u64, u64)> {
        let (user, limits) = (hex::encode(&sha256(uid)[..16]), &self.limits);
        let in_window = |kind| (format!("{kind}.{user}"), limits.window.secs(), limits.wrong_codes);
        match is_recovery {
            true => vec![in_window("recovery")],
            false => vec![in_window("code"), (format!("daily-code.{user}"), 86_400, limits.wrong_codes_per_day)],
        }
    }

    /// Counts one more, and refuses it if there was no room for it.
    async fn count_within(&self, name: &str, window: u64, limit: u64, now: u64) -> SessionResult<()> {
        let tally = self.store.add_to_tally(name, window, now).await?;
        within_limit(Tally { count: tally.count - 1, ..tally }, limit, now)
    }

    async fn mark_known(&self, mark: &str, now: u64) -> SessionResult<()> {
        Ok(self.store.set_tally(mark, Tally { count: 1, ends_at: now + KNOWN_FOR }, now).await?)
    }
}

impl Attempt {
    /// `own` is how much of each count is this attempt's.
    fn judge(&self, tallies: &[Tally], own: u64, now: u64) -> SessionResult<()> {
        let mut tallies: Vec<_> = tallies.iter().zip(&self.limits).collect();
        // `Retry-After` must cover every limit that is reached.
        tallies.sort_by_key(|(tally, _)| std::cmp::Reverse(tally.ends_at));
        tallies.into_iter().try_for_each(|(tally, (_, limit))| {
            within_limit(Tally { count: tally.count.saturating_sub(own), ..*tally }, *limit, now)
        })
    }
}

/// Whether there is room for one more.
pub fn within_limit(tally: Tally, limit: u64, now: u64) -> SessionResult<()> {
    if limit == 0 || tally.count < limit {
        return Ok(());
    }
    Err(SessionError::Throttled { retry_after: tally.ends_at.saturating_sub(now).max(1) })
}

fn known_mark(login: &str, address: IpAddr) -> String {
    format!("known.{}.{}", account(login), network(address))
}

/// Hashed, because people type passwords into the login field.
fn account(login: &str) -> String {
    hex::encode(&sha256(fold_login(login))[..16])
}

/// Whoever has one IPv6 address has its whole /64.
fn network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}
