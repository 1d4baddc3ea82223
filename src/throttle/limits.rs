//! The limits on codes, registrations, mailed links, signatures and rotations.

use std::{
    net::{IpAddr, Ipv6Addr},
    sync::Arc,
};

use super::queues::{FairQueues, QueueSlot};
use crate::{
    auth::{AuthError, AuthResult, digests::sha256},
    config::{self, Settings},
    store::{Store, WindowCount},
    token::SessionId,
    uid::Uid,
    users::fold_login,
};

pub struct Throttler {
    pub(super) store: Arc<dyn Store>,
    pub(super) limits: config::Throttle,
    pub(super) queues: FairQueues,
}

impl Throttler {
    pub fn new(store: Arc<dyn Store>, settings: &Settings) -> Self {
        Self { store, limits: settings.throttle.clone(), queues: FairQueues::default() }
    }

    /// Counts a try at a user's code before it is checked, so that guesses sent at once cannot outrun the limit.
    /// Only someone who knows the password gets this far, so others cannot lock the owner out.
    pub async fn admit_code(&self, uid: &Uid, is_recovery: bool, now: u64) -> AuthResult<()> {
        for (name, window, limit) in self.code_limits(uid, is_recovery) {
            self.count_within(&name, window, limit, now).await?;
        }
        Ok(())
    }

    pub async fn forget_codes(&self, uid: &Uid, now: u64) -> AuthResult<()> {
        let limits: Vec<_> =
            [false, true].into_iter().flat_map(|is_recovery| self.code_limits(uid, is_recovery)).collect();
        let all: Vec<_> = limits.iter().map(|(name, ..)| (name.as_str(), u32::MAX.into())).collect();
        Ok(self.store.take_from_tallies(&all, now).await?)
    }

    /// Hold the slot while the new password is hashed.
    pub async fn admit_registration(&self, address: IpAddr, now: u64) -> AuthResult<QueueSlot<'_>> {
        if !self.is_exempt(address) {
            let name = format!("registrations.{}", network(address));
            self.count_within(&name, self.limits.window.secs(), self.limits.registrations_per_address, now).await?;
        }
        self.admit_new_password(address).await
    }

    /// Hold the slot while a password is hashed for someone who is not signed in.
    pub async fn admit_new_password(&self, address: IpAddr) -> AuthResult<QueueSlot<'_>> {
        self.queues.of_address(network(address)).await
    }

    pub async fn admit_reset_request(&self, address: IpAddr, now: u64) -> AuthResult<()> {
        if self.is_exempt(address) {
            return Ok(());
        }
        let name = format!("resets.{}", network(address));
        self.count_within(&name, self.limits.window.secs(), self.limits.resets_per_address, now).await
    }

    /// Counts a link that a stranger may have asked for.
    pub async fn admit_mailed_link(&self, mailbox: &str, now: u64) -> AuthResult<()> {
        let name = format!("links.{}", account(mailbox));
        self.count_within(&name, self.limits.window.secs(), self.limits.links_per_mailbox, now).await
    }

    /// Whether no gateway has asked this about `value` within the last `window` seconds.
    pub async fn is_first_use(&self, value: &str, window: u64, now: u64) -> AuthResult<bool> {
        Ok(self.store.add_to_tally(&format!("used.{}", short_hash(value)), window, now).await?.count == 1)
    }

    /// Hold the slot while a token of this user is signed.
    pub async fn admit_signature(&self, uid: &Uid) -> AuthResult<QueueSlot<'_>> {
        self.queues.to_sign_for(uid).await
    }

    /// A browser's login token is replaced no more often than a refresh token.
    pub async fn admit_rotation(&self, sid: SessionId, now: u64) -> AuthResult<()> {
        self.count_within(&format!("rotations.{sid}"), 60, self.limits.refreshes_per_minute, now).await
    }

    /// Each count's name, window and limit. Six digits would fall to a patient guesser without the daily one.
    fn code_limits(&self, uid: &Uid, is_recovery: bool) -> Vec<(String, u64, u64)> {
        let (user, limits) = (short_hash(uid.as_str()), &self.limits);
        let in_window = |kind| (format!("{kind}.{user}"), limits.window.secs(), limits.wrong_codes);
        match is_recovery {
            true => vec![in_window("recovery")],
            false => vec![in_window("code"), (format!("daily-code.{user}"), 86_400, limits.wrong_codes_per_day)],
        }
    }

    /// Counts one more, and refuses it if there was no room for it.
    async fn count_within(&self, name: &str, window: u64, limit: u64, now: u64) -> AuthResult<()> {
        let counted = self.store.add_to_tally(name, window, now).await?;
        within_limit(WindowCount { count: counted.count - 1, ..counted }, limit, now)
    }

    pub(super) fn is_exempt(&self, address: IpAddr) -> bool {
        self.limits.exempt.iter().any(|exempt| exempt.0.contains(&address.to_canonical()))
    }
}

/// Whether there is room for one more.
pub fn within_limit(counted: WindowCount, limit: u64, now: u64) -> AuthResult<()> {
    if limit == 0 || counted.count < limit {
        return Ok(());
    }
    Err(AuthError::Throttled { retry_after: counted.ends_at.saturating_sub(now).max(1) })
}

/// Names an account in the store. It is hashed, because people type passwords into the login field.
pub(super) fn account(login: &str) -> String {
    short_hash(fold_login(login))
}

pub(super) fn short_hash(text: impl AsRef<[u8]>) -> String {
    hex::encode(&sha256(text)[..16])
}

/// The network that counts as one address. Whoever has one IPv6 address has its whole /64.
pub fn network(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}
