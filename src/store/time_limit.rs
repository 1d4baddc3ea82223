//! The time limit on a call to a store.

use std::time::Duration;

use tokio::time::Instant;

use super::{StoreError, StoreResult};

tokio::task_local! {
    static DEADLINE: Option<Instant>;
}

/// Gives up on `call` after `limit`. Within it, [`deadline`] lets the database be told when that is.
pub(super) async fn within<T>(limit: Duration, call: impl Future<Output = StoreResult<T>>) -> StoreResult<T> {
    let late = |_| Err(StoreError::Unavailable(format!("no answer within {}", humantime::format_duration(limit))));
    let earliest = deadline().into_iter().chain(Instant::now().checked_add(limit)).min();
    tokio::time::timeout(limit, DEADLINE.scope(earliest, call)).await.unwrap_or_else(late)
}

/// When the current call times out, if it has a limit.
pub(super) fn deadline() -> Option<Instant> {
    DEADLINE.try_with(|deadline| *deadline).ok().flatten()
}
