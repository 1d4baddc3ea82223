//! Second factors and API keys as tables.

use async_trait::async_trait;
use sqlx::any::AnyRow;

use super::{
    SqlStore,
    link::SqlValue,
    rows::{number, record},
};
use crate::store::{ApiKey, CredentialStore, Cursor, Factor, Page, StoreResult, json::encode};

#[async_trait]
impl CredentialStore for SqlStore {
    async fn add_factor(&self, factor: &Factor) -> StoreResult<bool> {
        let sql = "INSERT INTO {p}_factors (record, uid, version) VALUES ($1, $2, $3) \
                   ON CONFLICT DO NOTHING RETURNING version";
        self.write_factor(sql, factor).await
    }

    async fn factor(&self, uid: &str) -> StoreResult<Option<Factor>> {
        let rows = self.read("SELECT record, version FROM {p}_factors WHERE uid = $1", &[uid.into()]).await?;
        rows.first().map(factor).transpose()
    }

    async fn update_factor(&self, factor: &Factor) -> StoreResult<bool> {
        let sql = "UPDATE {p}_factors SET record = $1, version = version + 1 \
                   WHERE uid = $2 AND version = $3 RETURNING version";
        self.write_factor(sql, factor).await
    }

    async fn remove_factor(&self, uid: &str) -> StoreResult<bool> {
        Ok(!self.write("DELETE FROM {p}_factors WHERE uid = $1 RETURNING version", &[uid.into()]).await?.is_empty())
    }

    async fn factors(&self, after: &str) -> StoreResult<Page<Factor>> {
        const PAGE: usize = 200;
        let sql = "SELECT record, version FROM {p}_factors WHERE uid > $1 ORDER BY uid LIMIT $2";
        let rows = self.read(sql, &[after.into(), (PAGE as u64 + 1).into()]).await?;
        let rows = rows.iter().map(|row| factor(row).map(|factor| (factor.uid.clone(), factor)));
        Ok(Page::of(rows.collect::<StoreResult<_>>()?, PAGE))
    }

    async fn add_api_key(&self, key: &ApiKey) -> StoreResult<()> {
        let sql = "INSERT INTO {p}_api_keys (id, uid, expires_at, record) VALUES ($1, $2, $3, $4)";
        let text = encode(key)?;
        self.write(sql, &[(&key.id).into(), (&key.uid).into(), key.expires_at.into(), (&text).into()]).await.map(drop)
    }

    async fn api_key(&self, id: &str, now: u64) -> StoreResult<Option<ApiKey>> {
        let sql = "SELECT record FROM {p}_api_keys WHERE id = $1 AND expires_at > $2";
        self.read(sql, &[id.into(), now.into()]).await?.first().map(|row| record(row, 0)).transpose()
    }

    async fn api_keys(&self, uid: Option<&str>, page: Cursor<'_>, now: u64) -> StoreResult<Page<ApiKey>> {
        let mut values = vec![page.after.into(), now.into(), (page.limit as u64 + 1).into()];
        values.extend(uid.map(SqlValue::from));
        let sql = format!(
            "SELECT record FROM {{p}}_api_keys WHERE id > $1 AND expires_at > $2 {} ORDER BY id LIMIT $3",
            if uid.is_some() { "AND uid = $4" } else { "" }
        );
        let rows = self.read(&sql, &values).await?;
        let rows = rows.iter().map(|row| record(row, 0).map(|key: ApiKey| (key.id.clone(), key)));
        Ok(Page::of(rows.collect::<StoreResult<_>>()?, page.limit))
    }

    async fn update_api_key(&self, key: &ApiKey) -> StoreResult<()> {
        let text = encode(key)?;
        self.write("UPDATE {p}_api_keys SET record = $1 WHERE id = $2", &[(&text).into(), (&key.id).into()])
            .await
            .map(drop)
    }

    async fn remove_api_key(&self, key: &ApiKey) -> StoreResult<()> {
        self.write("DELETE FROM {p}_api_keys WHERE id = $1", &[(&key.id).into()]).await.map(drop)
    }
}

impl SqlStore {
    /// Says whether `sql` wrote a row.
    async fn write_factor(&self, sql: &str, factor: &Factor) -> StoreResult<bool> {
        let text = encode(factor)?;
        Ok(!self.write(sql, &[(&text).into(), (&factor.uid).into(), factor.version.into()]).await?.is_empty())
    }
}

fn factor(row: &AnyRow) -> StoreResult<Factor> {
    Ok(Factor { version: number(row, 1)?, ..record(row, 0)? })
}
