//! One connection to either database, and the statements that run on it.

use std::sync::Arc;

use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection, any::AnyRow};
use tokio::time::Instant;

use super::{
    engine::Engine,
    postgres::{Transaction, statement_timeout},
    rows::{number, only},
    sqlite::is_busy,
};
use crate::store::{StoreError, StoreResult, time_limit::deadline};

/// PostgreSQL's code for a statement that it cancelled.
const CANCELLED: &str = "57014";

pub struct DatabaseLink {
    driver: Driver,
    /// Replaces `{p}` in every statement. The settings allow it only letters, digits and `_`.
    table_prefix: Arc<str>,
    /// A call failed in a way that the next one on this connection might too.
    pub is_broken: bool,
}

enum Driver {
    Sqlite { connection: SqliteConnection, is_writing: bool },
    Postgres { connection: PgConnection, transaction: Option<Transaction> },
}

#[derive(Clone, Copy, PartialEq)]
pub enum AccessMode {
    Read,
    /// For [`DatabaseLink::read_alone`].
    ReadAlone,
    Write,
}

#[derive(Clone, Copy)]
pub enum SqlValue<'a> {
    Text(&'a str),
    Number(u64),
}

/// The drivers share no trait that would let this be a function.
macro_rules! fetch {
    ($query:expr, $values:expr, $connection:expr) => {{
        let query = $values.iter().fold($query, |query, value| match *value {
            // PostgreSQL refuses a NUL in text, which would make a bad login look like an outage.
            SqlValue::Text(text) => query.bind(text.replace('\0', "\u{FFFD}")),
            SqlValue::Number(number) => query.bind(i64::try_from(number).unwrap_or(i64::MAX)),
        });
        query.fetch_all($connection).await.and_then(|rows| rows.iter().map(AnyRow::try_from).collect())
    }};
}

impl DatabaseLink {
    pub async fn open(engine: &Engine, table_prefix: &Arc<str>) -> StoreResult<Self> {
        let connection = match engine {
            Engine::File(file) => file.connect().await?,
            Engine::Memory(memory) => memory.connect().await?,
            Engine::Postgres(postgres) => {
                let driver = Driver::Postgres { connection: postgres.connect().await?, transaction: None };
                return Ok(Self { driver, table_prefix: table_prefix.clone(), is_broken: false });
            }
        };
        let driver = Driver::Sqlite { connection, is_writing: false };
        Ok(Self { driver, table_prefix: table_prefix.clone(), is_broken: false })
    }

    /// A write is never sent by itself: it takes effect with the commit, which a caller who gave up does not send.
    pub async fn begin(&mut self, access: AccessMode) -> StoreResult<()> {
        let begun = match &mut self.driver {
            _ if access == AccessMode::ReadAlone => Ok(()),
            Driver::Sqlite { .. } if access == AccessMode::Read => Ok(()),
            Driver::Sqlite { connection, is_writing } => loop {
                *is_writing = true;
                match sqlx::raw_sql("BEGIN IMMEDIATE").execute(&mut *connection).await {
                    Err(error) if is_busy(&error) && deadline().is_some() => {}
                    begun => break begun.map(drop),
                }
            },
            Driver::Postgres { connection, transaction } => {
                Transaction::begin(connection).await.map(|begun| *transaction = Some(begun))
            }
        };
        self.judge(begun)
    }

