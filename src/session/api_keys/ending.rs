//! Ends API keys.
//!
//! A key outlives its revocation, so it must be deleted too, often in another store. The revocation comes first, and
//! stands for the intent: every gateway that reads it refuses the key until it has seen that the key is deleted.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{sync::Notify, time::sleep};

use super::ALL;
use crate::{
    session::{Sessions, revocations::Revocations},
    store::{ApiKey, Scope, Store, StoreResult},
    telemetry::{clock, metrics::lock},
};

const RETRY: Duration = Duration::from_secs(1);

/// The ids of keys that are revoked, and may still be stored.
#[derive(Default)]
pub struct RevokedKeys {
    ids: Mutex<BTreeSet<String>>,
    added: Notify,
}

impl RevokedKeys {
    pub fn add(&self, id: &str) {
        lock(&self.ids).insert(id.into());
        self.added.notify_one();
    }

    pub fn has(&self, id: &str) -> bool {
        lock(&self.ids).contains(id)
    }

    pub fn has_any(&self) -> bool {
        self.first().is_some()
    }

    fn first(&self) -> Option<String> {
        lock(&self.ids).first().cloned()
    }
}

pub async fn end(key: &ApiKey, store: &dyn Store, revocations: &Revocations, by: &str) -> StoreResult<()> {
    revocations.publish(Scope::ApiKey { id: key.id.clone(), uid: key.uid.clone() }).await?;
    tracing::info!(target: "audit", event = "api_key_revoked", uid = key.uid, id = key.id, name = key.name, by);
    store.remove_api_key(key).await
}

/// Who ended a key, for the audit log.
pub const OWNER_GONE: &str = "the removal or disabling of its owner";

/// For good, so that they do not come back with a user who is enabled again, or pass to another of the same uid.
pub async fn end_all_of(uid: &str, store: &dyn Store, revocations: &Revocations) -> StoreResult<()> {
    for key in store.api_keys(Some(uid), ALL, clock::now()).await?.items {
        end(&key, store, revocations, OWNER_GONE).await?;
    }
    Ok(())
}

/// Deletes the keys that whoever revoked them could not.
pub async fn finish_deletions(sessions: Arc<Sessions>) {
    let (keys, store) = (&sessions.admin.revocations.revoked_keys, &sessions.admin.stores.accounts);
    loop {
        let Some(id) = keys.first() else {
            keys.added.notified().await;
            continue;
        };
        let deleted = match store.api_key(&id, clock::now()).await {
            Ok(Some(key)) => store.remove_api_key(&key).await,
            found => found.map(drop),
        };
        match deleted {
            Ok(()) => drop(lock(&keys.ids).remove(&id)),
            Err(_) => sleep(RETRY).await,
        }
    }
}
