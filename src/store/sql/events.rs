//! Audit events as a table, with an index for each of an event's terms.

use async_trait::async_trait;
use sqlx::Row;

use super::{SqlStore, link::SqlValue, rows::record, upkeep::SWEEP_BATCH};
use crate::store::{AuditStore, StoreResult, StoredEvent, json::encode};

/// In the order of [`StoredEvent::terms`].
const TERM_COLUMNS: [&str; StoredEvent::TERMS] = ["event", "uid", "login", "actor", "address"];
/// In the order of [`texts`].
pub(super) const COLUMNS: &str = "id, event, uid, login, actor, address, record";
const ROWS_AT_ONCE: usize = 100;

#[async_trait]
impl AuditStore for SqlStore {
    async fn add_events(&self, events: &[StoredEvent]) -> StoreResult<()> {
        for batch in events.chunks(ROWS_AT_ONCE) {
            let rows = batch.iter().map(texts).collect::<StoreResult<Vec<_>>>()?;
            let mut numbers = 1..;
            let places = |row: &Vec<String>| {
                numbers.by_ref().take(row.len()).map(|number| format!("${number}")).collect::<Vec<_>>().join(",")
            };
            let places = rows.iter().map(places).collect::<Vec<_>>().join("),(");
            let sql = format!("INSERT INTO {{p}}_events ({COLUMNS}) VALUES ({places}) ON CONFLICT DO NOTHING");
            self.write(&sql, &rows.iter().flatten().map(SqlValue::from).collect::<Vec<_>>()).await?;
        }
        Ok(())
    }

    async fn events(&self, term: Option<&str>, before: &str, limit: usize) -> StoreResult<Vec<StoredEvent>> {
        let mut values = vec![before.into(), (limit as u64).into()];
        values.extend(term.map(SqlValue::from));
        // Comparing pairs leaves PostgreSQL no plan but the term's own index, even where it expects many matches.
        let newest = TERM_COLUMNS.map(|column| {
            format!(
                "SELECT id FROM (SELECT id FROM {{p}}_events WHERE {column} >= $3 AND ({column}, id) < ($3, $1) \
                 ORDER BY {column} DESC, id DESC LIMIT $2) AS by_{column}"
            )
        });
        let wanted = if term.is_some() { format!("id IN ({})", newest.join(" UNION ALL ")) } else { "id < $1".into() };
        let sql = format!("SELECT record FROM {{p}}_events WHERE {wanted} ORDER BY id DESC LIMIT $2");
        self.read(&sql, &values).await?.iter().map(|row| record(row, 0)).collect()
    }

    async fn event_beyond(&self, count: u64) -> StoreResult<Option<String>> {
        let rows = self.read("SELECT id FROM {p}_events ORDER BY id DESC LIMIT 1 OFFSET $1", &[count.into()]).await?;
        Ok(rows.first().map(|row| row.try_get(0)).transpose()?)
    }

    async fn remove_events(&self, before: &str) -> StoreResult<bool> {
        let sql = "DELETE FROM {p}_events WHERE id IN (SELECT id FROM {p}_events WHERE id < $1 ORDER BY id LIMIT $2) \
                   RETURNING id";
        Ok(self.write(sql, &[before.into(), SWEEP_BATCH.into()]).await?.len() as u64 == SWEEP_BATCH)
    }
}

/// An event's row.
pub(super) fn texts(event: &StoredEvent) -> StoreResult<Vec<String>> {
    Ok([event.id.clone()].into_iter().chain(event.terms()).chain([encode(event)?]).collect())
}
