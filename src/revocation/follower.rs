//! Follows the store's revocation log, and repairs it if the store loses entries.

use std::{
    collections::BTreeMap,
    sync::{Arc, atomic::Ordering::SeqCst},
    time::Duration,
};

use async_trait::async_trait;
use tokio::time::{Instant, sleep};

use super::{
    journal::Journal,
    publisher::{CLOCK_MARGIN, PAGE, Revocations},
};
use crate::{
    config::{Settings, Span},
    store::{Revocation, Scope, StoreResult},
    telemetry::{audit::AuditEvent, clock},
};

const RETRY: Duration = Duration::from_millis(200);
/// How often a gateway tells the store that it is running.
pub const UPKEEP: Duration = Duration::from_secs(60);

/// Further writes that a gateway owes the store. It is not ready until they have succeeded.
#[async_trait]
pub trait FollowerTasks: Send + Sync {
    /// Runs at the start, once in each [`UPKEEP`], and after a failure.
    async fn heartbeat(&self) -> StoreResult<()>;

    /// Runs before each read of the log.
    async fn publish_pending(&self) -> StoreResult<()>;
}

pub struct Follower {
    revocations: Arc<Revocations>,
    tasks: Arc<dyn FollowerTasks>,
    max_staleness: Span,
    /// The number of the last entry read, or 0 to read from the beginning.
    position: u64,
    journal: Journal,
    /// Revocations that the store once acknowledged and has not shown since, by their first number.
    missing: BTreeMap<u64, Revocation>,
    must_end_logins: bool,
    horizon_due: Instant,
    is_failing: bool,
}

impl Follower {
    /// Takes the first step before it returns, so that a gateway whose store is reachable starts ready.
    pub async fn start(revocations: Arc<Revocations>, tasks: Arc<dyn FollowerTasks>, settings: &Settings) {
        let mut follower = Self {
            revocations,
            tasks,
            max_staleness: settings.revocation.max_staleness,
            position: 0,
            journal: Journal::default(),
            missing: BTreeMap::new(),
            must_end_logins: settings.destroy_all_tokens_at_startup,
            horizon_due: Instant::now(),
            is_failing: false,
        };
        follower.step().await;
        tokio::spawn(follower.run());
    }

    async fn run(mut self) {
        let patience = (self.max_staleness.get() / 4).min(Duration::from_secs(1));
        loop {
            // A failed wait says nothing about the store. The step that follows finds out.
            if self.is_failing || self.revocations.store.await_revocation(self.position, patience).await.is_err() {
                sleep(RETRY).await;
            }
            self.step().await;
        }
    }

    async fn step(&mut self) {
        let result = self.synchronize().await;
        match &result {
            Err(error) if !self.is_failing => tracing::error!(%error, "cannot follow the revocation log"),
            Ok(()) if self.is_failing => tracing::info!("following the revocation log again"),
            _ => {}
        }
        self.is_failing = result.is_err();
        self.revocations.is_in_sync.store(result.is_ok(), SeqCst);
    }

    async fn synchronize(&mut self) -> StoreResult<()> {
        let announced = self.announce().await;
        // A store that refuses writes can still be followed. Only the first start depends on them.
        if self.revocations.list.fresh_until() == 0 {
            announced.clone()?;
        }
        self.catch_up().await?;
        self.revocations.list.trust_until(clock::now() + self.max_staleness.secs());
        self.restore_missing().await.and(announced)
    }

    /// Writes what the other gateways need to know from this one.
    async fn announce(&mut self) -> StoreResult<()> {
        let revocations = &self.revocations;
        if self.is_failing || self.horizon_due <= Instant::now() {
            revocations.store.extend_horizon(revocations.keep_until(clock::now() + UPKEEP.as_secs())).await?;
            revocations.saw_counter(revocations.store.counter().await?);
            self.tasks.heartbeat().await?;
            self.horizon_due = Instant::now() + UPKEEP;
        }
        if self.must_end_logins {
            revocations.publish(Scope::LoginTokens).await?;
            AuditEvent::AllSessionsEnded { with_tokens: None, by: "destroyAllTokensAtStartup" }.record();
            self.must_end_logins = false;
        }
        revocations.publish_owed().await?;
        self.tasks.publish_pending().await
    }

    async fn catch_up(&mut self) -> StoreResult<()> {
        let revocations = self.revocations.clone();
        // Entries that are read at the start, or read again, do not count towards the lag.
        let news_after = if revocations.list.fresh_until() > 0 { self.position } else { u64::MAX };
        for own in revocations.take_own() {
            if !self.journal.has(own.number) {
                self.missing.insert(own.first_number, own);
            }
        }
        loop {
            // Each page begins with the last entry of the one before. A store that has that one has all before it.
            let page = self.revocations.store.revocations(self.position, PAGE).await?;
            if self.position > 0 && page.first().is_none_or(|first| first.number != self.position) {
                self.missing.extend(self.journal.take().map(|seen| (seen.first_number, seen)));
                self.position = 0;
                continue;
            }
            let (is_last, from) = (page.len() < PAGE, self.position);
            for revocation in page.into_iter().filter(|revocation| revocation.number > from) {
                revocations.apply(&revocation);
                if self.missing.remove(&revocation.first_number).is_none() && revocation.number > news_after {
                    // Its number is the store's clock.
                    let age = clock::since_1970().saturating_sub(Duration::from_micros(revocation.number));
                    revocations.lag.record(age);
                }
                self.position = revocation.number;
                self.journal.push(revocation);
            }
            if is_last {
                revocations.followed_to(self.position);
                return Ok(());
            }
        }
    }

    /// Publishes again what a failover, a flush or a restored backup has lost.
    async fn restore_missing(&mut self) -> StoreResult<()> {
        let (now, revocations) = (clock::now(), &self.revocations);
        // One within its margin may have been swept by a gateway whose clock is ahead, and matches no live token.
        self.missing.retain(|_, revocation| revocation.until > now + CLOCK_MARGIN);
        if !self.missing.is_empty() {
            tracing::warn!(count = self.missing.len(), "the store has lost revocations; publishing them again");
        }
        while let Some(lost) = self.missing.first_entry() {
            let Revocation { first_number, until, scope, .. } = lost.get();
            let until = revocations.keep_until(now).max(*until);
            revocations.published(self.revocations.store.revoke(scope, until, Some(*first_number)).await?);
            lost.remove();
        }
        Ok(())
    }
}
