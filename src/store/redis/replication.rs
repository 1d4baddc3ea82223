//! Waits until replicas hold what was written, so that a failover does not undo it.

use std::time::{Duration, Instant};

use redis::{RedisResult, Value};
use tokio::sync::Mutex;

use super::{
    link::{Line, MasterLink},
    refusal::is_forbidden,
    script::{NO_ARGUMENTS, Script},
};
use crate::{
    config::Settings,
    store::{StoreError, StoreResult},
};

const PATIENCE: Duration = Duration::from_millis(500);
const RECOUNT: Duration = Duration::from_secs(10);
const TOO_MANY: usize = 1000;

pub struct Replication {
    script: Script,
    required: usize,
    timeout: Duration,
    waits: Mutex<Waits>,
}

#[derive(Default)]
struct Waits {
    /// When the latest one began, and how many replicas confirmed it.
    latest: Option<(Instant, usize)>,
    head_count: Option<HeadCount>,
}

/// How many replicas there were lately, where the ACL forbids asking with ROLE.
struct HeadCount {
    replicas: usize,
    generation: u64,
    at: Instant,
}

impl Replication {
    pub fn new(base: &str, settings: &Settings) -> Self {
        let required = settings.redis.min_replicas;
        let timeout = settings.store_timeout.get();
        Self { script: Script::new(base, &[]), required, timeout, waits: Mutex::default() }
    }

    pub fn is_required(&self) -> bool {
        self.required > 0
    }

    /// Replication keeps the order of writes, so one wait serves all that were made before it began.
    /// `generation` is the link's from before the write.
    pub async fn confirm(&self, link: &MasterLink, generation: u64) -> StoreResult<()> {
        let written = Instant::now();
        let mut waits = self.waits.lock().await;
        let confirmed = match waits.latest {
            Some((began, confirmed)) if began > written => confirmed,
            _ => {
                let began = Instant::now();
                let confirmed = self.wait(link, &mut waits.head_count).await?;
                waits.latest.insert((began, confirmed)).1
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
    async fn wait(&self, link: &MasterLink, head_count: &mut Option<HeadCount>) -> RedisResult<usize> {
        let is_current = |count: &HeadCount| count.generation == link.generation() && count.at.elapsed() < RECOUNT;
        if let Some(count) = head_count.as_ref().filter(|count| is_current(count)) {
            return self.wait_for(link, count.replicas.max(self.required)).await;
        }
        match link.send::<Vec<Value>>(Line::Replication, &redis::cmd("ROLE"), self.timeout).await {
            Ok(role) => self.wait_for(link, role.get(2).and_then(Value::as_sequence).map_or(0, <[Value]>::len)).await,
            // WAIT says how many confirmed, so waiting for too many counts them.
            Err(error) if is_forbidden(&error) => {
                let expected = head_count.as_ref().map_or(0, |count| count.replicas).max(self.required).max(1);
                self.wait_for(link, expected).await?;
                let replicas = self.confirmed(link, TOO_MANY, self.patience() / 5).await?;
                *head_count = Some(HeadCount { replicas, generation: link.generation(), at: Instant::now() });
                Ok(replicas)
            }
            Err(error) => Err(error),
        }
    }

    async fn wait_for(&self, link: &MasterLink, replicas: usize) -> RedisResult<usize> {
        if replicas == 0 {
            return Ok(0);
        }
        // WAIT covers what came before its own connection's last write.
        let () = self.script.run(link, Line::Replication, "mark_for_replicas", NO_ARGUMENTS, self.timeout).await?;
        self.confirmed(link, replicas, self.patience()).await
    }

    async fn confirmed(&self, link: &MasterLink, replicas: usize, patience: Duration) -> RedisResult<usize> {
        let mut wait = redis::cmd("WAIT");
        wait.arg(replicas).arg(patience.as_millis().max(1) as u64);
        link.send(Line::Replication, &wait, self.timeout).await
    }

    fn patience(&self) -> Duration {
        PATIENCE.min(self.timeout / 4)
    }

    /// Says so if fewer replicas follow than `minReplicas` asks for. It writes nothing.
    pub async fn shortfall(&self, link: &MasterLink) -> StoreResult<Option<String>> {
        let following = self.confirmed(link, self.required, self.timeout / 2).await?;
        let required = self.required;
        Ok((following < required).then(|| {
            format!(
                "`minReplicas` is {required}, and the replicas that follow are {following}, so every write gets 503"
            )
        }))
    }
}
