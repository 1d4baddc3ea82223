//! The users file while it changes: by a reload, by the `users` commands, or by the gateway's own routes.

mod audit;
mod consequences;
mod copies;
mod note;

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
use super::{SessionError, revocations::Revocations};
use crate::{
    config::{Problem, Settings},
    store::{Store, StoreResult, Stores},
    users::{
        Change, Entry, FileProvider, UsersFile,
        edit::{self, Update, UpdateError},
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
        let pending = Mutex::new(Pending::since(provider.current()));
        let (used_at, has_copies) = Default::default();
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
        let _ = self.replace(reading, None, &mut pending).await;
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
                Ok(reading) => drop(self.replace(reading, None, &mut pending).await),
                // The reload that follows reports what is wrong with it.
                Err(_) => self.origin.store(tried.into()),
            }
        }
        false
    }

    /// Changes the file. The inner error says that other gateways could not be told, though the change is made.
    /// `keep` is the session of a user who changes their own password.
    pub async fn update(&self, update: Update, keep: Option<String>) -> Result<(Entry, StoreResult<()>), UpdateError> {
        let mut pending = self.pending.lock().await;
        let entry = self.update_quietly(update).await?;
        let reading = self.read_again(self.origin.load().settings.clone()).await?;
        pending.keep = keep.map(|session| (session, note::stamp(&entry)));
        let told = self.replace(reading, Some(&entry.user.uid), &mut pending).await;
        Ok((entry, told))
    }

    /// Changes the file and tells nobody.
    pub async fn update_quietly(&self, update: Update) -> Result<Entry, UpdateError> {
        let settings = self.origin.load().settings.clone();
        let written = tokio::task::spawn_blocking(move || edit::apply(&settings, update)).await;
        written.map_err(|error| Problem::new("users.staticUsersFile", error))?
    }

    async fn read_again(&self, settings: Arc<Settings>) -> Result<Reading, Problem> {
        let current = self.provider.current();
        let reading = tokio::task::spawn_blocking(|| Reading::new(current, settings)).await;
        reading.map_err(|error| Problem::new("users.staticUsersFile", error))?
    }

    /// `own` is the uid of a user whom this process has edited, and audits with the name of who asked.
    async fn replace(&self, reading: Reading, own: Option<&str>, pending: &mut Pending) -> StoreResult<()> {
        let earlier = self.provider.current();
        let is_same = reading.file == *earlier;
        if !is_same {
            let changes = reading.file.changes_since(&earlier);
            changes.iter().for_each(|(uid, change)| pending.add(uid, *change));
            // First, so that no key of a replaced user finds the new one.
            self.provider.withhold(pending.gone.iter().map(crate::uid::Uid::new).collect());
            self.provider.replace(reading.file);
            let (file, is_foreign) = (self.provider.current(), |uid: &str| own != Some(uid));
            let is_added = |entry: &&Entry| is_foreign(&entry.user.uid) && earlier.by_uid(&entry.user.uid).is_none();
            file.entries().filter(is_added).for_each(audit::added);
            for (uid, change) in changes {
                self.revocations.of_user(&uid).raise();
                if is_foreign(&uid) {
                    let was_disabled = earlier.by_uid(&uid).is_some_and(|was| was.disabled);
                    audit::changed(&uid, change, was_disabled, file.by_uid(&uid));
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

impl From<UpdateError> for SessionError {
    fn from(error: UpdateError) -> Self {
        match error {
            UpdateError::Outdated => Self::Conflict("the user was changed meanwhile"),
            UpdateError::Refused(problem) => problem.into(),
        }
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
