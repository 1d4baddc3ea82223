//! Tallies as a table.

use async_trait::async_trait;
use sqlx::{Row, any::AnyRow};

use super::{Sql, Value, number, only};
use crate::store::{StoreResult, Tally, TallyStore};

#[async_trait]
impl TallyStore for Sql {
    async fn tallies(&self, names: &[&str], now: u64) -> StoreResult<Vec<Tally>> {
        let places: Vec<_> = (0..names.len()).map(|index| format!("${}", index + 2)).collect();
        let sql = format!(
            "SELECT total, ends_at, name FROM {{p}}_tallies WHERE ends_at > $1 AND name IN ({})",
            places.join(",")
        );
        let mut values = vec![now.into()];
        values.extend(names.iter().copied().map(Value::from));
        let rows = self.read(&sql, &values).await?;
        let row_of = |name: &str| rows.iter().find(|row| row.try_get::<String, _>(2).is_ok_and(|found| found == name));
        names.iter().map(|name| row_of(name).map_or(Ok(Tally::default()), tally)).collect()
    }

    async fn add_to_tally(&self, name: &str, window: u64, now: u64) -> StoreResult<Tally> {
        let sql = "INSERT INTO {p}_tallies AS t (name, total, ends_at) VALUES ($1, 1, $2) ON CONFLICT (name) DO UPDATE \
                   SET total = CASE WHEN t.ends_at > $3 THEN t.total + 1 ELSE 1 END, \
                   ends_at = CASE WHEN t.ends_at > $3 THEN t.ends_at ELSE $2 END RETURNING total, ends_at";
        tally(only(&self.write(sql, &[name.into(), (now + window).into(), now.into()]).await?)?)
    }

    async fn set_tally(&self, name: &str, tally: Tally, _now: u64) -> StoreResult<()> {
        let sql = "INSERT INTO {p}_tallies (name, total, ends_at) VALUES ($1, $2, $3) \
                   ON CONFLICT (name) DO UPDATE SET total = $2, ends_at = $3";
        self.write(sql, &[name.into(), tally.count.into(), tally.ends_at.into()]).await.map(drop)
    }
}

fn tally(row: &AnyRow) -> StoreResult<Tally> {
    Ok(Tally { count: number(row, 0)?, ends_at: number(row, 1)? })
}
