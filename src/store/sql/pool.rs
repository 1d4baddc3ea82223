//! A bounded number of connections, each lent for one transaction.
//!
//! sqlx's pool takes back a connection whose call timed out and waits for it to answer, so a server that goes
//! silent uses that pool up for good. It also keeps connections to a server that has turned read-only.

use std::{
    pin::pin,
    sync::{Arc, Mutex, MutexGuard},
    time::{Duration, Instant},
};

use sqlx::any::AnyRow;
use tokio::{
    runtime::Handle,
    sync::{OnceCell, OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

use super::{
    engine::Engine,
    link::{AccessMode, DatabaseLink, SqlValue},
    postgres::PostgresServer,
};
use crate::{
    store::{StoreError, StoreResult},
    telemetry::metrics::lock,
};

/// Firewalls forget connections that are quiet for long.
const MAX_IDLE: Duration = Duration::from_secs(60);
/// How long a server gets to end a call that was given up, before its connection is in doubt.
const GRACE: Duration = Duration::from_millis(250);
/// How long closing waits for the calls that are under way.
const LAST_CALLS: Duration = Duration::from_secs(10);

/// The pools that may have a file open.
static OPEN: Mutex<Vec<Arc<ConnectionPool>>> = Mutex::new(Vec::new());

pub struct ConnectionPool {
    pub engine: Engine,
    pub table_prefix: Arc<str>,
    size: usize,
    idle: Mutex<Vec<(DatabaseLink, Instant)>>,
    permits: Arc<Semaphore>,
    write_permits: Arc<Semaphore>,
    closed: OnceCell<()>,
}

/// A connection that is lent for one transaction. Dropping it rolls the transaction back.
pub struct LentConnection<'a> {
    pool: &'a Arc<ConnectionPool>,
    loan: Option<Loan>,
}

struct Loan {
    link: DatabaseLink,
    _permits: (OwnedSemaphorePermit, Option<OwnedSemaphorePermit>),
}

impl ConnectionPool {
    /// Up to `writers` of its `size` connections write at a time.
    pub fn new(engine: Engine, table_prefix: &str, size: usize, writers: usize) -> Self {
        Self {
            engine,
            table_prefix: table_prefix.into(),
            size,
            idle: Mutex::default(),
            permits: Semaphore::new(size).into(),
            write_permits: Semaphore::new(writers).into(),
            closed: OnceCell::new(),
        }
    }

    pub async fn begin(self: &Arc<Self>, access: AccessMode) -> StoreResult<LentConnection<'_>> {
        let acquire = async |permits: &Arc<Semaphore>| {
            permits.clone().acquire_owned().await.map_err(|error| StoreError::Unavailable(error.to_string()))
        };
        let write_permit = if access == AccessMode::Write { Some(acquire(&self.write_permits).await?) } else { None };
        let permit = acquire(&self.permits).await?;
        let (link, is_reused) = match self.reuse() {
            Some(link) => (link, true),
            None => (self.connect().await?, false),
        };
        let mut connection = LentConnection { pool: self, loan: Some(Loan { link, _permits: (permit, write_permit) }) };
        let link = connection.link()?;
        match link.begin(access).await {
            // A server or a pooler may have closed it while it was idle, and nothing of the call has been sent yet.
            Err(_) if is_reused && link.is_broken && matches!(self.engine, Engine::Postgres(_)) => {
                self.idle().clear();
                *link = self.connect().await?;
                link.begin(access).await?;
            }
            begun => begun?,
        }
        Ok(connection)
    }

    /// Runs one statement, in a transaction of its own.
    pub async fn run(
        self: &Arc<Self>,
        access: AccessMode,
        sql: &str,
        values: &[SqlValue<'_>],
    ) -> StoreResult<Vec<AnyRow>> {
        let mut connection = self.begin(access).await?;
        let rows = connection.query(sql, values).await?;
        connection.commit().await.map(|()| rows)
    }

    /// Runs one statement that reads, in one round trip.
    pub async fn read_alone(self: &Arc<Self>, sql: &str, values: &[u64]) -> StoreResult<Vec<AnyRow>> {
        let mut connection = self.begin(AccessMode::ReadAlone).await?;
        let link = connection.link()?;
        let rows = match link.read_alone(sql, values).await {
            // The connection may have been closed while it was idle, and a read can be repeated.
            Err(_) if link.is_broken && matches!(self.engine, Engine::Postgres(_)) => {
                self.idle().clear();
                *link = self.connect().await?;
                link.read_alone(sql, values).await?
            }
            rows => rows?,
        };
        connection.release();
        Ok(rows)
    }

    /// Lets the calls that are under way end, and closes every connection. Later calls wait in vain.
    pub async fn close(self: &Arc<Self>) {
        let close = async || {
            let all = self.permits.acquire_many(u32::try_from(self.size).unwrap_or(u32::MAX));
            if let Ok(Ok(permits)) = timeout(LAST_CALLS, all).await {
                permits.forget();
            }
            let idle = std::mem::take(&mut *self.idle());
            for (link, _) in idle {
                let _ = timeout(LAST_CALLS, link.close()).await;
            }
            if let Engine::File(file) = &self.engine {
                file.close().await;
                forget(self);
            }
        };
        self.closed.get_or_init(close).await;
    }

    fn reuse(&self) -> Option<DatabaseLink> {
        let mut idle = self.idle();
        if matches!(self.engine, Engine::Postgres(_)) {
            idle.retain(|(_, since)| since.elapsed() < MAX_IDLE);
        }
        idle.pop().map(|(link, _)| link)
    }

    async fn connect(self: &Arc<Self>) -> StoreResult<DatabaseLink> {
        if matches!(self.engine, Engine::File(_)) {
            remember(self);
        }
        DatabaseLink::open(&self.engine, &self.table_prefix).await
    }

    fn put_back(&self, loan: Loan) {
        self.idle().push((loan.link, Instant::now()));
    }

    /// Ends a call that failed or was given up. Its place stays taken for as long as the database works on it.
    async fn settle(self: Arc<Self>, mut loan: Loan) {
        match &self.engine {
            Engine::Postgres(postgres) if self.recovers(&mut loan.link, postgres).await => self.put_back(loan),
            Engine::Postgres(_) => {}
            Engine::File(_) | Engine::Memory(_) => loan.link.close().await,
        }
    }

    /// Says whether the connection is fit for another call.
    async fn recovers(&self, link: &mut DatabaseLink, postgres: &Arc<PostgresServer>) -> bool {
        let transaction = link.transaction();
        let mut rolled_back = pin!(async {
            // The first answer may be the error of the statement that was cut off.
            while !link.is_broken && link.roll_back().await.is_err() {}
            !link.is_broken
        });
        let in_time = timeout(GRACE, &mut rolled_back).await;
        if in_time == Ok(true) {
            return true;
        }
        // What broke one connection has most likely broken the others, and each would fail a call of its own.
        self.idle().clear();
        match (in_time, transaction) {
            (Err(_), Some(transaction)) => tokio::select! {
                is_fit = rolled_back => is_fit,
                () = postgres.await_end_of(transaction) => false,
            },
            _ => false,
        }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<(DatabaseLink, Instant)>> {
        lock(&self.idle)
    }
}

impl LentConnection<'_> {
    pub async fn query(&mut self, sql: &str, values: &[SqlValue<'_>]) -> StoreResult<Vec<AnyRow>> {
        self.link()?.query(sql, values).await
    }

    /// Runs statements that take no values.
    pub async fn script(&mut self, sql: &str) -> StoreResult<()> {
        self.link()?.script(sql).await
    }

    /// The format of the tables, or 0 if there are none.
    pub async fn format(&mut self) -> StoreResult<u64> {
        self.link()?.format().await
    }

    /// What was read counts only once this has succeeded.
    pub async fn commit(mut self) -> StoreResult<()> {
        self.link()?.commit().await.map(|()| self.release())
    }

    pub async fn roll_back(mut self) -> StoreResult<()> {
        self.link()?.roll_back().await.map(|()| self.release())
    }

    fn release(mut self) {
        if let Some(loan) = self.loan.take() {
            self.pool.put_back(loan);
        }
    }

    fn link(&mut self) -> StoreResult<&mut DatabaseLink> {
        let link = self.loan.as_mut().map(|loan| &mut loan.link);
        link.ok_or_else(|| StoreError::Unavailable("the transaction has ended".into()))
    }
}

impl Drop for LentConnection<'_> {
    fn drop(&mut self) {
        if let (Some(loan), Ok(runtime)) = (self.loan.take(), Handle::try_current()) {
            runtime.spawn(self.pool.clone().settle(loan));
        }
    }
}

/// Closes every file that this process has opened.
pub async fn close_files() {
    let pools = lock(&OPEN).clone();
    for pool in pools {
        pool.close().await;
    }
}

pub fn remember(pool: &Arc<ConnectionPool>) {
    let mut open = lock(&OPEN);
    if !open.iter().any(|other| Arc::ptr_eq(pool, other)) {
        open.push(pool.clone());
    }
}

fn forget(pool: &Arc<ConnectionPool>) {
    lock(&OPEN).retain(|other| !Arc::ptr_eq(pool, other));
}
