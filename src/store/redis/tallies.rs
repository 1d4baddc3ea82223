//! Tallies as hashes that expire.

use async_trait::async_trait;

use super::Redis;
use crate::store::{StoreResult, Tally, TallyStore};

#[async_trait]
impl TallyStore for Redis {
    async fn tallies(&self, names: &[&str], now: u64) -> StoreResult<Vec<Tally>> {
        let found: Vec<(u64, u64)> = self.run("tallies", (now, names)).await?;
        Ok(found.into_iter().map(|(count, ends_at)| Tally { count, ends_at }).collect())
    }

    async fn add_to_tally(&self, name: &str, window: u64, now: u64) -> StoreResult<Tally> {
        let (count, ends_at) = self.run("add_to_tally", (name, window, now)).await?;
        Ok(Tally { count, ends_at })
    }

    async fn set_tally(&self, name: &str, tally: Tally, now: u64) -> StoreResult<()> {
        self.run("set_tally", (name, tally.count, tally.ends_at, now)).await
    }
}
