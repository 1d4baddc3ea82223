//! The API keys that are revoked and may still be stored.

use std::{collections::BTreeSet, sync::Mutex, time::Duration};

use tokio::{sync::Notify, time::sleep};

use crate::{
    store::Store,
    telemetry::{clock, metrics::lock},
};

const RETRY: Duration = Duration::from_secs(1);

/// The ids of those keys. A gateway refuses a key until it has seen that the key is deleted.
#[derive(Default)]
pub struct PendingDeletions {
    ids: Mutex<BTreeSet<String>>,
    added: Notify,
}

impl PendingDeletions {
    pub(super) fn add(&self, id: &str) {
        lock(&self.ids).insert(id.into());
        self.added.notify_one();
    }

    pub fn has(&self, id: &str) -> bool {
        lock(&self.ids).contains(id)
    }

    pub fn has_any(&self) -> bool {
        self.first().is_some()
    }

    /// Runs forever, and deletes from `store` each key that the process which revoked it could not delete.
    pub async fn finish(&self, store: &dyn Store) {
        loop {
            let Some(id) = self.first() else {
                self.added.notified().await;
                continue;
            };
            let deleted = match store.api_key(&id, clock::now()).await {
                Ok(Some(key)) => store.remove_api_key(&key).await,
                found => found.map(drop),
            };
            match deleted {
                Ok(()) => drop(lock(&self.ids).remove(&id)),
                Err(_) => sleep(RETRY).await,
            }
        }
    }

    fn first(&self) -> Option<String> {
        lock(&self.ids).first().cloned()
    }
}