    pub async fn query(&mut self, sql: &str, values: &[SqlValue<'_>]) -> StoreResult<Vec<AnyRow>> {
        let sql = self.with_prefix(sql);
        let rows = match &mut self.driver {
            Driver::Sqlite { connection, .. } => fetch!(sqlx::query(sql), values, connection),
            // Behind a pooler, a statement that is kept under a name may be another client's.
            Driver::Postgres { connection, .. } => fetch!(sqlx::query(sql).persistent(false), values, connection),
        };
        self.judge(rows)
    }

    /// Reads with a statement whose values are numbers. For PostgreSQL they are written into it, which makes it one
    /// message. No pooler can take that apart, so it needs no transaction of ours.
    pub async fn read_alone(&mut self, sql: &str, values: &[u64]) -> StoreResult<Vec<AnyRow>> {
        let places = values.iter().enumerate().rev();
        let inline = |sql: String, (at, value): (usize, &u64)| {
            sql.replace(&format!("${}", at + 1), &(*value).min(i64::MAX as u64).to_string())
        };
        let whole =
            format!("SET LOCAL statement_timeout = {}; {}", statement_timeout(), places.fold(sql.into(), inline));
        let whole = sqlx::raw_sql(self.with_prefix(&whole));
        let Driver::Postgres { connection, .. } = &mut self.driver else {
            return self.query(sql, &values.iter().copied().map(SqlValue::from).collect::<Vec<_>>()).await;
        };
        let rows = whole.fetch_all(connection).await.and_then(|rows| rows.iter().map(AnyRow::try_from).collect());
        self.judge(rows)
    }

    /// Runs statements that take no values.
    pub async fn script(&mut self, sql: &str) -> StoreResult<()> {
        let script = sqlx::raw_sql(self.with_prefix(sql));
        let done = match &mut self.driver {
            Driver::Sqlite { connection, .. } => script.execute(connection).await.map(drop),
            Driver::Postgres { connection, .. } => script.execute(connection).await.map(drop),
        };
        self.judge(done)
    }

    /// The format of the tables, or 0 if there are none.
    pub async fn format(&mut self) -> StoreResult<u64> {
        let find_state = match self.driver {
            Driver::Sqlite { .. } => "SELECT 1 FROM sqlite_master WHERE lower(name) = lower('{p}_state')",
            Driver::Postgres { .. } => {
                "SELECT 1 FROM pg_class WHERE relname = lower('{p}_state') AND pg_table_is_visible(oid)"
            }
        };
        if self.query(find_state, &[]).await?.is_empty() {
            return Ok(0);
        }
        number(only(&self.query("SELECT format FROM {p}_state", &[]).await?)?, 0)
    }

    pub async fn commit(&mut self) -> StoreResult<()> {
        // A process that was paused runs on before its timer is looked at.
        if deadline().is_some_and(|deadline| deadline <= Instant::now()) {
            return Err(StoreError::Unavailable("the call's time ran out before its commit".into()));
        }
        let committed = match &mut self.driver {
            Driver::Sqlite { is_writing: false, .. } => Ok(()),
            Driver::Sqlite { connection, is_writing } => {
                sqlx::raw_sql("COMMIT").execute(connection).await.map(|_| *is_writing = false)
            }
            Driver::Postgres { connection, transaction } => match *transaction {
                Some(begun) => begun.commit(connection).await.map(|()| *transaction = None),
                None => Ok(()),
            },
        };
        self.judge(committed)
    }

    pub async fn roll_back(&mut self) -> StoreResult<()> {
        self.script("ROLLBACK").await?;
        match &mut self.driver {
            Driver::Sqlite { is_writing, .. } => *is_writing = false,
            Driver::Postgres { transaction, .. } => *transaction = None,
        }
        Ok(())
    }

    /// The open transaction, on PostgreSQL.
    pub fn transaction(&self) -> Option<Transaction> {
        match self.driver {
            Driver::Sqlite { .. } => None,
            Driver::Postgres { transaction, .. } => transaction,
        }
    }

    /// On SQLite it returns once the file is let go, which a drop does not wait for.
    pub async fn close(self) {
        let _ = match self.driver {
            Driver::Sqlite { connection, .. } => connection.close().await,
            Driver::Postgres { connection, .. } => connection.close().await,
        };
    }

    fn with_prefix(&self, sql: &str) -> AssertSqlSafe<String> {
        AssertSqlSafe(sql.replace("{p}", &self.table_prefix))
    }

    fn judge<T>(&mut self, result: sqlx::Result<T>) -> StoreResult<T> {
        result.map_err(|error| {
            let code = error.as_database_error().and_then(|error| error.code());
            self.is_broken |= code.as_deref() != Some(CANCELLED);
            error.into()
        })
    }
}

impl<'a> From<&'a str> for SqlValue<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a> From<&'a String> for SqlValue<'a> {
    fn from(text: &'a String) -> Self {
        Self::Text(text)
    }
}

impl From<u64> for SqlValue<'_> {
    fn from(number: u64) -> Self {
        Self::Number(number)
    }
}
