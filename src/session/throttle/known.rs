//! The addresses and browsers from which an account's owner has signed in, which strangers cannot lock out.
//!
//! Tallies cannot be listed, so a reset does not delete them. It leaves a tally of its own, which outdates the others.

use http::header::ORIGIN;

use super::{Throttle, account, network, short_hash};
use crate::{
    session::Client,
    store::{Store, StoreResult, WindowCount},
    token::random,
};

const DAY: u64 = 86_400;
/// How long an address or a browser stays known.
pub const KNOWN_FOR: u64 = 30 * DAY;

/// What the store remembers of one account, as far as it concerns one client.
pub(super) struct History {
    /// The client's address, if the owner has signed in from it.
    pub address: Option<String>,
    /// Likewise its device cookie.
    pub device: Option<String>,
    /// Ends the names of the account's counts. It changes with each reset and unlock, which start them over.
    pub generation: String,
    /// The marks that a whole sign-in would have to write.
    due: Vec<String>,
}

impl Throttle {
    /// After a whole sign-in, which began when the revocation counter stood at `counter`.
    pub async fn remember(&self, login: &str, client: &Client<'_>, counter: u64, now: u64) -> StoreResult<()> {
        for mark in self.history(&account(login), client, now).await?.due {
            self.store.set_tally(&mark, WindowCount { count: counter + 1, ends_at: now + KNOWN_FOR }, now).await?;
        }
        Ok(())
    }

    pub(super) async fn history(&self, account: &str, client: &Client<'_>, now: u64) -> StoreResult<History> {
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
        let tallies = self.store.tallies(&names.iter().map(String::as_str).collect::<Vec<_>>(), now).await?;
        let tally = |position: usize| tallies.get(position).copied().unwrap_or_default();
        let (reset, unlock) = (tally(0).count, tally(1).count);
        let is_known = |position| tally(position).count > reset;
        let is_due = |position| !is_known(position) || tally(position).ends_at + DAY < now + KNOWN_FOR;
        Ok(History {
            address: is_known(2).then_some(address),
            device: device.filter(|_| is_known(3)),
            generation: if reset + unlock == 0 { String::new() } else { format!(".{}", reset + unlock) },
            due: names.into_iter().enumerate().skip(2).filter(|(at, _)| is_due(*at)).map(|(_, mark)| mark).collect(),
        })
    }
}

/// The account's password or second factor was reset by the revocation `number`. Its counts start over, and no address
/// or browser is known until it signs in again. Gateways may each report the same reset.
pub async fn note_reset(store: &dyn Store, login: &str, number: u64, now: u64) -> StoreResult<()> {
    let name = format!("reset.{}", account(login));
    if store.tallies(&[&name], now).await?.iter().any(|noted| noted.count >= number) {
        return Ok(());
    }
    // It must outlast every mark that it outdates.
    store.set_tally(&name, WindowCount { count: number, ends_at: now + KNOWN_FOR + DAY }, now).await
}

/// The account's counts start over.
pub async fn note_unlock(store: &dyn Store, login: &str, window: u64, now: u64) -> StoreResult<()> {
    let count = u64::from(u32::from_ne_bytes(random::bytes())) + 1;
    let tally = WindowCount { count, ends_at: now.saturating_add(window.max(KNOWN_FOR)) };
    store.set_tally(&format!("unlock.{}", account(login)), tally, now).await
}
