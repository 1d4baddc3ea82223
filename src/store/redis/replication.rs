//! Waits until replicas hold what was written, so that a failover does not undo it.

use std::time::{Duration, Instant};

use redis::Value;
use tokio::sync::Mutex;

use super::link::{Line, Link};
use crate::{
    config::Settings,
    store::{StoreError, StoreResult},
};

const PATIENCE: Duration = Duration::from_millis(500);

pub struct Replication {
    key: String,
    required: usize,
    /// When the latest wait began, and how many replicas confirmed it.
    latest: Mutex<Option<(Instant, usize)>>,
}

impl Replication {
    pub fn new(base: &str, settings: &Settings) -> Self {
        Self { key: format!("{base}replicated"), required: settings.redis.min_replicas, latest: Mutex::default() }
    }

    pub fn is_required(&self) -> bool {
        self.required > 0
    }

    /// Replication keeps the order of writes, so one wait serves all that were made before it began.
    /// `generation` is the link's from before the write.
    pub async fn confirm(&self, link: &Link, generation: u64, timeout: Duration) -> StoreResult<()> {
        let written = Instant::now();
        let mut latest = self.latest.lock().await;
        let confirmed = match *latest {
            Some((began, confirmed)) if began > written => confirmed,
            _ => {
                let began = Instant::now();
                latest.insert((began, self.wait(link, timeout).await?)).1
            }
        };
        // The replicas of a new master say nothing about a write that the old one took.
        let confirmed = if link.generation() == generation { confirmed } else { 0 };
        if confirmed < self.required {
            let required = self.required;
            return Err(StoreError::Unavailable(format!("{confirmed} of {required} replicas confirmed the write")));
        }
        Ok(())
    }

    /// Waits for every replica that is connected, since any of them may be promoted.
    async fn wait(&self, link: &Link, timeout: Duration) -> StoreResult<usize> {
        let role: Vec<Value> = link.send(Line::Replication, &redis::cmd("ROLE"), timeout).await?;
        let connected = role.get(2).and_then(Value::as_sequence).map_or(0, <[Value]>::len);
        if connected == 0 {
            return Ok(0);
        }
        // WAIT covers what came before its own connection's last write.
        let () = link.send(Line::Replication, redis::cmd("SET").arg(&self.key).arg(1), timeout).await?;
        let patience = PATIENCE.min(timeout / 4).as_millis().max(1) as u64;
        Ok(link.send(Line::Replication, redis::cmd("WAIT").arg(connected).arg(patience), timeout).await?)
    }
}
