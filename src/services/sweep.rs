//! Deletes what has expired, from the stores and from memory.

use std::{sync::Arc, time::Duration};

use tokio::time::sleep;

use crate::{
    config::Settings,
    revocation::{Revocations, UPKEEP},
    store::Stores,
    telemetry::clock,
};

pub(super) async fn sweep(settings: Arc<Settings>, stores: Stores, revocations: Arc<Revocations>) {
    let login = &settings.token.login;
    let period = login.ttl.min(login.last_login_expire).min(settings.auth.refresh_token_ttl).get().min(UPKEEP);
    let is_apart = !Arc::ptr_eq(&stores.sessions, &stores.accounts);
    loop {
        for store in std::iter::once(&stores.sessions).chain(is_apart.then_some(&stores.accounts)) {
            // The follower reports an outage. The log must keep a revocation until its API key is deleted.
            while revocations.list.fresh_until() > 0
                && !revocations.pending_deletions.has_any()
                && store.sweep(clock::now()).await.unwrap_or(false)
            {
                sleep(Duration::from_millis(10)).await;
            }
        }
        revocations.list.drop_expired(clock::now());
        sleep(period).await;
    }
}
