//! The connection beside the pool, which listens for revocations.

use std::time::Duration;

use sqlx::postgres::{PgListener, PgPoolOptions};
use tokio::time::{Instant, timeout};

use super::url::Address;
use crate::store::{StoreResult, time_limit::within};

/// How often the log is read while no notification is known to arrive.
pub const POLL: Duration = Duration::from_millis(100);
/// After this long without the probe, the log says that this gateway polls.
const PROBE_OVERDUE: Duration = Duration::from_secs(5);

pub struct NotificationListener {
    pub connection: PgListener,
    pub probe: ProbeState,
}

/// A pooler in transaction mode accepts `LISTEN`, and delivers nothing. So a new connection sends itself a
/// notification first, on a channel that nobody uses again, since such a pooler leaves the `LISTEN` to other clients.
pub enum ProbeState {
    Due,
    Sent(Instant),
    Overdue,
    Heard,
}

impl NotificationListener {
    pub async fn connect(address: &Address) -> StoreResult<Self> {
        let pool = PgPoolOptions::new().max_connections(1).connect_lazy_with(address.options()?);
        let mut connection = PgListener::connect_with(&pool).await?;
        connection.eager_reconnect(false);
        Ok(Self { connection, probe: ProbeState::Due })
    }

    pub async fn send_probe<F>(&mut self, run: impl FnOnce(String) -> F) -> StoreResult<()>
    where
        F: Future<Output = StoreResult<()>>,
    {
        let channel = format!("doorkeeper_probe_{}", uuid::Uuid::new_v4().simple());
        self.connection.listen(&channel).await?;
        run(format!("NOTIFY {channel}")).await?;
        self.probe = ProbeState::Sent(Instant::now());
        Ok(())
    }

    /// Waits for the probe, and then listens on `channel`. Says whether the connection is still there.
    pub async fn await_probe(&mut self, channel: &str, limit: Duration, patience: Duration) -> StoreResult<bool> {
        match timeout(patience, self.connection.try_recv()).await {
            Ok(Ok(Some(_))) => {
                // What was published before this point notified nobody, and the caller reads it next.
                within(limit, async { Ok(self.connection.listen(channel).await?) }).await?;
                self.probe = ProbeState::Heard;
            }
            Ok(Ok(None) | Err(_)) => return Ok(false),
            Err(_) if matches!(self.probe, ProbeState::Sent(at) if at.elapsed() > PROBE_OVERDUE) => {
                tracing::info!(
                    every = %humantime::format_duration(POLL),
                    "polling for revocations: PostgreSQL's notifications do not arrive, as behind a pooler in \
                     transaction mode"
                );
                self.probe = ProbeState::Overdue;
            }
            Err(_) => {}
        }
        Ok(true)
    }

    /// Waits for a notification. Says whether the connection is still there.
    pub async fn await_notice(&mut self, patience: Duration) -> bool {
        match timeout(patience, self.connection.try_recv()).await {
            Ok(Ok(Some(_))) => {
                while self.connection.next_buffered().is_some() {}
                true
            }
            Ok(Ok(None) | Err(_)) => false,
            // Only an answer tells a quiet connection from a lost one.
            Err(_) => {
                matches!(timeout(patience, sqlx::raw_sql("SELECT 1").execute(&mut self.connection)).await, Ok(Ok(_)))
            }
        }
    }
}
