//! Redis: alone, with Sentinel, or as a Cluster. The operations themselves are in `lua/`.

mod accounts;
mod credentials;
mod diagnosis;
mod link;
mod log;
mod node_doorkeeper;
mod refusal;
mod replication;
mod script;
mod sessions;
mod tallies;
mod topology;
mod transfer;
mod url;

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use redis::{FromRedisValue, ToRedisArgs};
use tokio::sync::OnceCell;

use self::{
    link::{Line, Link},
    node_doorkeeper::NodeKeys,
    replication::Replication,
    script::Script,
    topology::Topology,
};
pub use self::{topology::describe, url::warnings};
use super::{
    Account, Cursor, FORMAT, Finding, Page, Store, StoreResult, UPGRADE_NOTE, check_format, copy::Part,
    notice::tell_operator, within,
};
use crate::config::{Problem, Settings, StoreKind};

const SWEEP_BATCH: u64 = 500;
const NO_ARGUMENTS: &[&str] = &[];

pub struct Redis {
    link: Arc<Link>,
    /// Begins every key of ours. Its hash tag puts them in one slot, so that a script may touch any of them.
    base: String,
    script: Script,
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
            script: Script::new(&base, &Part::kept_in(StoreKind::Redis, settings)),
            node_keys: (!matches!(topology, Topology::Cluster(_))).then(|| NodeKeys::new(&settings.redis)),
            replication: has_replicas.then(|| Replication::new(&base, settings)),
            link: Arc::new(Link::new(topology, &base)),
            base,
            timeout: settings.store_timeout.get(),
            prepared: OnceCell::new(),
        })
    }

    /// Runs an operation of the script.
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
            within(self.timeout, replication.confirm(&self.link, generation)).await?;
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
        Ok(self.script.run(&self.link, Line::Calls, operation, arguments, timeout).await?)
    }
}

#[async_trait]
impl Store for Redis {
    async fn prepare(&self) -> StoreResult<()> {
        if self.prepared.initialized() {
            return Ok(());
        }
        let prepare = || async {
            let before = self.peek_format().await?;
            check_format(self.evaluate("prepare", UPGRADE_NOTE, self.timeout).await?)?;
            match before {
                0 => tell_operator(format_args!("created a new store in Redis, under the keys {}*", self.base)),
                FORMAT.. => {}
                older => tell_operator(format_args!("upgraded the store from format {older} to format {FORMAT}")),
            }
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

    async fn diagnose(&self) -> StoreResult<Vec<Finding>> {
        self.findings().await
    }

    async fn peek_format(&self) -> StoreResult<u64> {
        self.evaluate("format", NO_ARGUMENTS, self.timeout).await
    }

    async fn peek_accounts(&self, uids: &[&str], keys: &[&str]) -> StoreResult<Vec<Account>> {
        let (format, rows): (u64, Vec<_>) =
            self.evaluate("peek_accounts", (uids.len(), uids, keys), self.timeout).await?;
        check_format(format)?;
        rows.into_iter().map(accounts::account).collect()
    }
}

/// A pattern for SCAN that matches just `text`.
fn literal(text: &str) -> String {
    text.chars().map(|letter| if "*?[]\\".contains(letter) { format!("\\{letter}") } else { letter.into() }).collect()
}
