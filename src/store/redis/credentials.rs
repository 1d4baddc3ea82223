//! Second factors as hashes, and API keys as texts with two sorted sets to find them by.

use async_trait::async_trait;

use super::{
    RedisStore,
    keys::{literal, member, user_prefix},
};
use crate::store::{
    ApiKey, CredentialStore, Cursor, Factor, Page, StoreResult,
    json::{decode, encode},
};

#[async_trait]
impl CredentialStore for RedisStore {
    async fn add_factor(&self, factor: &Factor) -> StoreResult<bool> {
        self.run_durably("add_factor", (&factor.uid, factor.version, encode(factor)?)).await
    }

    async fn factor(&self, uid: &str) -> StoreResult<Option<Factor>> {
        let stored: Option<(String, u64)> = self.run("factor", uid).await?;
        stored.map(|(record, version)| Ok(Factor { version, ..decode(&record)? })).transpose()
    }

    async fn update_factor(&self, factor: &Factor) -> StoreResult<bool> {
        self.run_durably("update_factor", (&factor.uid, factor.version, encode(factor)?)).await
    }

    async fn remove_factor(&self, uid: &str) -> StoreResult<bool> {
        self.run_durably("remove_factor", uid).await
    }

    async fn factors(&self, after: &str) -> StoreResult<Page<Factor>> {
        let arguments = ("factor", format!("{}factor.*", literal(&self.base)), after.parse().unwrap_or(0u64), 1000);
        let (next, rows): (String, Vec<(String, u64)>) = self.run("export", arguments).await?;
        let items = rows.into_iter().map(|(record, version)| Ok(Factor { version, ..decode(&record)? }));
        Ok(Page { items: items.collect::<StoreResult<_>>()?, next: (next != "0").then_some(next) })
    }

    async fn add_api_key(&self, key: &ApiKey) -> StoreResult<()> {
        self.run_durably("add_api_key", (member(key), encode(key)?, key.expires_at)).await
    }

    async fn api_key(&self, id: &str, now: u64) -> StoreResult<Option<ApiKey>> {
        live(self.run("api_key", id).await?, now)
    }

    async fn api_keys(&self, uid: Option<&str>, page: Cursor<'_>, now: u64) -> StoreResult<Page<ApiKey>> {
        let prefix = uid.map(user_prefix).unwrap_or_default();
        self.page_of_index("api_keys", &prefix, page, |stored| live(stored, now)).await
    }

    async fn update_api_key(&self, key: &ApiKey) -> StoreResult<()> {
        self.run_durably("update_api_key", (&key.id, encode(key)?)).await
    }

    async fn remove_api_key(&self, key: &ApiKey) -> StoreResult<()> {
        self.run_durably("remove_api_key", member(key)).await
    }
}

fn live(stored: Option<String>, now: u64) -> StoreResult<Option<ApiKey>> {
    Ok(stored.as_deref().map(decode::<ApiKey>).transpose()?.filter(|key| key.expires_at > now))
}
