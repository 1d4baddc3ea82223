//! The connection beside the pool: it listens for revocations, and asks after calls that gave no answer.

use std::{sync::Arc, time::Duration};

use sqlx::{
    AssertSqlSafe,
    postgres::{PgListener, PgPoolOptions},
};
use tokio::time::{Instant, sleep, timeout};

use super::{Postgres, Transaction};
use crate::store::{
    StoreResult,
    sql::{link::Access, pool::Pool},
    within,
};

/// How often the log is read while no notification is known to arrive.
const POLL: Duration = Duration::from_millis(100);
/// After this long without the probe, the log says that this gateway polls.
const PROBE_OVERDUE: Duration = Duration::from_secs(5);
const ASK_AGAIN: Duration = Duration::from_secs(1);

pub struct Listener {
    connection: PgListener,
    probe: Probe,
}

/// A pooler in transaction mode accepts `LISTEN`, and delivers nothing. So a new connection sends itself a
/// notification first, on a channel that nobody uses again, since such a pooler leaves the `LISTEN` to other clients.
enum Probe {
    Due,
    Sent(Instant),
    Overdue,
    Heard,
}

impl Postgres {
    /// A notification only saves time: the log is read after each wait, whether one came or not.
    pub async fn await_notice(&self, pool: &Arc<Pool>, patience: Duration) -> StoreResult<()> {
        let Ok(mut slot) = timeout(patience, self.listener.lock()).await else { return Ok(()) };
        let mut listener = match slot.take() {
            Some(listener) => listener,
            None => within(self.timeout, self.connect_listener()).await?,
        };
        let is_alive = match listener.probe {
            Probe::Due => within(self.timeout, listener.send_probe(pool)).await.map(|()| true)?,
            Probe::Sent(_) | Probe::Overdue => self.await_probe(&mut listener, POLL.min(patience)).await?,
            Probe::Heard => listener.await_notice(patience).await,
        };
        *slot = is_alive.then_some(listener);
        Ok(())
    }

    /// Returns once the server says that it is not working on `transaction`, whose own connection is silent.
    ///
    /// Only the server can tell a connection that is lost from a commit that waits for a disk or a standby.
    pub async fn await_end_of(self: &Arc<Self>, transaction: Transaction) {
        loop {
            // In a task of its own, because a question that is cut off would cost the listener its connection.
            let postgres = self.clone();
            match tokio::spawn(async move { postgres.is_running(transaction).await }).await {
                Ok(Ok(false)) | Err(_) => return,
                Ok(Ok(true)) => sleep(ASK_AGAIN).await,
                Ok(Err(_)) => sleep(POLL).await,
            }
        }
    }

    async fn is_running(&self, transaction: Transaction) -> StoreResult<bool> {
        let mut slot = self.listener.lock().await;
        within(self.timeout, async {
            let mut listener = match slot.take() {
                Some(listener) => listener,
                None => self.connect_listener().await?,
            };
            let question = sqlx::raw_sql(AssertSqlSafe(transaction.find_running()));
            match question.fetch_all(&mut listener.connection).await {
                // A server that will not say must not keep the pool empty.
                Err(sqlx::Error::Database(_)) => Ok(false),
                rows => {
                    let is_running = !rows?.is_empty();
                    *slot = Some(listener);
                    Ok(is_running)
                }
            }
        })
        .await
    }

    async fn connect_listener(&self) -> StoreResult<Listener> {
        let pool = PgPoolOptions::new().max_connections(1).connect_lazy_with(self.address.options()?);
        let mut connection = PgListener::connect_with(&pool).await?;
        connection.eager_reconnect(false);
        Ok(Listener { connection, probe: Probe::Due })
    }

    /// Says whether the connection is still there.
    async fn await_probe(&self, listener: &mut Listener, patience: Duration) -> StoreResult<bool> {
        match timeout(patience, listener.connection.try_recv()).await {
            Ok(Ok(Some(_))) => {
                // What was published before this point notified nobody, and the caller reads it next.
                within(self.timeout, async { Ok(listener.connection.listen(&self.channel).await?) }).await?;
                listener.probe = Probe::Heard;
            }
            Ok(Ok(None) | Err(_)) => return Ok(false),
            Err(_) if matches!(listener.probe, Probe::Sent(at) if at.elapsed() > PROBE_OVERDUE) => {
                tracing::info!(
                    every = %humantime::format_duration(POLL),
                    "polling for revocations: PostgreSQL's notifications do not arrive, as behind a pooler in \
                     transaction mode"
                );
                listener.probe = Probe::Overdue;
            }
            Err(_) => {}
        }
        Ok(true)
    }
}

impl Listener {
    async fn send_probe(&mut self, pool: &Arc<Pool>) -> StoreResult<()> {
        let channel = format!("doorkeeper_probe_{}", uuid::Uuid::new_v4().simple());
        self.connection.listen(&channel).await?;
        pool.run(Access::Read, &format!("NOTIFY {channel}"), &[]).await?;
        self.probe = Probe::Sent(Instant::now());
        Ok(())
    }

    /// Says whether the connection is still there.
    async fn await_notice(&mut self, patience: Duration) -> bool {
        match timeout(patience, self.connection.try_recv()).await {
            Ok(Ok(Some(_))) => {
                while self.connection.next_buffered().is_some() {}
                true
            }
            Ok(Ok(None) | Err(_)) => false,
            // Only an answer tells a quiet connection from a dead one.
            Err(_) => {
                matches!(timeout(patience, sqlx::raw_sql("SELECT 1").execute(&mut self.connection)).await, Ok(Ok(_)))
            }
        }
    }
}
