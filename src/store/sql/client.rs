//! The SQL store, and how it runs a statement.

use std::{
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use sqlx::any::AnyRow;
use tokio::{runtime::Handle, sync::Mutex};

use super::{
    engine::Engine,
    link::{AccessMode, SqlValue},
    pool::{ConnectionPool, LentConnection},
    postgres::PostgresServer,
    sqlite,
};
use crate::{
    config::{Problem, Settings},
    store::{Store, StoreResult, time_limit::within},
};

pub struct SqlStore {
    pub(super) engine: Engine,
    pub(super) pool: Arc<ConnectionPool>,
    pub(super) timeout: Duration,
    pub(super) is_prepared: AtomicBool,
    /// Held by the call that prepares.
    pub(super) preparing: Mutex<()>,
}

impl SqlStore {
    pub fn sqlite(settings: &Settings) -> Result<Self, Problem> {
        let path = std::path::absolute(&settings.sqlite.path);
        Ok(Self::file(path.map_err(|error| settings.problem("sqlite.path", error))?, settings))
    }

    pub fn in_memory(settings: &Settings) -> Result<Self, Problem> {
        Ok(Self::new(Engine::Memory(sqlite::MemoryDatabase::new().into()), settings))
    }

    pub fn postgres(settings: &Settings) -> Result<Self, Problem> {
        Ok(Self::new(Engine::Postgres(PostgresServer::new(settings)?.into()), settings))
    }

    pub(super) fn file(path: PathBuf, settings: &Settings) -> Self {
        Self::new(Engine::File(sqlite::File::new(path).into()), settings)
    }

    fn new(engine: Engine, settings: &Settings) -> Self {
        let sqlite = &settings.sqlite;
        let postgres = &settings.postgres;
        let (prefix, size, writers) = match engine {
            // SQLite takes one writer at a time. A queue here is fairer and quicker than its own retries.
            Engine::File(_) => (&sqlite.table_prefix, 3, 1),
            Engine::Memory(_) => (&sqlite.table_prefix, 1, 1),
            // One is kept for reads, so that the log is still followed while writes stall.
            Engine::Postgres(_) => {
                (&postgres.table_prefix, postgres.connections, postgres.connections.saturating_sub(1).max(1))
            }
        };
        Self {
            pool: ConnectionPool::new(engine.clone(), prefix, size, writers).into(),
            engine,
            timeout: settings.store_timeout.get(),
            is_prepared: AtomicBool::new(false),
            preparing: Mutex::default(),
        }
    }

    /// Runs one statement that only reads.
    pub(super) async fn read(&self, sql: &str, values: &[SqlValue<'_>]) -> StoreResult<Vec<AnyRow>> {
        self.prepare().await?;
        within(self.timeout, self.peek(sql, values)).await
    }

    /// A quicker `read` for a statement whose values are numbers. Every gateway reads the log all the time.
    pub(super) async fn read_alone(&self, sql: &str, values: &[u64]) -> StoreResult<Vec<AnyRow>> {
        self.prepare().await?;
        within(self.timeout, self.pool.read_alone(sql, values)).await
    }

    /// Reads the database as it is, which is neither created nor migrated, and with no time limit of its own.
    pub async fn peek(&self, sql: &str, values: &[SqlValue<'_>]) -> StoreResult<Vec<AnyRow>> {
        self.pool.run(AccessMode::Read, sql, values).await
    }

    /// Runs one statement that writes, and gives the rows that it returns.
    pub(super) async fn write(&self, sql: &str, values: &[SqlValue<'_>]) -> StoreResult<Vec<AnyRow>> {
        self.prepare().await?;
        within(self.timeout, self.pool.run(AccessMode::Write, sql, values)).await
    }

    /// Begins a transaction. Dropping the connection rolls it back.
    pub(super) async fn begin(&self) -> StoreResult<LentConnection<'_>> {
        self.pool.begin(AccessMode::Write).await
    }
}

impl Drop for SqlStore {
    fn drop(&mut self) {
        if let (Engine::File(_), Ok(runtime)) = (&self.engine, Handle::try_current()) {
            let pool = self.pool.clone();
            runtime.spawn(async move { pool.close().await });
        }
    }
}
