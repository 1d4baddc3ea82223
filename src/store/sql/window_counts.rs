//! Window counts as a table.

use async_trait::async_trait;
use sqlx::{Row, any::AnyRow};

use super::{
    SqlStore,
    link::SqlValue,
    rows::{number, only},
};
use crate::store::{Quota, Store, StoreResult, TallyStore, WindowCount, time_limit::within};

const ADD: &str = "INSERT INTO {p}_tallies AS t (name, total, ends_at) VALUES ($1, 1, $2) ON CONFLICT (name) DO UPDATE \
                   SET total = CASE WHEN t.ends_at > $3 THEN t.total + 1 ELSE 1 END, \
                   ends_at = CASE WHEN t.ends_at > $3 THEN t.ends_at ELSE $2 END RETURNING total, ends_at";

#[async_trait]
impl TallyStore for SqlStore {
    async fn tallies(&self, names: &[&str], now: u64) -> StoreResult<Vec<WindowCount>> {
        let places: Vec<_> = (0..names.len()).map(|index| format!("${}", index + 2)).collect();
        let sql = format!(
            "SELECT total, ends_at, name FROM {{p}}_tallies WHERE ends_at > $1 AND name IN ({})",
            places.join(",")
        );
        let mut values = vec![now.into()];
        values.extend(names.iter().copied().map(SqlValue::from));
        let rows = self.read(&sql, &values).await?;
        let row_of = |name: &str| rows.iter().find(|row| row.try_get::<String, _>(2).is_ok_and(|found| found == name));
        names.iter().map(|name| row_of(name).map_or(Ok(WindowCount::default()), window_count)).collect()
    }

    async fn add_to_tally(&self, name: &str, window: u64, now: u64) -> StoreResult<WindowCount> {
        window_count(only(&self.write(ADD, &[name.into(), (now + window).into(), now.into()]).await?)?)
    }

    async fn set_tally(&self, name: &str, counted: WindowCount, _now: u64) -> StoreResult<()> {
        let sql = "INSERT INTO {p}_tallies (name, total, ends_at) VALUES ($1, $2, $3) \
                   ON CONFLICT (name) DO UPDATE SET total = $2, ends_at = $3";
        self.write(sql, &[name.into(), counted.count.into(), counted.ends_at.into()]).await.map(drop)
    }

    async fn add_to_tallies(&self, quotas: &[Quota<'_>], now: u64) -> StoreResult<Option<Vec<WindowCount>>> {
        self.prepare().await?;
        within(self.timeout, async {
            let mut transaction = self.begin().await?;
            let mut counts = vec![WindowCount::default(); quotas.len()];
            for (position, quota) in in_lock_order(quotas, |quota| quota.name) {
                let rows =
                    transaction.query(ADD, &[quota.name.into(), (now + quota.window).into(), now.into()]).await?;
                counts[position] = window_count(only(&rows)?)?;
                if quota.limit > 0 && counts[position].count > quota.limit {
                    return transaction.roll_back().await.map(|()| None);
                }
            }
            transaction.commit().await.map(|()| Some(counts))
        })
        .await
    }

    async fn take_from_tallies(&self, amounts: &[(&str, u64)], now: u64) -> StoreResult<()> {
        self.prepare().await?;
        let sql = "UPDATE {p}_tallies SET total = total - $2, ends_at = CASE WHEN total > $2 THEN ends_at ELSE 0 END \
                   WHERE name = $1 AND ends_at > $3";
        within(self.timeout, async {
            let mut transaction = self.begin().await?;
            for (_, &(name, amount)) in in_lock_order(amounts, |(name, _)| name) {
                transaction.query(sql, &[name.into(), amount.into(), now.into()]).await?;
            }
            transaction.commit().await
        })
        .await
    }
}

/// The items with their positions, sorted by name, so that no two transactions deadlock on each other's rows.
fn in_lock_order<T>(items: &[T], name: impl Fn(&T) -> &str) -> Vec<(usize, &T)> {
    let mut items: Vec<_> = items.iter().enumerate().collect();
    items.sort_by_key(|(_, item)| name(item));
    items
}

fn window_count(row: &AnyRow) -> StoreResult<WindowCount> {
    Ok(WindowCount { count: number(row, 0)?, ends_at: number(row, 1)? })
}
