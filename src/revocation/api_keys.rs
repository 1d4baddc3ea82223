//! Revokes API keys.
//!
//! A key outlives its entry in the revocation log, so it must also be deleted, often from another store. The revocation
//! is published first: every gateway that reads it refuses the key until it has seen that the key is deleted.

use super::Revocations;
use crate::{
    store::{ApiKey, Cursor, Scope, Store, StoreResult},
    telemetry::{audit::AuditEvent, clock},
    uid::Uid,
};

/// The most keys that one user may have.
pub const MAX_KEYS: usize = 100;
/// The cause that the audit log gives when a key ends with its owner.
pub const OWNER_GONE: &str = "the removal or disabling of its owner";

/// All live keys of one user, including any that were created at the same moment and so passed the limit.
pub async fn all_of(uid: &Uid, store: &dyn Store, now: u64) -> StoreResult<Vec<ApiKey>> {
    Ok(store.api_keys(Some(uid), Cursor { after: "", limit: 10 * MAX_KEYS }, now).await?.items)
}

pub async fn revoke(key: &ApiKey, store: &dyn Store, revocations: &Revocations, by: &str) -> StoreResult<()> {
    revocations.publish(Scope::ApiKey { id: key.id.clone(), uid: key.uid.clone() }).await?;
    AuditEvent::ApiKeyRevoked { uid: &key.uid(), id: &key.id, name: &key.name, by }.record();
    store.remove_api_key(key).await
}

/// Revokes a user's keys for good, so that they do not come back when the user is enabled again, or pass to another
/// user with the same uid.
pub async fn revoke_all_of(uid: &Uid, store: &dyn Store, revocations: &Revocations) -> StoreResult<()> {
    for key in all_of(uid, store, clock::now()).await? {
        revoke(&key, store, revocations, OWNER_GONE).await?;
    }
    Ok(())
}
