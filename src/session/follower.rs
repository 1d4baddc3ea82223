//! Keeps this gateway in step with the store: follows the revocation log, repairs it, and sweeps.

use std::{
    collections::BTreeMap,
    sync::{Arc, atomic::Ordering::Release},
    time::Duration,
};

use tokio::time::{Instant, sleep};

use super::{
    Sessions, api_keys,
    journal::Journal,
    revocations::{CLOCK_MARGIN, PAGE},
};
use crate::{
    store::{Revocation, Scope, StoreResult},
    telemetry::{clock, exposition::Exposition},
};

const RETRY: Duration = Duration::from_millis(200);
const UPKEEP: Duration = Duration::from_secs(60);

pub struct Follower {
    sessions: Arc<Sessions>,
    /// The number of the last entry read, or 0 to read from the beginning.
    position: u64,
    journal: Journal,
    /// What the store once acknowledged and has not shown since, by first number.
    missing: BTreeMap<u64, Revocation>,
    must_end_logins: bool,
    horizon_due: Instant,
    is_failing: bool,
}

impl Follower {
    /// Takes the first step before it returns, so that a gateway whose store is there starts ready.
    pub async fn start(sessions: Arc<Sessions>) {
        let mut follower = Self {
            position: 0,
            journal: Journal::default(),
            missing: BTreeMap::new(),
            must_end_logins: sessions.settings.destroy_all_tokens_at_startup,
            horizon_due: Instant::now(),
            is_failing: false,
            sessions: sessions.clone(),
        };
        follower.step().await;
        tokio::spawn(follower.run());
        tokio::spawn(api_keys::finish_deletions(sessions.clone()));
        tokio::spawn(sweep(sessions));
    }

    async fn run(mut self) {
        let patience = (self.sessions.settings.revocation.max_staleness.get() / 4).min(Duration::from_secs(1));
        loop {
            // A wait that fails is no verdict on the store: the step after it gives that.
            if self.is_failing || self.sessions.store.await_revocation(self.position, patience).await.is_err() {
                sleep(RETRY).await;
            }
            self.step().await;
        }
    }

    async fn step(&mut self) {
        let result = self.get_in_step().await;
        match &result {
            Err(error) if !self.is_failing => tracing::error!(%error, "cannot follow the revocation log"),
            Ok(()) if self.is_failing => tracing::info!("following the revocation log again"),
            _ => {}
        }
        self.is_failing = result.is_err();
        self.sessions.in_step.store(result.is_ok(), Release);
    }

    async fn get_in_step(&mut self) -> StoreResult<()> {
        let sessions = self.sessions.clone();
        let revoked = &sessions.admin.revocations.revoked;
        let announced = self.announce().await;
        // A store that refuses writes can still be followed. Only the first start depends on them.
        if revoked.fresh_until() == 0 {
            announced.clone()?;
        }
        self.catch_up().await?;
        revoked.trust_until(clock::now() + sessions.settings.revocation.max_staleness.secs());
        self.restore_missing().await.and(announced)
    }

    /// Writes what the other gateways need to know from this one.
    async fn announce(&mut self) -> StoreResult<()> {
        let sessions = &self.sessions;
        let revocations = &sessions.admin.revocations;
        if self.is_failing || self.horizon_due <= Instant::now() {
            sessions.store.extend_horizon(revocations.keep_until(clock::now() + UPKEEP.as_secs())).await?;
            revocations.saw_counter(sessions.store.counter().await?);
            sessions.admin.file.count_copies().await?;
            self.horizon_due = Instant::now() + UPKEEP;
        }
        if self.must_end_logins {
            revocations.publish(Scope::LoginTokens).await?;
            tracing::info!(target: "audit", event = "all_sessions_ended", by = "destroyAllTokensAtStartup");
            self.must_end_logins = false;
        }
        revocations.publish_owed().await?;
        sessions.admin.file.publish_pending().await
    }

    async fn catch_up(&mut self) -> StoreResult<()> {
        let revocations = self.sessions.admin.revocations.clone();
        // What is read at the start, or read again, is not late.
        let news_after = if revocations.revoked.fresh_until() > 0 { self.position } else { u64::MAX };
        for own in revocations.take_own() {
            if !self.journal.has(own.number) {
                self.missing.insert(own.first_number, own);
            }
        }
        loop {
            // Each page begins with the last entry of the one before. A store that has that one has all before it.
            let page = self.sessions.store.revocations(self.position, PAGE).await?;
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
        let (now, revocations) = (clock::now(), &self.sessions.admin.revocations);
        // One within its margin may have been swept by a gateway whose clock is ahead, and matches no live token.
        self.missing.retain(|_, revocation| revocation.until > now + CLOCK_MARGIN);
        if !self.missing.is_empty() {
            tracing::warn!(count = self.missing.len(), "the store has lost revocations; publishing them again");
        }
        while let Some(lost) = self.missing.first_entry() {
            let Revocation { first_number, until, scope, .. } = lost.get();
            let until = revocations.keep_until(now).max(*until);
            revocations.published(self.sessions.store.revoke(scope, until, Some(*first_number)).await?);
            lost.remove();
        }
        Ok(())
    }
}

impl Sessions {
    pub fn expose_revocations(&self, out: &mut Exposition) {
        let (revocations, limit) = (&self.admin.revocations, self.settings.revocation.max_staleness.secs());
        out.family("revocations_held", "gauge", "Entries in this gateway's list of revocations.");
        out.sample(&[], revocations.revoked.len());
        out.family("revocation_lag_seconds", "histogram", "Time until a revocation from elsewhere was in force here.");
        revocations.lag.expose(&[], out);
        out.family("revocation_staleness_seconds", "gauge", "Time since this gateway last knew all revocations.");
        match revocations.revoked.fresh_until() {
            0 => out.sample(&[], "+Inf"),
            until => out.sample(&[], (clock::now() + limit).saturating_sub(until)),
        }
        out.family("revocation_max_staleness_seconds", "gauge", "The staleness past which protected routes get 503.");
        out.sample(&[], limit);
    }
}

/// Deletes what has expired, from the store and from memory.
async fn sweep(sessions: Arc<Sessions>) {
    let (login, auth) = (&sessions.settings.token.login, &sessions.settings.auth);
    let period = login.ttl.min(login.last_login_expire).min(auth.refresh_token_ttl).get().min(UPKEEP);
    let revoked = &sessions.admin.revocations.revoked;
    let stores = &sessions.admin.stores;
    let is_apart = !Arc::ptr_eq(&stores.sessions, &stores.accounts);
    loop {
        for store in std::iter::once(&stores.sessions).chain(is_apart.then_some(&stores.accounts)) {
            // An outage is the follower's to report. The log must keep a revocation until its API key is deleted.
            while revoked.fresh_until() > 0
                && !sessions.admin.revocations.revoked_keys.has_any()
                && store.sweep(clock::now()).await.unwrap_or(false)
            {
                sleep(Duration::from_millis(10)).await;
            }
        }
        revoked.drop_expired(clock::now());
        sleep(period).await;
    }
}
