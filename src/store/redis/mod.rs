//! Redis: alone, with Sentinel, or as a Cluster. The operations themselves are in `store.lua`.

mod accounts;
mod credentials;
mod link;
mod log;
mod node_doorkeeper;
mod replication;
mod sessions;
mod tallies;
mod topology;

use std::{
    sync::{Arc, LazyLock},
    time::Duration,
};

use async_trait::async_trait;
use redis::{FromRedisValue, RedisError, Script, ToRedisArgs};
use tokio::sync::OnceCell;

use self::{
    link::{Line, Link},
    node_doorkeeper::NodeKeys,
    replication::Replication,
    topology::Topology,
};
use super::{Cursor, Page, Store, StoreError, StoreResult, UPGRADE_NOTE, check_format, within};
use crate::config::{Problem, Settings};

const SOURCE: &str = include_str!("store.lua");
static SCRIPT: LazyLock<Script> = LazyLock::new(|| Script::new(SOURCE));

const SWEEP_BATCH: u64 = 500;
const NO_ARGUMENTS: &[&str] = &[];

pub struct Redis {
    link: Arc<Link>,
    /// Begins every key of ours. Its hash tag puts them in one slot, so that a script may touch any of them.
    base: String,
    /// Node doorkeeper never ran on a Cluster, where its keys would be in other slots.
    node_keys: Option<NodeKeys>,
    replication: Option<Replication>,
    timeout: Duration,
    prepared: OnceCell<()>,
}

impl Redis {
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        let topology = Topology::new(settings)?;
        let base = format!("{}.{{dk}}.", settings.redis.namespace);
        let has_replicas = !matches!(topology, Topology::Single(_)) || settings.redis.min_replicas > 0;
        Ok(Self {
            node_keys: (!matches!(topology, Topology::Cluster(_))).then(|| NodeKeys::new(&settings.redis)),
            replication: has_replicas.then(|| Replication::new(&base, settings)),
            link: Arc::new(Link::new(topology, &base)),
            base,
            timeout: settings.store_timeout.get(),
            prepared: OnceCell::new(),
        })
    }

    /// Runs an operation of `store.lua`.
    async fn run<T: FromRedisValue>(&self, operation: &str, arguments: impl ToRedisArgs) -> StoreResult<T> {
        self.prepare().await?;
        self.evaluate(operation, arguments, self.timeout).await
    }

    /// Runs an operation whose write must survive a failover.
    async fn run_durably<T: FromRedisValue>(&self, operation: &str, arguments: impl ToRedisArgs) -> StoreResult<T> {
        self.replicated(self.run(operation, arguments)).await
    }

    /// Makes a write, and waits until the replicas have it.
    async fn replicated<T>(&self, write: impl Future<Output = StoreResult<T>>) -> StoreResult<T> {
        let generation = self.link.generation();
        let answer = write.await?;
        if let Some(replication) = &self.replication {
            within(self.timeout, replication.confirm(&self.link, generation, self.timeout)).await?;
        }
        Ok(answer)
    }

    /// Losing a sign-in or a renewal costs only another sign-in, so they wait only where `minReplicas` asks for it.
    async fn replicated_if_required<T>(&self, write: impl Future<Output = StoreResult<T>>) -> StoreResult<T> {
        match self.replication.as_ref().is_some_and(Replication::is_required) {
            true => self.replicated(write).await,
            false => write.await,
        }
    }

    /// Pages through an operation that lists an index. That still names what has ended, until it is swept.
    async fn page_of_index<S: FromRedisValue, T>(
        &self,
        operation: &str,
        prefix: &str,
        page: Cursor<'_>,
        live: impl Fn(Option<S>) -> StoreResult<Option<T>>,
    ) -> StoreResult<Page<T>> {
        let (mut found, mut after) = (Vec::new(), page.after.to_owned());
        let batch = page.limit.max(100) + 1;
        loop {
            let rows: Vec<(String, Option<S>)> = self.run(operation, (prefix, &after, batch)).await?;
            let is_last = rows.len() < batch;
            for (member, stored) in rows {
                found.extend(live(stored)?.map(|item| (member.clone(), item)));
                after = member;
            }
            if is_last || found.len() > page.limit {
                return Ok(Page::of(found, page.limit));
            }
        }
    }

    async fn evaluate<T: FromRedisValue>(
        &self,
        operation: &str,
        arguments: impl ToRedisArgs,
        timeout: Duration,
    ) -> StoreResult<T> {
        let command = |name, script| {
            let mut command = redis::cmd(name);
            command.arg(script).arg(1).arg(format!("{}state", self.base)).arg(operation).arg(&arguments);
            command
        };
        match self.link.send(Line::Calls, &command("EVALSHA", SCRIPT.get_hash()), timeout).await {
            Err(error) if error.code() == Some("NOSCRIPT") => {
                Ok(self.link.send(Line::Calls, &command("EVAL", SOURCE), timeout).await?)
            }
            answer => Ok(answer?),
        }
    }
}

#[async_trait]
impl Store for Redis {
    async fn prepare(&self) -> StoreResult<()> {
        if self.prepared.initialized() {
            return Ok(());
        }
        let prepare = || async {
            check_format(self.evaluate("prepare", UPGRADE_NOTE, self.timeout).await?)?;
            self.link.watch_sentinels();
            Ok(())
        };
        within(self.timeout, self.prepared.get_or_try_init(prepare)).await.copied()
    }

    async fn sweep(&self, now: u64) -> StoreResult<bool> {
        self.run("sweep", (now, SWEEP_BATCH)).await
    }

    async fn note(&self, name: &str) -> StoreResult<Option<String>> {
        self.run("note", name).await
    }

    async fn set_note(&self, name: &str, text: &str) -> StoreResult<()> {
        self.run("set_note", (name, text)).await
    }

    async fn note_or(&self, name: &str, text: &str) -> StoreResult<String> {
        self.run("note_or", (name, text)).await
    }
}

impl From<RedisError> for StoreError {
    fn from(error: RedisError) -> Self {
        let is_refusal = error.kind() == redis::ErrorKind::AuthenticationFailed
            || matches!(error.code(), Some("NOAUTH" | "WRONGPASS" | "NOPERM"))
            || error.to_string().contains("refused to switch database");
        if is_refusal {
            Self::Unusable(format!("{error}. Check the user, the password and the database under `redis.client`"))
        } else {
            Self::Unavailable(error.to_string())
        }
    }
}
