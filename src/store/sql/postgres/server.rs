//! One PostgreSQL server: new connections to it, and the waits that need a connection beside the pool.

use std::{sync::Arc, time::Duration};

use sqlx::{AssertSqlSafe, ConnectOptions, PgConnection};
use tokio::{
    sync::Mutex,
    time::{sleep, timeout},
};

use super::{
    Transaction,
    listener::{NotificationListener, POLL, ProbeState},
    url::Address,
};
use crate::{
    config::{Problem, Settings},
    store::{StoreResult, time_limit::within},
};

const ASK_AGAIN: Duration = Duration::from_secs(1);

pub struct PostgresServer {
    address: Address,
    channel: String,
    pub connections: usize,
    timeout: Duration,
    /// The one connection beside the pool's.
    listener: Mutex<Option<NotificationListener>>,
}

impl PostgresServer {
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        Ok(Self {
            address: Address::new(settings)?,
            channel: format!("{}_revocations", settings.postgres.table_prefix.to_lowercase()),
            connections: settings.postgres.connections,
            timeout: settings.store_timeout.get(),
            listener: Mutex::default(),
        })
    }

    pub async fn connect(&self) -> StoreResult<PgConnection> {
        Ok(self.address.options()?.connect().await?)
    }

    /// A notification only saves time: the log is read after each wait, whether one came or not.
    ///
    /// `run` sends a statement on another connection.
    pub async fn await_notice<F>(&self, run: impl FnOnce(String) -> F, patience: Duration) -> StoreResult<()>
    where
        F: Future<Output = StoreResult<()>>,
    {
        let Ok(mut slot) = timeout(patience, self.listener.lock()).await else { return Ok(()) };
        let mut listener = match slot.take() {
            Some(listener) => listener,
            None => within(self.timeout, NotificationListener::connect(&self.address)).await?,
        };
        let is_alive = match listener.probe {
            ProbeState::Due => within(self.timeout, listener.send_probe(run)).await.map(|()| true)?,
            ProbeState::Sent(_) | ProbeState::Overdue => {
                listener.await_probe(&self.channel, self.timeout, POLL.min(patience)).await?
            }
            ProbeState::Heard => listener.await_notice(patience).await,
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
                None => NotificationListener::connect(&self.address).await?,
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
}
