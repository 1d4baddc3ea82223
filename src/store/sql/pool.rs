//! Connections that are used again only after a call that went well.
//!
//! sqlx's pool takes back a connection whose call timed out and waits for it to answer, so a server that goes
//! silent uses that pool up for good. It also keeps connections to a server that has turned read-only.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use sqlx::{
    AnyConnection, AssertSqlSafe, ConnectOptions,
    any::{AnyConnectOptions, AnyRow},
};
use tokio::sync::{Semaphore, SemaphorePermit};

use crate::store::{StoreError, StoreResult};

/// Firewalls forget connections that are quiet for long.
const MAX_IDLE: Duration = Duration::from_secs(60);

pub struct Pool {
    options: AnyConnectOptions,
    /// Replaces `{p}` in every statement. The settings allow it only letters, digits and `_`.
    table_prefix: String,
    idle: Mutex<Vec<(AnyConnection, Instant)>>,
    permits: Semaphore,
}

/// Closes when dropped, unless it is released.
pub struct Connection<'a> {
    inner: AnyConnection,
    loan: Loan<'a>,
}

struct Loan<'a> {
    pool: &'a Pool,
    went_well: bool,
    _permit: SemaphorePermit<'a>,
}

#[derive(Clone, Copy)]
pub enum Value<'a> {
    Text(&'a str),
    Number(u64),
}

impl Pool {
    pub fn new(options: AnyConnectOptions, table_prefix: &str, size: usize) -> Self {
        Self { options, table_prefix: table_prefix.into(), idle: Mutex::default(), permits: Semaphore::new(size) }
    }

    pub async fn take(&self) -> StoreResult<Connection<'_>> {
        let permit = self.permits.acquire().await.map_err(|error| StoreError::Unavailable(error.to_string()))?;
        let reused = {
            let mut idle = self.idle();
            idle.retain(|(_, since)| since.elapsed() < MAX_IDLE);
            idle.pop()
        };
        let inner = match reused {
            Some((connection, _)) => connection,
            None => self.connect().await?,
        };
        Ok(Connection { inner, loan: Loan { pool: self, went_well: false, _permit: permit } })
    }

    pub async fn connect(&self) -> StoreResult<AnyConnection> {
        let mut connection = self.options.connect().await?;
        if self.options.database_url.scheme() == "sqlite" {
            // What was acknowledged is on the disk, also if the power fails.
            sqlx::raw_sql("PRAGMA synchronous = FULL").execute(&mut connection).await?;
        }
        Ok(connection)
    }

    fn idle(&self) -> MutexGuard<'_, Vec<(AnyConnection, Instant)>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Connection<'_> {
    pub async fn query(&mut self, sql: &str, values: &[Value<'_>]) -> StoreResult<Vec<AnyRow>> {
        let mut query = sqlx::query(self.with_prefix(sql));
        for value in values {
            query = match *value {
                // PostgreSQL refuses a NUL in text, which would make a bad login look like an outage.
                Value::Text(text) => query.bind(text.replace('\0', "\u{FFFD}")),
                Value::Number(number) => query.bind(i64::try_from(number).unwrap_or(i64::MAX)),
            };
        }
        Ok(query.fetch_all(&mut self.inner).await?)
    }

    /// Runs statements that take no values.
    pub async fn script(&mut self, sql: &str) -> StoreResult<()> {
        sqlx::raw_sql(self.with_prefix(sql)).execute(&mut self.inner).await?;
        Ok(())
    }

    pub async fn commit(mut self) -> StoreResult<()> {
        self.script("COMMIT").await.map(|()| self.release())
    }

    pub async fn roll_back(mut self) -> StoreResult<()> {
        self.script("ROLLBACK").await.map(|()| self.release())
    }

    pub fn release(self) {
        let Self { inner, mut loan } = self;
        loan.went_well = true;
        loan.pool.idle().push((inner, Instant::now()));
    }

    fn with_prefix(&self, sql: &str) -> AssertSqlSafe<String> {
        AssertSqlSafe(sql.replace("{p}", &self.loan.pool.table_prefix))
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        // What broke one connection has most likely broken the others, and each would fail a call of its own.
        if !self.went_well {
            self.pool.idle().clear();
        }
    }
}

impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Self::Text(text)
    }
}

impl<'a> From<&'a String> for Value<'a> {
    fn from(text: &'a String) -> Self {
        Self::Text(text)
    }
}

impl From<u64> for Value<'_> {
    fn from(number: u64) -> Self {
        Self::Number(number)
    }
}
