//! The users file while it changes: by a reload, by the `users` commands, or by the gateway's own routes.

mod audit;
mod consequences;
mod copies;

use std::{
    os::unix::fs::MetadataExt,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
    time::SystemTime,
};

use arc_swap::ArcSwap;
use tokio::sync::Mutex;

use self::consequences::Pending;
use super::{SessionError, SessionResult, revocations::Revocations};
use crate::{
    config::{Problem, Settings},
    store::{Store, StoreResult, Stores},
    users::{
        Change, FileProvider, User, UsersFile,
        edit::{self, Edit},
        password::Passwords,
    },
};

pub struct FileUsers {
    pub provider: Arc<FileProvider>,
    store: Arc<dyn Store>,
    accounts: Arc<dyn Store>,
    revocations: Arc<Revocations>,
    origin: ArcSwap<Origin>,
    /// The highest counter that a token made from the file as it is now can carry.
    used_at: AtomicU64,
    /// Held while the file is replaced and the consequences are published.
    pending: Mutex<Pending>,
    has_copies: AtomicBool,
}

/// The file at one moment, not yet in use.
pub struct Reading {
    file: UsersFile,
    origin: Origin,
    /// What was in use at that moment.
    follows: Arc<UsersFile>,
}

struct Origin {
    settings: Arc<Settings>,
    /// Differs once another file was moved into its place.
    identity: Option<(u64, Option<SystemTime>)>,
}

impl FileUsers {
    pub fn load(
        settings: Arc<Settings>,
        passwords: Arc<Passwords>,
        stores: Stores,
        revocations: Arc<Revocations>,
    ) -> Result<Self, Problem> {
        let origin = Origin::of(settings);
        let provider = Arc::new(FileProvider::new(UsersFile::load(&origin.settings)?, passwords));
        let origin = ArcSwap::from_pointee(origin);
        let Stores { sessions: store, accounts } = stores;
        let (used_at, pending, has_copies) = Default::default();
        Ok(Self { provider, store, accounts, revocations, origin, used_at, pending, has_copies })
    }

    /// Blocks.
    pub fn read(&self, settings: Arc<Settings>) -> Result<Reading, Problem> {
        Reading::new(self.provider.current(), settings)
    }

    pub async fn adopt(&self, mut reading: Reading) {
        let mut pending = self.pending.lock().await;
        // A later reading came in between, and going back to this one would undo it.
        if !Arc::ptr_eq(&reading.follows, &self.provider.current()) {
            let Ok(again) = self.read_again(reading.origin.settings).await else { return };
            reading = again;
        }
        // The follower tries again, and reports the outage.
        let _ = self.replace(reading, &mut pending).await;
    }

    /// Call this between reading the counter and reading a user. If the `users` commands have replaced the file,
    /// it is taken up now, and the answer is false: the counter has to be read again.
    pub async fn is_current_at(&self, counter: u64) -> bool {
        let origin = self.origin.load_full();
        if identity(&origin.settings.users.static_users_file) == origin.identity {
            self.used_at.fetch_max(counter, SeqCst);
            return true;
        }
        let mut pending = self.pending.lock().await;
        if Arc::ptr_eq(&origin, &self.origin.load()) {
            let tried = Origin::of(origin.settings.clone());
            match self.read_again(origin.settings.clone()).await {
                Ok(reading) => drop(self.replace(reading, &mut pending).await),
                // The reload that follows reports what is wrong with it.
                Err(_) => self.origin.store(tried.into()),
            }
        }
        false
    }

    /// Changes the file. The inner error says that other gateways could not be told, though the change is made.
    pub async fn edit(&self, login: &str, edit: Edit, keep: Option<String>) -> SessionResult<(User, StoreResult<()>)> {
        let mut pending = self.pending.lock().await;
        let (user, reading) = self.write(login, edit).await?;
        (pending.keep, pending.is_own) = (keep, true);
        Ok((user, self.replace(reading, &mut pending).await))
    }

    /// Changes the file and tells nobody.
    pub async fn write(&self, login: &str, edit: Edit) -> SessionResult<(User, Reading)> {
        let (settings, current, login) =
            (self.origin.load().settings.clone(), self.provider.current(), login.to_owned());
        let write = move || Ok((edit::apply(&settings, &login, edit)?, Reading::new(current, settings)?));
        tokio::task::spawn_blocking(write).await.map_err(SessionError::unavailable)?
    }

    async fn read_again(&self, settings: Arc<Settings>) -> Result<Reading, Problem> {
        let current = self.provider.current();
        let reading = tokio::task::spawn_blocking(|| Reading::new(current, settings)).await;
        reading.map_err(|error| Problem::new("users.staticUsersFile", error))?
    }

    async fn replace(&self, reading: Reading, pending: &mut Pending) -> StoreResult<()> {
        let is_own = std::mem::take(&mut pending.is_own);
        let earlier = self.provider.current();
        let is_same = reading.file == *earlier;
        if !is_same {
            let (changes, file) = (self.provider.replace(reading.file), self.provider.current());
            file.entries().filter(|entry| !is_own && earlier.by_uid(&entry.user.uid).is_none()).for_each(audit::added);
            for (uid, change) in changes {
                self.revocations.of_user(&uid).raise();
                pending.add(&uid, change);
                if !is_own {
                    audit::changed(
                        &uid,
                        change,
                        earlier.by_uid(&uid).is_some_and(|was| was.disabled),
                        file.by_uid(&uid),
                    );
                }
            }
            pending.used_at = pending.used_at.max(self.used_at.load(SeqCst));
            pending.is_noted = false;
        }
        let published = if is_same { Ok(()) } else { self.publish(pending).await };
        // Only now, so that a sign-in which notices the new file waits until its revocations are out.
        self.origin.store(reading.origin.into());
        for (uid, _) in pending.changes.iter().filter(|(_, change)| **change != Change::Details) {
            self.revocations.end_tokens_here(uid);
            // Only a new revocation lifts the counter past that, even if another gateway has published this edit.
            pending.used_at = u64::MAX;
        }
        published
    }
}

impl Reading {
    fn new(follows: Arc<UsersFile>, settings: Arc<Settings>) -> Result<Self, Problem> {
        let origin = Origin::of(settings);
        Ok(Self { file: follows.reload(&origin.settings)?, origin, follows })
    }
}

impl Origin {
    fn of(settings: Arc<Settings>) -> Self {
        Self { identity: identity(&settings.users.static_users_file), settings }
    }
}

fn identity(path: &Path) -> Option<(u64, Option<SystemTime>)> {
    path.metadata().ok().map(|file| (file.ino(), file.created().ok()))
}
