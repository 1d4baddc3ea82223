//! Lets one gateway at a time talk to the authority. The lease is a count in the store that ends unless it is renewed.

use std::time::Duration;

use tokio::time::{Instant, sleep, timeout_at};

use crate::{
    auth::{AuthError, AuthResult},
    store::{Quota, Store, WindowCount},
    telemetry::clock::{self, HOUR},
};

const LEASE: Quota = Quota { name: "acme-lease", limit: 1, window: 20 };
const RENEWAL: Duration = Duration::from_secs(3);
/// The holder stops after this long without a renewal. The rest of the window allows for clocks that differ.
const PATIENCE: Duration = Duration::from_secs(12);

/// Runs `work` while it holds the lease, and cuts it short if that is lost. `None` if another gateway holds it.
pub(super) async fn with_lease<T>(
    store: &dyn Store,
    work: impl Future<Output = AuthResult<T>>,
) -> AuthResult<Option<T>> {
    let taken = Instant::now();
    if take(store, LEASE).await?.is_some() {
        return Ok(None);
    }
    let outcome = tokio::select! {
        biased;
        () = keep(store, taken) => return Err(AuthError::unavailable("the store was unreachable during an order")),
        outcome = work => outcome,
    };
    // It also ends by itself.
    let _ = store.take_from_tallies(&[(LEASE.name, 1)], clock::now()).await;
    outcome.map(Some)
}

/// Takes one of `quota`. If none is left, it gives the time at which there are more.
pub(super) async fn take(store: &dyn Store, quota: Quota<'_>) -> AuthResult<Option<u64>> {
    let now = clock::now();
    if store.add_to_tallies(&[quota], now).await?.is_some() {
        return Ok(None);
    }
    let counted = store.tallies(&[quota.name], now).await?.pop().unwrap_or_default();
    // Its window began under a clock that was far ahead.
    if counted.ends_at > now + quota.window + HOUR {
        store.set_tally(quota.name, WindowCount { ends_at: now + quota.window, ..counted }, now).await?;
    }
    Ok(Some(counted.ends_at.min(now + quota.window)))
}

/// Ends when the lease can no longer be relied on.
async fn keep(store: &dyn Store, mut renewed: Instant) {
    loop {
        sleep(RENEWAL).await;
        let (began, now) = (Instant::now(), clock::now());
        if began >= renewed + PATIENCE {
            return;
        }
        let renewal = store.set_tally(LEASE.name, WindowCount { count: 1, ends_at: now + LEASE.window }, now);
        match timeout_at(renewed + PATIENCE, renewal).await {
            Ok(Ok(())) => renewed = began,
            Ok(Err(_)) => {}
            Err(_) => return,
        }
    }
}
