//! SQLite and PostgreSQL, which share their statements.

mod accounts;
mod credentials;
mod log;
mod pool;
mod schema;
mod sessions;
mod tallies;
mod transfer;

use std::{path::PathBuf, str::FromStr, time::Duration};

use async_trait::async_trait;
use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use sqlx::{
    AnyConnection, Row,
    any::{AnyConnectOptions, AnyRow},
    postgres::{PgConnectOptions, PgListener},
};
use tokio::sync::{Mutex, OnceCell};

use self::pool::{Connection, Pool, Value};
use super::{Store, StoreError, StoreResult, within};
use crate::config::{Problem, Settings};

const SWEEP_BATCH: u64 = 1000;

pub struct Sql {
    engine: Engine,
    readers: Pool,
    /// SQLite takes one writer at a time. A queue here is fairer and quicker than its own retries.
    writers: Option<Pool>,
    timeout: Duration,
    prepared: OnceCell<()>,
}

enum Engine {
    File(PathBuf),
    /// The database lasts as long as one connection to it does.
    Memory(Mutex<Option<AnyConnection>>),
    Postgres(Box<Postgres>),
}

struct Postgres {
    options: PgConnectOptions,
    channel: String,
    listener: Mutex<Option<PgListener>>,
}

impl Sql {
    pub fn sqlite(settings: &Settings) -> Result<Self, Problem> {
        let path =
            std::path::absolute(&settings.sqlite.path).map_err(|error| settings.problem("sqlite.path", error))?;
        let url = format!("sqlite:{}", percent_encode(path.as_os_str().as_encoded_bytes(), NON_ALPHANUMERIC));
        let options = options(&url, "sqlite.path", settings)?;
        let pool = |size| Pool::new(options.clone(), &settings.sqlite.table_prefix, size);
        Ok(Self::new(Engine::File(path), pool(2), Some(pool(1)), settings))
    }

    pub fn in_memory(settings: &Settings) -> Result<Self, Problem> {
        let url = format!("sqlite:file:{}?mode=memory&cache=shared", uuid::Uuid::new_v4());
        let pool = Pool::new(options(&url, "tokenStore", settings)?, &settings.sqlite.table_prefix, 1);
        Ok(Self::new(Engine::Memory(Mutex::default()), pool, None, settings))
    }

    pub fn postgres(settings: &Settings) -> Result<Self, Problem> {
        let wrong =
            || settings.problem("postgres.url", "expected a URL such as postgres://user:password@host/database");
        let url = settings.postgres.url.as_ref().map(|url| url.expose().trim());
        let url = url.filter(|url| url.starts_with("postgres://") || url.starts_with("postgresql://"));
        let url = url.ok_or_else(wrong)?;
        let prefix = &settings.postgres.table_prefix;
        let engine = Engine::Postgres(Box::new(Postgres {
            options: url.parse().map_err(|_| wrong())?,
            channel: format!("{prefix}_revocations"),
            listener: Mutex::default(),
        }));
        let pool = Pool::new(options(url, "postgres.url", settings)?, prefix, settings.postgres.connections);
        Ok(Self::new(engine, pool, None, settings))
    }

    fn new(engine: Engine, readers: Pool, writers: Option<Pool>, settings: &Settings) -> Self {
        Self { engine, readers, writers, timeout: settings.store_timeout.get(), prepared: OnceCell::new() }
    }

    fn writers(&self) -> &Pool {
        self.writers.as_ref().unwrap_or(&self.readers)
    }

    /// Runs one statement that only reads.
    async fn read(&self, sql: &str, values: &[Value<'_>]) -> StoreResult<Vec<AnyRow>> {
        self.run(&self.readers, sql, values).await
    }

    /// Runs one statement that writes, and gives the rows that it returns.
    async fn write(&self, sql: &str, values: &[Value<'_>]) -> StoreResult<Vec<AnyRow>> {
        self.run(self.writers(), sql, values).await
    }

    async fn run(&self, pool: &Pool, sql: &str, values: &[Value<'_>]) -> StoreResult<Vec<AnyRow>> {
        self.prepare().await?;
        within(self.timeout, async {
            let mut connection = pool.take().await?;
            let rows = connection.query(sql, values).await?;
            connection.release();
            Ok(rows)
        })
        .await
    }

    /// Begins a transaction. Dropping the connection rolls it back.
    async fn begin(&self) -> StoreResult<Connection<'_>> {
        let mut connection = self.writers().take().await?;
        let begin = match self.engine {
            // A gateway that vanishes must not keep its locks from the others.
            Engine::Postgres(_) => {
                "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '10s'"
            }
            Engine::File(_) | Engine::Memory(_) => "BEGIN IMMEDIATE",
        };
        connection.script(begin).await?;
        Ok(connection)
    }
}

#[async_trait]
impl Store for Sql {
    async fn prepare(&self) -> StoreResult<()> {
        if self.prepared.initialized() {
            return Ok(());
        }
        within(self.timeout, self.prepared.get_or_try_init(|| self.migrate())).await.copied()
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
        // PostgreSQL's codes for a refused login, a missing database and missing rights.
        let code = error.as_database_error().and_then(|error| error.code());
        match code.as_deref() {
            Some("28000" | "28P01" | "3D000" | "42501") => Self::Unusable(error.to_string()),
            _ => Self::Unavailable(error.to_string()),
        }
    }
}

/// What the settings of these stores say to no effect.
pub fn warnings(_settings: &Settings) -> Vec<Problem> {
    Vec::new()
}

fn options(url: &str, key: &str, settings: &Settings) -> Result<AnyConnectOptions, Problem> {
    sqlx::any::install_default_drivers();
    let options = AnyConnectOptions::from_str(url).map_err(|error| settings.problem(key, error))?;
    Ok(sqlx::ConnectOptions::disable_statement_logging(options))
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
