//! The transaction around a call, also one that only reads.
//!
//! A statement is sent in two steps, its text and then its values. Between transactions a pooler may give the server's
//! connection to another client, whose text would then run with our values, and find no row. Within one it may not.

use std::time::Duration;

use sqlx::{AssertSqlSafe, PgConnection, Row};
use tokio::time::Instant;

use crate::store::time_limit::deadline;

/// A gateway that vanishes must not keep its locks from the others.
const MAX_SILENCE: Duration = Duration::from_secs(10);

/// A transaction, identified by the server's process and the microsecond at which it began.
#[derive(Clone, Copy)]
pub struct Transaction {
    process: i32,
    start: i64,
    /// When it began by our clock, which is no earlier than it began at the server.
    begun: Instant,
}

impl Transaction {
    pub async fn begin(connection: &mut PgConnection) -> sqlx::Result<Self> {
        let left = deadline().map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let statement = statement_timeout();
        let silence = left.map_or(MAX_SILENCE, |left| MAX_SILENCE.min(left + Duration::from_secs(1))).as_millis();
        let sql = format!(
            "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_backend_pid(), {}, \
             set_config('statement_timeout', '{statement}', true), \
             set_config('idle_in_transaction_session_timeout', '{silence}', true)",
            microseconds("now()")
        );
        let rows = sqlx::raw_sql(AssertSqlSafe(sql)).fetch_all(connection).await?;
        let row = rows.first().ok_or(sqlx::Error::RowNotFound)?;
        Ok(Self { process: row.try_get(0)?, start: row.try_get(1)?, begun: Instant::now() })
    }

    /// The server refuses if this is not the transaction that began, or if the commit reaches it after the deadline.
    pub async fn commit(self, connection: &mut PgConnection) -> sqlx::Result<()> {
        let Self { process, start, begun } = self;
        let is_late = deadline().map_or("false".into(), |deadline| {
            let allowed = deadline.saturating_duration_since(begun).as_micros();
            format!("{} - {start} > {allowed}", microseconds("clock_timestamp()"))
        });
        // Plain SQL raises an error only by such a means as a cast that fails.
        let sql = format!(
            "SELECT CASE WHEN pg_backend_pid() <> {process} OR {} <> {start} \
             THEN 'doorkeeper: a pooler did not keep the statements of one transaction together' \
             WHEN {is_late} THEN 'doorkeeper: the commit came after storeTimeout' ELSE '0' END::integer; COMMIT",
            microseconds("now()")
        );
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(connection).await.map(drop)
    }

    /// A statement that gives a row if the server is working on this transaction.
    pub fn find_running(self) -> String {
        let Self { process, start, .. } = self;
        format!(
            "SELECT 1 FROM pg_stat_activity WHERE pid = {process} AND state = 'active' AND {} = {start}",
            microseconds("xact_start")
        )
    }
}

/// In milliseconds: a little less than is left, so that the server's reason still reaches the caller. 0 is no limit.
pub fn statement_timeout() -> u128 {
    let left = deadline().map(|deadline| deadline.saturating_duration_since(Instant::now()));
    left.map_or(0, |left| (left.as_millis() * 9 / 10).clamp(1, i32::MAX as u128))
}

fn microseconds(time: &str) -> String {
    format!("(extract(epoch FROM {time}) * 1000000)::bigint")
}
