//! One-time links as a table.

use async_trait::async_trait;

use super::{SqlStore, rows::record};
use crate::store::{Cursor, LinkStore, OneTimeLink, Page, StoreResult, json::encode};

#[async_trait]
impl LinkStore for SqlStore {
    async fn add_link(&self, link: &OneTimeLink) -> StoreResult<()> {
        let sql = "INSERT INTO {p}_links (id, link_group, expires_at, record) VALUES ($1, $2, $3, $4) \
                   ON CONFLICT DO NOTHING";
        let (group, text) = (link.group(), encode(link)?);
        self.write(sql, &[(&link.hash).into(), (&group).into(), link.expires_at.into(), (&text).into()]).await.map(drop)
    }

    async fn link(&self, hash: &str, now: u64) -> StoreResult<Option<OneTimeLink>> {
        let sql = "SELECT record FROM {p}_links WHERE id = $1 AND expires_at > $2";
        self.read(sql, &[hash.into(), now.into()]).await?.first().map(|row| record(row, 0)).transpose()
    }

    async fn links(&self, group: &str, page: Cursor<'_>, now: u64) -> StoreResult<Page<OneTimeLink>> {
        let sql = "SELECT record FROM {p}_links WHERE link_group = $1 AND id > $2 AND expires_at > $3 \
                   ORDER BY id LIMIT $4";
        let rows =
            self.read(sql, &[group.into(), page.after.into(), now.into(), (page.limit as u64 + 1).into()]).await?;
        let rows = rows.iter().map(|row| record(row, 0).map(|link: OneTimeLink| (link.hash.clone(), link)));
        Ok(Page::of(rows.collect::<StoreResult<_>>()?, page.limit))
    }

    async fn take_link(&self, link: &OneTimeLink) -> StoreResult<bool> {
        Ok(!self.write("DELETE FROM {p}_links WHERE id = $1 RETURNING id", &[(&link.hash).into()]).await?.is_empty())
    }
}
