//! Preparing, sweeping and inspecting an SQL store, and its notes.

use async_trait::async_trait;
use sqlx::Row;

use super::{SqlStore, diagnosis, engine::Engine, link::AccessMode, rows::only};
use crate::store::{Account, Finding, Store, StoreResult, time_limit::within};

pub(super) const SWEEP_BATCH: u64 = 1000;
const NOTE: &str = "SELECT note FROM {p}_notes WHERE name = $1";

#[async_trait]
impl Store for SqlStore {
    async fn prepare(&self) -> StoreResult<()> {
        self.migrate_once().await
    }

    async fn diagnose(&self) -> StoreResult<Vec<Finding>> {
        match &self.engine {
            Engine::File(file) => diagnosis::sqlite::diagnose(self, file).await,
            Engine::Memory(_) => Ok(Vec::new()),
            Engine::Postgres(postgres) => {
                let mut connection = within(self.timeout, self.pool.begin(AccessMode::Read)).await?;
                // Many statements, of which the server gives each the time of one call.
                within(self.timeout.saturating_mul(3), async {
                    let findings = diagnosis::postgres::diagnose(postgres, &mut connection).await?;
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

    async fn peek_note(&self, name: &str) -> StoreResult<Option<String>> {
        if self.peek_format().await? == 0 {
            return Ok(None);
        }
        let rows = within(self.timeout, self.peek(NOTE, &[name.into()])).await?;
        Ok(rows.first().map(|row| row.try_get(0)).transpose()?)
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
            ("links", "id", "expires_at <= $1"),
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
        let rows = self.read(NOTE, &[name.into()]).await?;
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
