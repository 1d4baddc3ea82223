//! The Redis store, and how it runs an operation of its script.

use std::{sync::Arc, time::Duration};

use redis::{FromRedisValue, ToRedisArgs};
use tokio::sync::OnceCell;

use super::{
    link::{Line, MasterLink},
    node_doorkeeper::NodeKeys,
    replication::Replication,
    script::Script,
    topology::Topology,
};
use crate::{
    config::{Problem, Settings, StoreKind},
    store::{Cursor, Page, Store, StoreResult, time_limit::within, transfer::StorePart},
};

pub(super) const SWEEP_BATCH: u64 = 500;

pub struct RedisStore {
    pub(super) link: Arc<MasterLink>,
    /// Begins every key of ours. Its hash tag puts them in one slot, so that a script may touch any of them.
    pub(super) base: String,
    pub(super) script: Script,
    /// Node doorkeeper never ran on a Cluster, where its keys would be in other slots.
    pub(super) node_keys: Option<NodeKeys>,
    pub(super) replication: Option<Replication>,
    pub(super) timeout: Duration,
    pub(super) prepared: OnceCell<()>,
}

impl RedisStore {
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        let topology = Topology::new(settings)?;
        let base = format!("{}.{{dk}}.", settings.redis.namespace);
        let has_replicas = !matches!(topology, Topology::Single(_)) || settings.redis.min_replicas > 0;
        Ok(Self {
            script: Script::new(&base, &StorePart::kept_in(StoreKind::Redis, settings)),
            node_keys: (!matches!(topology, Topology::Cluster(_))).then(|| NodeKeys::new(&settings.redis)),
            replication: has_replicas.then(|| Replication::new(&base, settings)),
            link: Arc::new(MasterLink::new(topology, &base)),
            base,
            timeout: settings.store_timeout.get(),
            prepared: OnceCell::new(),
        })
    }

    /// Runs an operation of the script.
    pub(super) async fn run<T: FromRedisValue>(&self, operation: &str, arguments: impl ToRedisArgs) -> StoreResult<T> {
        self.prepare().await?;
        self.evaluate(operation, arguments, self.timeout).await
    }

    /// Runs an operation whose write must survive a failover.
    pub(super) async fn run_durably<T: FromRedisValue>(
        &self,
        operation: &str,
        arguments: impl ToRedisArgs,
    ) -> StoreResult<T> {
        self.replicated(self.run(operation, arguments)).await
    }

    /// Makes a write, and waits until the replicas have it.
    pub(super) async fn replicated<T>(&self, write: impl Future<Output = StoreResult<T>>) -> StoreResult<T> {
        let generation = self.link.generation();
        let answer = write.await?;
        if let Some(replication) = &self.replication {
            within(self.timeout, replication.confirm(&self.link, generation)).await?;
        }
        Ok(answer)
    }

    /// Losing a sign-in or a renewal costs only another sign-in, so they wait only where `minReplicas` asks for it.
    pub(super) async fn replicated_if_required<T>(
        &self,
        write: impl Future<Output = StoreResult<T>>,
    ) -> StoreResult<T> {
        match self.replication.as_ref().is_some_and(Replication::is_required) {
            true => self.replicated(write).await,
            false => write.await,
        }
    }

    /// Pages through an operation that lists an index. That still names what has ended, until it is swept.
    pub(super) async fn page_of_index<S: FromRedisValue, T>(
        &self,
        operation: &str,
        prefix: &str,
        page: Cursor<'_>,
        live: impl Fn(Option<S>) -> StoreResult<Option<T>>,
    ) -> StoreResult<Page<T>> {
        let mut found = Vec::new();
        let mut after = page.after.to_owned();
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

    pub(super) async fn evaluate<T: FromRedisValue>(
        &self,
        operation: &str,
        arguments: impl ToRedisArgs,
        timeout: Duration,
    ) -> StoreResult<T> {
        Ok(self.script.run(&self.link, Line::Calls, operation, arguments, timeout).await?)
    }
}
