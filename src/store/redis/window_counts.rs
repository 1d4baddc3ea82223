//! Window counts as hashes that expire.

use async_trait::async_trait;

use super::RedisStore;
use crate::store::{Quota, StoreResult, TallyStore, WindowCount};

#[async_trait]
impl TallyStore for RedisStore {
    async fn tallies(&self, names: &[&str], now: u64) -> StoreResult<Vec<WindowCount>> {
        self.run("tallies", (now, names)).await.map(window_counts)
    }

    async fn add_to_tally(&self, name: &str, window: u64, now: u64) -> StoreResult<WindowCount> {
        let (count, ends_at) = self.run("add_to_tally", (name, window, now)).await?;
        Ok(WindowCount { count, ends_at })
    }

    async fn set_tally(&self, name: &str, counted: WindowCount, now: u64) -> StoreResult<()> {
        self.run("set_tally", (name, counted.count, counted.ends_at, now)).await
    }

    async fn add_to_tallies(&self, quotas: &[Quota<'_>], now: u64) -> StoreResult<Option<Vec<WindowCount>>> {
        let quotas: Vec<_> = quotas.iter().map(|quota| (quota.name, quota.limit, quota.window)).collect();
        let counted: Option<Vec<(u64, u64)>> = self.run("add_to_tallies", (now, quotas)).await?;
        Ok(counted.map(window_counts))
    }

    async fn take_from_tallies(&self, amounts: &[(&str, u64)], now: u64) -> StoreResult<()> {
        self.run("take_from_tallies", (now, amounts)).await
    }
}

fn window_counts(found: Vec<(u64, u64)>) -> Vec<WindowCount> {
    found.into_iter().map(|(count, ends_at)| WindowCount { count, ends_at }).collect()
}
