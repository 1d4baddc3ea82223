//! SQLite and PostgreSQL, which share their statements.

mod accounts;
mod credentials;
mod link;
mod log;
mod pool;
mod postgres;
mod schema;
mod sessions;
mod sqlite;
mod tallies;
mod transfer;

use std::{
    path::PathBuf,
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use async_trait::async_trait;
use sqlx::{Row, any::AnyRow};
use tokio::{runtime::Handle, sync::Mutex};

pub use self::sqlite::{back_up, close_files, restore};
use self::{
    link::Access,
    pool::{Connection, Pool, Value},
    postgres::Postgres,
};
use super::{Account, Finding, Store, StoreError, StoreResult, within};
use crate::config::{Problem, Settings, StoreKind};

const SWEEP_BATCH: u64 = 1000;
/// Of PgBouncer, which has one code for these and for its outages.
const LASTING_REFUSALS: [&str; 5] = [
    "authentication failed",
    "no such database",
    "no such user",
    "unsupported startup parameter",
    "not allowed in statement pooling mode",
];

pub struct Sql {
    engine: Engine,
    pool: Arc<Pool>,
    timeout: Duration,
    is_prepared: AtomicBool,
    /// Held by the call that prepares.
    preparing: Mutex<()>,
}

#[derive(Clone)]
enum Engine {
    File(Arc<sqlite::File>),
    Memory(Arc<sqlite::Memory>),
    Postgres(Arc<Postgres>),
}

impl Sql {
    pub fn sqlite(settings: &Settings) -> Result<Self, Problem> {
        let path = std::path::absolute(&settings.sqlite.path);
        Ok(Self::file(path.map_err(|error| settings.problem("sqlite.path", error))?, settings))
    }

    pub fn in_memory(settings: &Settings) -> Result<Self, Problem> {
        Ok(Self::new(Engine::Memory(sqlite::Memory::new().into()), settings))
    }

    pub fn postgres(settings: &Settings) -> Result<Self, Problem> {
        Ok(Self::new(Engine::Postgres(Postgres::new(settings)?.into()), settings))
    }

    fn file(path: PathBuf, settings: &Settings) -> Self {
        Self::new(Engine::File(sqlite::File::new(path).into()), settings)
    }

    fn new(engine: Engine, settings: &Settings) -> Self {
        let (sqlite, postgres) = (&settings.sqlite, &settings.postgres);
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
            pool: Pool::new(engine.clone(), prefix, size, writers).into(),
            engine,
            timeout: settings.store_timeout.get(),
            is_prepared: AtomicBool::new(false),
            preparing: Mutex::default(),
        }
    }

    /// Runs one statement that only reads.
    async fn read(&self, sql: &str, values: &[Value<'_>]) -> StoreResult<Vec<AnyRow>> {
        self.prepare().await?;
        within(self.timeout, self.peek(sql, values)).await
    }

    /// The same for a statement whose values are numbers, which is quicker. Every gateway reads the log all the time.
    async fn read_alone(&self, sql: &str, values: &[u64]) -> StoreResult<Vec<AnyRow>> {
        self.prepare().await?;
        within(self.timeout, self.pool.read_alone(sql, values)).await
    }

    /// Reads the database as it is, which is neither created nor migrated, and with no time limit of its own.
    pub(super) async fn peek(&self, sql: &str, values: &[Value<'_>]) -> StoreResult<Vec<AnyRow>> {
        self.pool.run(Access::Read, sql, values).await
    }

    /// Runs one statement that writes, and gives the rows that it returns.
    async fn write(&self, sql: &str, values: &[Value<'_>]) -> StoreResult<Vec<AnyRow>> {
        self.prepare().await?;
        within(self.timeout, self.pool.run(Access::Write, sql, values)).await
    }

    /// Begins a transaction. Dropping the connection rolls it back.
    async fn begin(&self) -> StoreResult<Connection<'_>> {
        self.pool.begin(Access::Write).await
    }
}

impl Drop for Sql {
    fn drop(&mut self) {
        if let (Engine::File(_), Ok(runtime)) = (&self.engine, Handle::try_current()) {
            let pool = self.pool.clone();
            runtime.spawn(async move { pool.close().await });
        }
    }
}

#[async_trait]
impl Store for Sql {
    async fn prepare(&self) -> StoreResult<()> {
        self.migrate_once().await
    }

    async fn diagnose(&self) -> StoreResult<Vec<Finding>> {
        match &self.engine {
            Engine::File(file) => sqlite::diagnose(self, file).await,
            Engine::Memory(_) => Ok(Vec::new()),
            Engine::Postgres(postgres) => {
                let mut connection = within(self.timeout, self.pool.begin(Access::Read)).await?;
                // Many statements, of which the server gives each the time of one call.
                within(self.timeout.saturating_mul(3), async {
                    let findings = postgres::diagnose(postgres, &mut connection).await?;
                    connection.commit().await.map(|()| findings)
                })
                .await
            }
        }
    }

    async fn peek_format(&self) -> StoreResult<u64> {
        within(self.timeout, self.stored_format()).await
    }

    async fn peek_accounts(&self, uids: &[&str], keys: &[&str]) -> StoreResult<Vec<Account>> {
        within(self.timeout, self.accounts_among(uids, keys)).await
    }

    async fn close(&self) -> StoreResult<()> {
        self.pool.close().await;
        Ok(())
    }

    async fn sweep(&self, now: u64) -> StoreResult<bool> {
        let mut more = false;
        for (table, key, is_over) in [
            ("sessions", "id", "expires_at <= $1"),
            ("sessions", "id", "opened < (SELECT sessions_from FROM {p}_state) AND $1 > 0"),
            ("revocations", "number", "keep_until <= $1"),
            ("tallies", "name", "ends_at <= $1"),
            ("api_keys", "id", "expires_at <= $1"),
        ] {
            // The outer test spares a row that was renewed after the inner one picked it.
            let sql = format!(
                "DELETE FROM {{p}}_{table} WHERE {is_over} AND {key} IN \
                 (SELECT {key} FROM {{p}}_{table} WHERE {is_over} LIMIT {SWEEP_BATCH}) RETURNING {key}"
            );
            more |= self.write(&sql, &[now.into()]).await?.len() as u64 == SWEEP_BATCH;
        }
        Ok(more)
    }

    async fn note(&self, name: &str) -> StoreResult<Option<String>> {
        let rows = self.read("SELECT note FROM {p}_notes WHERE name = $1", &[name.into()]).await?;
        Ok(rows.first().map(|row| row.try_get(0)).transpose()?)
    }

    async fn set_note(&self, name: &str, text: &str) -> StoreResult<()> {
        let sql = "INSERT INTO {p}_notes (name, note) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET note = $2";
        self.write(sql, &[name.into(), text.into()]).await.map(drop)
    }

    async fn note_or(&self, name: &str, text: &str) -> StoreResult<String> {
        if let Some(note) = self.note(name).await? {
            return Ok(note);
        }
        let sql = "INSERT INTO {p}_notes AS n (name, note) VALUES ($1, $2) \
                   ON CONFLICT (name) DO UPDATE SET note = n.note RETURNING note";
        Ok(only(&self.write(sql, &[name.into(), text.into()]).await?)?.try_get(0)?)
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        let of_database = error.as_database_error();
        // The driver's own text ends with a line of the server's source code.
        let text =
            of_database.map_or_else(|| error.to_string(), |error| format!("the database says: {}", error.message()));
        let code = of_database.and_then(|error| error.code());
        match code.as_deref() {
            // PostgreSQL's codes for a refused login, a missing database and missing rights.
            Some("28000" | "28P01" | "3D000" | "42501") => Self::Unusable(text),
            Some("08P01") if LASTING_REFUSALS.iter().any(|reason| text.contains(reason)) => Self::Unusable(text),
            _ => Self::Unavailable(text),
        }
    }
}

/// What the settings of these stores say to no effect.
pub fn warnings(settings: &Settings) -> Vec<Problem> {
    match settings.uses_store(StoreKind::Postgres) {
        true => postgres::warnings(settings),
        false => Vec::new(),
    }
}

fn number(row: &AnyRow, column: usize) -> StoreResult<u64> {
    Ok(row.try_get::<i64, _>(column)?.try_into().unwrap_or(0))
}

fn record<T: serde::de::DeserializeOwned>(row: &AnyRow, column: usize) -> StoreResult<T> {
    super::decode(&row.try_get::<String, _>(column)?)
}

/// The row of a statement that always gives one.
fn only(rows: &[AnyRow]) -> StoreResult<&AnyRow> {
    rows.first().ok_or_else(|| StoreError::Unusable("a table has lost its row. Restore a backup".into()))
}
