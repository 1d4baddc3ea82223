//! The addresses and browsers from which an account's owner has signed in, which others cannot lock out.
//!
//! The store cannot list its counts, so a reset does not delete them. It writes one of its own, which outdates the others.

use http::header::ORIGIN;

use super::limits::{Throttler, account, network, short_hash};
use crate::{
    auth::{AuthResult, ClientInfo},
    store::{StoreResult, WindowCount},
    telemetry::clock,
    token::random,
    uid::Uid,
};

const DAY: u64 = 86_400;
/// How long an address or a browser stays known.
pub const KNOWN_FOR: u64 = 30 * DAY;

/// What the store remembers of one account, as far as it concerns one client.
pub(super) struct ClientHistory {
    /// The client's address, if the owner has signed in from it.
    pub address: Option<String>,
    /// The hash of its device cookie, if the owner has signed in with it.
    pub device: Option<String>,
    /// Ends the names of the account's counts. It changes with each reset and unlock, which start them over.
    pub generation: String,
    /// The entries that a completed sign-in would have to write.
    due: Vec<String>,
}

impl Throttler {
    /// Makes the client known after a completed sign-in, which began when the revocation counter stood at `counter`.
    pub async fn remember(&self, login: &str, client: &ClientInfo<'_>, counter: u64, now: u64) -> StoreResult<()> {
        for name in self.history(&account(login), client, now).await?.due {
            self.store.set_tally(&name, WindowCount { count: counter + 1, ends_at: now + KNOWN_FOR }, now).await?;
        }
        Ok(())
    }

    pub(super) async fn history(&self, account: &str, client: &ClientInfo<'_>, now: u64) -> StoreResult<ClientHistory> {
        let mut address = network(client.address).to_string();
        let mut device = client.device_cookie.as_ref().map(short_hash);
        // Any page can have the owner's browser post guesses, so each foreign origin is a place of its own.
        if client.is_cross_site {
            address = format!(
                "{address}.{}",
                short_hash(client.headers.get(ORIGIN).map_or(&[][..], |origin| origin.as_bytes()))
            );
            device = None;
        }
        let mut names = vec![format!("reset.{account}"), format!("unlock.{account}")];
        names.extend([&address].into_iter().chain(&device).map(|place| format!("known.{account}.{place}")));
        let current = self.store.tallies(&names.iter().map(String::as_str).collect::<Vec<_>>(), now).await?;
        let counted = |position: usize| current.get(position).copied().unwrap_or_default();
        let (reset, unlock) = (counted(0).count, counted(1).count);
        let is_known = |position| counted(position).count > reset;
        let is_due = |position| !is_known(position) || counted(position).ends_at + DAY < now + KNOWN_FOR;
        Ok(ClientHistory {
            address: is_known(2).then_some(address),
            device: device.filter(|_| is_known(3)),
            generation: if reset + unlock == 0 { String::new() } else { format!(".{}", reset + unlock) },
            due: names.into_iter().enumerate().skip(2).filter(|(at, _)| is_due(*at)).map(|(_, name)| name).collect(),
        })
    }

    /// Records that the account's password or second factor was reset by the revocation `number`. Its counts start over,
    /// and no address or browser is known until it signs in again. Several gateways may report the same reset.
    pub async fn note_reset(&self, login: &str, number: u64, now: u64) -> StoreResult<()> {
        let name = format!("reset.{}", account(login));
        if self.store.tallies(&[&name], now).await?.iter().any(|noted| noted.count >= number) {
            return Ok(());
        }
        // It must outlast every entry that it outdates.
        self.store.set_tally(&name, WindowCount { count: number, ends_at: now + KNOWN_FOR + DAY }, now).await
    }

    /// Starts over all counts of a user, after an operator's reset that was published as the revocation `number`.
    pub async fn reset_user(&self, uid: &Uid, logins: &[String], number: u64) -> AuthResult<()> {
        for login in logins {
            self.note_reset(login, number, clock::now()).await?;
        }
        self.forget_codes(uid, clock::now()).await
    }

    /// Starts over the account's counts of failures. Its known addresses and browsers stay known.
    pub async fn note_unlock(&self, login: &str, now: u64) -> StoreResult<()> {
        let count = u64::from(u32::from_ne_bytes(random::bytes())) + 1;
        let ends_at = now.saturating_add(self.limits.window.secs().max(KNOWN_FOR));
        self.store.set_tally(&format!("unlock.{}", account(login)), WindowCount { count, ends_at }, now).await
    }
}
