//! Publishes revocations, and applies them in this process.

use std::{
    hash::{BuildHasher, Hash},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
};

use tokio::sync::Notify;

use super::{
    list::{CheckedVersion, RevocationError, RevocationList},
    pending_deletions::PendingDeletions,
};
use crate::{
    auth::{AuthError, AuthResult},
    config::Settings,
    store::{Revocation, Scope, Store, StoreResult},
    telemetry::{clock, histogram::Histogram, metrics::lock},
    token::{Claims, SessionId},
    uid::Uid,
};

/// How much longer a revocation is kept than tokens live, for gateways whose clocks differ.
pub(super) const CLOCK_MARGIN: u64 = 60;
/// The entries that are read from the log at a time.
pub(super) const PAGE: usize = 1000;
const SIGNALS: usize = 1024;

pub struct Revocations {
    pub list: RevocationList,
    pub pending_deletions: PendingDeletions,
    /// The time from another process writing a revocation until it was in force here.
    pub(super) lag: Histogram,
    pub(super) store: Arc<dyn Store>,
    /// Whether the follower's last step brought this gateway up to date.
    pub(super) is_in_sync: AtomicBool,
    longest_token_life: u64,
    /// Revocations published here and not yet handed to the follower, which makes sure that the store keeps them.
    own: Mutex<Vec<Revocation>>,
    /// Revocations that should have followed a write but could not be published. The follower tries again.
    owed: Mutex<Vec<Scope>>,
    /// Every entry up to this number is in force here.
    followed: AtomicU64,
    /// The highest number so far.
    latest: AtomicU64,
    /// Users and sessions are spread over these, so that a revocation wakes few streams that it does not concern.
    signals: Box<[ChangeSignal]>,
    hasher: foldhash::fast::RandomState,
}

#[derive(Default)]
pub struct ChangeSignal {
    pub wake: Notify,
    /// Rises with each change, so that what was read before one can be told from what was read after.
    pub changes: AtomicU64,
}

impl Revocations {
    pub fn new(store: Arc<dyn Store>, settings: &Settings) -> Self {
        Self {
            list: RevocationList::default(),
            pending_deletions: PendingDeletions::default(),
            lag: Histogram::default(),
            store,
            is_in_sync: AtomicBool::new(false),
            longest_token_life: settings.token.session.expires_in.max(settings.auth.access_token_ttl).secs(),
            own: Mutex::default(),
            owed: Mutex::default(),
            followed: AtomicU64::new(0),
            latest: AtomicU64::new(0),
            signals: (0..SIGNALS).map(|_| ChangeSignal::default()).collect(),
            hasher: Default::default(),
        }
    }

    /// Whether a verified session token may still pass. It takes no lock and writes nothing that cores share.
    pub fn check(&self, claims: &Claims, now: u64) -> Result<(), RevocationError> {
        self.list.check(claims, &CheckedVersion::default(), now)
    }

    /// Whether this gateway has read the revocation log to its end, and is still following it.
    pub fn is_ready(&self) -> bool {
        self.is_in_sync.load(SeqCst)
    }

    /// Fails until the follower has reached the store once. Before that, edits to the users file and
    /// `destroyAllTokensAtStartup` are not in force.
    pub fn require_loaded(&self) -> AuthResult<()> {
        if self.list.fresh_until() > 0 {
            return Ok(());
        }
        Err(AuthError::unavailable("the store has not been reached since the start"))
    }

    /// Gives the revocation's number. By the time this returns, it is in force here and on its way to the other gateways.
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
    pub async fn around<T>(&self, scope: Scope, write: impl Future<Output = AuthResult<T>>) -> AuthResult<(T, u64)> {
        self.publish(scope.clone()).await?;
        let outcome = async { AuthResult::Ok((write.await?, self.publish(scope.clone()).await?)) }.await;
        // A write that got no answer may have been made.
        if outcome.as_ref().is_err_and(|error| error.is_unavailable()) {
            let mut owed = lock(&self.owed);
            if !owed.contains(&scope) {
                owed.push(scope);
            }
        }
        outcome
    }

    pub(super) async fn publish_owed(&self) -> StoreResult<()> {
        let next = || lock(&self.owed).pop();
        while let Some(scope) = next() {
            self.publish(scope.clone()).await.inspect_err(|_| lock(&self.owed).push(scope))?;
        }
        Ok(())
    }

    /// Applies every revocation so far, without waiting for the follower.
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

    pub(super) fn followed_to(&self, number: u64) {
        self.followed.store(number, SeqCst);
    }

    /// For a store that starts empty: any token from before may have been revoked, so none of them passes.
    pub async fn end_earlier_runs(&self) -> StoreResult<()> {
        self.publish(Scope::LoginTokens).await.map(|number| self.list.remember_from(number))
    }

    /// Applies a revocation that this process has just written to the log.
    pub fn published(&self, revocation: Revocation) {
        self.apply(&revocation);
        lock(&self.own).push(revocation);
    }

    pub(super) fn take_own(&self) -> Vec<Revocation> {
        std::mem::take(&mut lock(&self.own))
    }

    pub(super) fn apply(&self, revocation: &Revocation) {
        if let Scope::ApiKey { id, .. } = &revocation.scope {
            self.pending_deletions.add(id);
        }
        self.list.add(revocation);
        self.latest.fetch_max(revocation.number, SeqCst);
        match &revocation.scope {
            Scope::Session { id } | Scope::UserSession { id, .. } | Scope::ApiKey { id, .. } => {
                id.parse().into_iter().for_each(|sid| self.of_session(sid).wake.notify_waiters())
            }
            Scope::User { uid, .. } | Scope::UserTokens { uid } | Scope::UserRecord { uid } => {
                self.signal(uid.as_str()).raise()
            }
            Scope::LoginTokens | Scope::Everyone => self.signals.iter().for_each(ChangeSignal::raise),
        }
    }

    /// Ends a user's tokens on this gateway alone, for when the store is unreachable. What is published later has a
    /// number at least as high, so later tokens pass.
    pub fn end_tokens_here(&self, uid: &Uid) {
        let (number, until) = (self.latest.load(SeqCst) + 1, self.keep_until(clock::now()));
        self.list.add(&Revocation { number, first_number: number, until, scope: Scope::user_tokens(uid) });
        self.of_user(uid).raise();
    }

    /// Takes note of the store's counter, which may be ahead of every entry that is left in the log.
    pub(super) fn saw_counter(&self, counter: u64) {
        self.latest.fetch_max(counter, SeqCst);
    }

    /// When every token that this gateway has made up to `now` will have expired.
    pub fn keep_until(&self, now: u64) -> u64 {
        now + self.longest_token_life + CLOCK_MARGIN
    }

    pub fn of_user(&self, uid: &Uid) -> &ChangeSignal {
        self.signal(uid.as_str())
    }

    pub fn of_session(&self, sid: SessionId) -> &ChangeSignal {
        self.signal(sid)
    }

    fn signal(&self, name: impl Hash) -> &ChangeSignal {
        &self.signals[self.hasher.hash_one(name) as usize % SIGNALS]
    }
}

impl ChangeSignal {
    pub fn raise(&self) {
        self.changes.fetch_add(1, SeqCst);
        self.wake.notify_waiters();
    }
}
