//! One-time links as texts, with two sorted sets to find them by.

use async_trait::async_trait;

use super::{RedisStore, keys::user_prefix};
use crate::store::{
    Cursor, LinkStore, OneTimeLink, Page, StoreResult,
    json::{decode, encode},
};

#[async_trait]
impl LinkStore for RedisStore {
    async fn add_link(&self, link: &OneTimeLink) -> StoreResult<()> {
        self.run_durably("add_link", (member(link), encode(link)?, link.expires_at)).await
    }

    async fn link(&self, hash: &str, now: u64) -> StoreResult<Option<OneTimeLink>> {
        live(self.run("link", hash).await?, now)
    }

    async fn links(&self, group: &str, page: Cursor<'_>, now: u64) -> StoreResult<Page<OneTimeLink>> {
        self.page_of_index("links", &user_prefix(group), page, |stored| live(stored, now)).await
    }

    async fn take_link(&self, link: &OneTimeLink) -> StoreResult<bool> {
        self.run_durably("take_link", member(link)).await
    }
}

pub fn member(link: &OneTimeLink) -> String {
    user_prefix(&link.group()) + &link.hash
}

fn live(stored: Option<String>, now: u64) -> StoreResult<Option<OneTimeLink>> {
    Ok(stored.as_deref().map(decode::<OneTimeLink>).transpose()?.filter(|link| link.expires_at > now))
}
