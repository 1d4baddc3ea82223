//! The revocation log as a table.

use std::time::Duration;

use async_trait::async_trait;
use sqlx::any::AnyRow;

use super::{
    SqlStore,
    engine::Engine,
    link::AccessMode,
    pool::LentConnection,
    rows::{number, only, record},
};
use crate::store::{Revocation, RevocationLog, Scope, Store, StoreResult, json::encode, time_limit::within};

/// SQLite cannot tell one process of another's writes.
const POLL: Duration = Duration::from_millis(50);

#[async_trait]
impl RevocationLog for SqlStore {
    async fn counter(&self) -> StoreResult<u64> {
        number(only(&self.read_alone("SELECT counter FROM {p}_state", &[]).await?)?, 0)
    }

    async fn revoke(&self, scope: &Scope, until: u64, repeats: Option<u64>) -> StoreResult<Revocation> {
        self.prepare().await?;
        within(self.timeout, async {
            let mut transaction = self.begin().await?;
            let revocation = self.revoke_within(&mut transaction, scope, until, repeats).await?;
            transaction.commit().await?;
            Ok(revocation)
        })
        .await
    }

    async fn revocations(&self, from: u64, limit: usize) -> StoreResult<Vec<Revocation>> {
        let sql = "SELECT number, first_number, keep_until, scope FROM {p}_revocations \
                   WHERE number >= $1 ORDER BY number LIMIT $2";
        self.read_alone(sql, &[from, limit as u64]).await?.iter().map(revocation).collect()
    }

    async fn await_revocation(&self, _after: u64, patience: Duration) -> StoreResult<()> {
        match &self.engine {
            Engine::Postgres(postgres) => {
                let run = |sql: String| async move { self.pool.run(AccessMode::Read, &sql, &[]).await.map(drop) };
                postgres.await_notice(run, patience).await?;
            }
            Engine::File(_) => tokio::time::sleep(POLL.min(patience)).await,
            Engine::Memory(_) => tokio::time::sleep(patience).await,
        }
        Ok(())
    }

    async fn extend_horizon(&self, until: u64) -> StoreResult<()> {
        self.write("UPDATE {p}_state SET horizon = $1 WHERE horizon < $1", &[until.into()]).await.map(drop)
    }
}

impl SqlStore {
    /// The counter's row stays locked until the commit, so entries become visible in the order of their numbers.
    pub(super) async fn revoke_within(
        &self,
        transaction: &mut LentConnection<'_>,
        scope: &Scope,
        until: u64,
        repeats: Option<u64>,
    ) -> StoreResult<Revocation> {
        let next = match self.engine {
            Engine::Postgres(_) => "greatest(counter + 1, $1 + 1, (extract(epoch FROM now()) * 1000000)::bigint)",
            _ => "max(counter + 1, $1 + 1, CAST(unixepoch('subsec') * 1000000 AS INTEGER))",
        };
        let sql = format!("UPDATE {{p}}_state SET counter = {next} RETURNING counter, horizon");
        let rows = transaction.query(&sql, &[repeats.unwrap_or(0).into()]).await?;
        let (number, horizon) = (number(only(&rows)?, 0)?, number(only(&rows)?, 1)?);
        let first_number = repeats.unwrap_or(number);
        let until = until.max(horizon);
        match scope {
            Scope::Session { id } | Scope::UserSession { id, .. } => {
                transaction.query("DELETE FROM {p}_sessions WHERE id = $1", &[id.into()]).await?;
            }
            Scope::User { uid, keep } => {
                let sql = "DELETE FROM {p}_sessions WHERE uid = $1 AND id <> $2 AND opened < $3";
                transaction
                    .query(sql, &[uid.into(), keep.as_deref().unwrap_or("").into(), first_number.into()])
                    .await?;
            }
            // However many there are, they end in one write. The sweep deletes them.
            Scope::LoginTokens | Scope::Everyone => {
                let sql = "UPDATE {p}_state SET sessions_from = $1 WHERE sessions_from < $1";
                transaction.query(sql, &[first_number.into()]).await?;
            }
            Scope::ApiKey { .. } | Scope::UserTokens { .. } | Scope::UserRecord { .. } => {}
        }
        let fence = scope.fence();
        let text = encode(scope)?;
        let values = [number.into(), first_number.into(), until.into(), (&fence).into(), (&text).into()];
        let sql = "INSERT INTO {p}_revocations (number, first_number, keep_until, fence, scope) \
                   VALUES ($1, $2, $3, $4, $5)";
        transaction.query(sql, &values).await?;
        if matches!(self.engine, Engine::Postgres(_)) {
            transaction.script("NOTIFY {p}_revocations").await?;
        }
        Ok(Revocation { number, first_number, until, scope: scope.clone() })
    }
}

fn revocation(row: &AnyRow) -> StoreResult<Revocation> {
    Ok(Revocation {
        number: number(row, 0)?,
        first_number: number(row, 1)?,
        until: number(row, 2)?,
        scope: record(row, 3)?,
    })
}
