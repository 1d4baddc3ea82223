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
    auth::{AuthError, AuthResult},
    telemetry::metrics::lock,
    uid::Uid,
};

const PER_ACCOUNT_AT_ADDRESS: usize = 4;
const PER_ADDRESS: usize = 16;
const PER_ACCOUNT: usize = 8;
const SIGNATURES_PER_USER: usize = 64;
/// The most that may wait from one address, or for one user's signatures. An account's queue has no limit, since
/// anyone could otherwise fill it.
const MAX_WAITING: usize = 512;
const PATIENCE: Duration = Duration::from_secs(30);
const TOO_MANY: AuthError = AuthError::Throttled { retry_after: 1 };

#[derive(Default)]
pub struct FairQueues(Mutex<HashMap<QueueKey, Queue>>);

#[derive(Clone, PartialEq, Eq, Hash)]
enum QueueKey {
    AccountAtAddress(String, IpAddr),
    Address(IpAddr),
    Account(String),
    Signatures(Uid),
}

struct Queue {
    permits: Arc<Semaphore>,
    /// Those who wait, and those whose turn it is.
    members: usize,
}

/// A place at the front of a queue. Dropping it lets the next one in.
pub struct QueueSlot<'a> {
    queues: &'a FairQueues,
    key: QueueKey,
    _permit: Option<OwnedSemaphorePermit>,
}

impl FairQueues {
    /// The narrowest comes first, so that a flood at one account takes little of its address's share, and the reverse.
    pub async fn of_login(&self, account: &str, address: IpAddr) -> AuthResult<[QueueSlot<'_>; 3]> {
        Ok([
            self.take(QueueKey::AccountAtAddress(account.into(), address), PER_ACCOUNT_AT_ADDRESS).await?,
            self.of_address(address).await?,
            self.take(QueueKey::Account(account.into()), PER_ACCOUNT).await?,
        ])
    }

    pub async fn of_address(&self, address: IpAddr) -> AuthResult<QueueSlot<'_>> {
        self.take(QueueKey::Address(address), PER_ADDRESS).await
    }

    pub async fn to_sign_for(&self, uid: &Uid) -> AuthResult<QueueSlot<'_>> {
        self.take(QueueKey::Signatures(uid.clone()), SIGNATURES_PER_USER).await
    }

    async fn take(&self, key: QueueKey, at_once: usize) -> AuthResult<QueueSlot<'_>> {
        let permits = {
            let mut queues = lock(&self.0);
            let new = || Queue { permits: Semaphore::new(at_once).into(), members: 0 };
            let queue = queues.entry(key.clone()).or_insert_with(new);
            if !matches!(key, QueueKey::Account(_)) && queue.members >= at_once + MAX_WAITING {
                return Err(TOO_MANY);
            }
            queue.members += 1;
            queue.permits.clone()
        };
        // Made before the wait, so that one who gives up leaves the queue too.
        let mut slot = QueueSlot { queues: self, key, _permit: None };
        let permit = timeout(PATIENCE, permits.acquire_owned()).await.ok().and_then(Result::ok);
        slot._permit = Some(permit.ok_or(TOO_MANY)?);
        Ok(slot)
    }
}

impl Drop for QueueSlot<'_> {
    fn drop(&mut self) {
        let mut queues = lock(&self.queues.0);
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
        let (queues, here, there) = (FairQueues::default(), [10, 0, 0, 1].into(), [10, 0, 0, 2].into());
        let at_once = |account, address| tokio::task::unconstrained(queues.of_login(account, address)).now_or_never();
        let running: Vec<_> = (0..PER_ACCOUNT_AT_ADDRESS).map(|_| at_once("ann", here).unwrap().unwrap()).collect();
        let mut waiting: Vec<_> = (0..MAX_WAITING).map(|_| Box::pin(queues.of_login("ann", here))).collect();
        assert!(waiting.iter_mut().all(|slot| slot.now_or_never().is_none()));

        assert!(matches!(at_once("ann", here), Some(Err(TOO_MANY))));
        assert!(matches!(at_once("bob", here), Some(Ok(_))) && matches!(at_once("ann", there), Some(Ok(_))));
        drop(running);
        assert!(waiting.swap_remove(0).await.is_ok());
        drop(waiting);
        assert!(lock(&queues.0).is_empty());
    }
}
