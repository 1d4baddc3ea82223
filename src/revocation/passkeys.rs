//! Removes a user's passkeys on someone else's behalf.

use crate::{
    store::{Passkey, Store, StoreResult},
    telemetry::audit::{AuditEvent, PasskeyChange},
    uid::Uid,
};

/// Removes those for which `is_ended` holds.
pub async fn remove_of(uid: &Uid, is_ended: impl Fn(&Passkey) -> bool, store: &dyn Store, by: &str) -> StoreResult<()> {
    for passkey in store.passkeys(uid).await?.into_iter().filter(is_ended) {
        if store.remove_passkey(&passkey).await? {
            let Passkey { id, name, .. } = &passkey;
            AuditEvent::PasskeyChanged { uid, id, name, change: PasskeyChange::Removed, by, address: None }.record();
        }
    }
    Ok(())
}
