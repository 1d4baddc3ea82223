//! Publishes revocations, and brings them to bear on this process.

use std::{
    hash::{BuildHasher, Hash},
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
};

use tokio::sync::Notify;

use super::{SessionResult, api_keys::RevokedKeys, revoked::Revoked};
use crate::{
    config::Settings,
    store::{Revocation, Scope, Store, StoreResult},
    telemetry::{clock, histogram::Histogram, metrics::lock},
    token::SessionId,
};

/// How much longer a revocation is kept than tokens live, for gateways whose clocks differ.
pub const CLOCK_MARGIN: u64 = 60;
/// The entries that are read from the log at a time.
pub const PAGE: usize = 1000;
const SIGNALS: usize = 1024;

pub struct Revocations {
    pub revoked: Revoked,
    pub revoked_keys: RevokedKeys,
    /// From when another process wrote one to when it was in force here.
    pub lag: Histogram,
    store: Arc<dyn Store>,
    longest_token_life: u64,
    /// Published here, and not yet handed to the follower, which sees to it that the store keeps them.
    own: Mutex<Vec<Revocation>>,
    /// What should have followed a write, and could not be published. The follower tries again.
    owed: Mutex<Vec<Scope>>,
    /// Every entry up to this number is in force here.
    followed: AtomicU64,
    /// The highest number so far.
    latest: AtomicU64,
    /// Users and sessions are spread over these, so that a revocation disturbs few whom it does not concern.
    signals: Box<[Signal]>,
    hasher: foldhash::fast::RandomState,
}

#[derive(Default)]
pub struct Signal {
    pub wake: Notify,
    /// Rises with each change, so that what was read before one can be told from what was read after.
    pub changes: AtomicU64,
}

impl Revocations {
    pub fn new(store: Arc<dyn Store>, settings: &Settings) -> Self {
        Self {
            revoked: Revoked::default(),
            revoked_keys: RevokedKeys::default(),
            lag: Histogram::default(),
            store,
            longest_token_life: settings.token.session.expires_in.max(settings.auth.access_token_ttl).secs(),
            own: Mutex::default(),
            owed: Mutex::default(),
            followed: AtomicU64::new(0),
            latest: AtomicU64::new(0),
            signals: (0..SIGNALS).map(|_| Signal::default()).collect(),
            hasher: Default::default(),
        }
    }

    /// By the time this returns, it is in force here and on its way to the other gateways.
    pub async fn publish(&self, scope: Scope) -> StoreResult<u64> {
        let revocation = self.store.revoke(&scope, self.keep_until(clock::now()), None).await?;
        let number = revocation.number;
        self.published(revocation);
        Ok(number)
    }

    /// Makes a write that must end `scope`, and gives the number of the last revocation with its result.
    ///
    /// One revocation comes before the write, so that no failure can leave the write made and the access kept. Another
    /// comes after it, for whoever got in between the two.
    pub async fn around<T>(
        &self,
        scope: Scope,
        write: impl Future<Output = SessionResult<T>>,
    ) -> SessionResult<(T, u64)> {
        self.publish(scope.clone()).await?;
        let outcome = async { SessionResult::Ok((write.await?, self.publish(scope.clone()).await?)) }.await;
        // A write that got no answer may have been made.
        if outcome.as_ref().is_err_and(|error| error.is_unavailable()) {
            let mut owed = lock(&self.owed);
            if !owed.contains(&scope) {
                owed.push(scope);
            }
        }
        outcome
    }

    pub async fn publish_owed(&self) -> StoreResult<()> {
        let next = || lock(&self.owed).pop();
        while let Some(scope) = next() {
            self.publish(scope.clone()).await.inspect_err(|_| lock(&self.owed).push(scope))?;
        }
        Ok(())
    }

    /// Brings every revocation so far to bear, without waiting for the follower.
    pub async fn catch_up(&self) -> StoreResult<()> {
        let mut after = self.followed.load(SeqCst);
        loop {
            let page = self.store.revocations(after + 1, PAGE).await?;
            page.iter().for_each(|revocation| self.apply(revocation));
            match page.last().filter(|_| page.len() == PAGE) {
                Some(last) => after = last.number,
                None => return Ok(()),
            }
        }
    }

    pub fn followed_to(&self, number: u64) {
        self.followed.store(number, SeqCst);
    }

    /// For a store that starts empty: any token from before may have been revoked, so none of them passes.
    pub async fn end_earlier_runs(&self) -> StoreResult<()> {
        self.publish(Scope::LoginTokens).await.map(|number| self.revoked.remember_from(number))
    }

    /// Takes note of what this process has just written to the log.
    pub fn published(&self, revocation: Revocation) {
        self.apply(&revocation);
        lock(&self.own).push(revocation);
    }

    pub fn take_own(&self) -> Vec<Revocation> {
        std::mem::take(&mut lock(&self.own))
    }

    pub fn apply(&self, revocation: &Revocation) {
        if let Scope::ApiKey { id, .. } = &revocation.scope {
            self.revoked_keys.add(id);
        }
        self.revoked.add(revocation);
        self.latest.fetch_max(revocation.number, SeqCst);
        match &revocation.scope {
            Scope::Session { id } | Scope::UserSession { id, .. } | Scope::ApiKey { id, .. } => {
                id.parse().into_iter().for_each(|sid| self.of_session(sid).wake.notify_waiters())
            }
            Scope::User { uid, .. } | Scope::UserTokens { uid } | Scope::UserRecord { uid } => {
                self.of_user(uid).raise()
            }
            Scope::LoginTokens | Scope::Everyone => self.signals.iter().for_each(Signal::raise),
        }
    }

    /// Ends a user's tokens on this gateway alone, for when the store is away. What is published later has a
    /// number at least as high, so later tokens pass.
    pub fn end_tokens_here(&self, uid: &str) {
        let (number, until) = (self.latest.load(SeqCst) + 1, self.keep_until(clock::now()));
        self.revoked.add(&Revocation {
            number,
            first_number: number,
            until,
            scope: Scope::UserTokens { uid: uid.into() },
        });
        self.of_user(uid).raise();
    }

    /// Takes note of the store's counter, which may be ahead of every entry that is left in the log.
    pub fn saw_counter(&self, counter: u64) {
        self.latest.fetch_max(counter, SeqCst);
    }

    /// When every token that this gateway has made up to `now` will have expired.
    pub fn keep_until(&self, now: u64) -> u64 {
        now + self.longest_token_life + CLOCK_MARGIN
    }

    pub fn of_user(&self, uid: &str) -> &Signal {
        self.signal(uid)
    }

    pub fn of_session(&self, sid: SessionId) -> &Signal {
        self.signal(sid)
    }

    fn signal(&self, name: impl Hash) -> &Signal {
        &self.signals[self.hasher.hash_one(name) as usize % SIGNALS]
    }
}

impl Signal {
    pub fn raise(&self) {
        self.changes.fetch_add(1, SeqCst);
        self.wake.notify_waiters();
    }
}
