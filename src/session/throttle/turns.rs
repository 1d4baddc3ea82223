//! Gives one account or address only a share of the passwords that this gateway checks at a time, and of the tokens
//! that it signs.

use std::{
    collections::HashMap,
    net::IpAddr,
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

use crate::{
    session::{SessionError, SessionResult},
    telemetry::metrics::lock,
};

const PER_ACCOUNT_AT_ADDRESS: usize = 4;
const PER_ADDRESS: usize = 16;
const PER_ACCOUNT: usize = 8;
const SIGNATURES_PER_USER: usize = 64;
/// The most that wait from one address, or for one user's signatures. An account's queue has no limit, or strangers could fill it.
const MAX_WAITING: usize = 512;
const PATIENCE: Duration = Duration::from_secs(30);
const TOO_MANY: SessionError = SessionError::Throttled { retry_after: 1 };

#[derive(Default)]
pub struct Turns(Mutex<HashMap<Key, Queue>>);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    AccountAtAddress(String, IpAddr),
    Address(IpAddr),
    Account(String),
    Signatures(String),
}

struct Queue {
    permits: Arc<Semaphore>,
    /// Those who wait, and those whose turn it is.
    members: usize,
}

/// Ends when it is dropped.
pub struct Turn<'a> {
    turns: &'a Turns,
    key: Key,
    _permit: Option<OwnedSemaphorePermit>,
}

impl Turns {
    /// The narrowest comes first, so that a flood at one account takes little of its address's share, and the reverse.
    pub async fn of_login(&self, account: &str, address: IpAddr) -> SessionResult<[Turn<'_>; 3]> {
        Ok([
            self.take(Key::AccountAtAddress(account.into(), address), PER_ACCOUNT_AT_ADDRESS).await?,
            self.of_address(address).await?,
            self.take(Key::Account(account.into()), PER_ACCOUNT).await?,
        ])
    }

    pub async fn of_address(&self, address: IpAddr) -> SessionResult<Turn<'_>> {
        self.take(Key::Address(address), PER_ADDRESS).await
    }

    pub async fn to_sign_for(&self, uid: &str) -> SessionResult<Turn<'_>> {
        self.take(Key::Signatures(uid.into()), SIGNATURES_PER_USER).await
    }

    async fn take(&self, key: Key, at_once: usize) -> SessionResult<Turn<'_>> {
        let permits = {
            let mut queues = lock(&self.0);
            let new = || Queue { permits: Semaphore::new(at_once).into(), members: 0 };
            let queue = queues.entry(key.clone()).or_insert_with(new);
            if !matches!(key, Key::Account(_)) && queue.members >= at_once + MAX_WAITING {
                return Err(TOO_MANY);
            }
            queue.members += 1;
            queue.permits.clone()
        };
        // Made before the wait, so that one who gives up leaves the queue too.
        let mut turn = Turn { turns: self, key, _permit: None };
        let permit = timeout(PATIENCE, permits.acquire_owned()).await.ok().and_then(Result::ok);
        turn._permit = Some(permit.ok_or(TOO_MANY)?);
        Ok(turn)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut queues = lock(&self.turns.0);
        let Some(queue) = queues.get_mut(&self.key) else { return };
        queue.members -= 1;
        if queue.members == 0 {
            queues.remove(&self.key);
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[tokio::test]
    async fn a_flood_waits_and_is_bounded_while_others_pass_and_nothing_is_left_behind() {
        let (turns, here, there) = (Turns::default(), [10, 0, 0, 1].into(), [10, 0, 0, 2].into());
        let at_once = |account, address| tokio::task::unconstrained(turns.of_login(account, address)).now_or_never();
        let running: Vec<_> = (0..PER_ACCOUNT_AT_ADDRESS).map(|_| at_once("ann", here).unwrap().unwrap()).collect();
        let mut waiting: Vec<_> = (0..MAX_WAITING).map(|_| Box::pin(turns.of_login("ann", here))).collect();
        assert!(waiting.iter_mut().all(|turn| turn.now_or_never().is_none()));

        assert!(matches!(at_once("ann", here), Some(Err(TOO_MANY))));
        assert!(matches!(at_once("bob", here), Some(Ok(_))) && matches!(at_once("ann", there), Some(Ok(_))));
        drop(running);
        assert!(waiting.swap_remove(0).await.is_ok());
        drop(waiting);
        assert!(lock(&turns.0).is_empty());
    }
}
