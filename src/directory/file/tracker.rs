//! Holds the users file that is in use, and replaces it when it changes.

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

use super::{audit, pending::PendingChanges, snapshot};
use crate::{
    config::{Problem, Settings},
    mail::Mailer,
    revocation::Revocations,
    store::{Store, StoreResult, Stores},
    throttle::Throttler,
    uid::Uid,
    users::{
        Change, Entry, FileProvider, UsersFile,
        edit::{self, Update, UpdateError},
        password::Passwords,
    },
};

pub struct FileUsers {
    pub provider: Arc<FileProvider>,
    pub(super) store: Arc<dyn Store>,
    pub(super) accounts: Arc<dyn Store>,
    pub(super) revocations: Arc<Revocations>,
    pub(super) throttle: Arc<Throttler>,
    pub(super) mailer: Arc<Mailer>,
    version: ArcSwap<FileVersion>,
    /// The highest counter that a token made from the file as it is now can carry.
    used_at: AtomicU64,
    /// Held while the file is replaced and the consequences are published.
    pub(super) pending: Mutex<PendingChanges>,
    pub(super) has_copies: AtomicBool,
}

/// The file at one moment, not yet in use.
pub struct FileReading {
    file: UsersFile,
    version: FileVersion,
    /// The file that was in use at that moment.
    follows: Arc<UsersFile>,
}

struct FileVersion {
    settings: Arc<Settings>,
    /// The inode and the time of creation, which differ once another file was moved into its place.
    identity: Option<(u64, Option<SystemTime>)>,
}

impl FileUsers {
    pub fn load(
        settings: Arc<Settings>,
        passwords: Arc<Passwords>,
        stores: Stores,
        revocations: Arc<Revocations>,
        throttle: Arc<Throttler>,
        mailer: Arc<Mailer>,
    ) -> Result<Self, Problem> {
        let version = FileVersion::of(settings);
        let provider = Arc::new(FileProvider::new(UsersFile::load(&version.settings)?, passwords));
        Ok(Self {
            pending: Mutex::new(PendingChanges::since(provider.current())),
            provider,
            store: stores.sessions,
            accounts: stores.accounts,
            revocations,
            throttle,
            mailer,
            version: ArcSwap::from_pointee(version),
            used_at: AtomicU64::new(0),
            has_copies: AtomicBool::new(false),
        })
    }

    /// The settings that the file in use was read with.
    pub(super) fn settings(&self) -> Arc<Settings> {
        self.version.load().settings.clone()
    }

    /// Reads the file without putting it to use. It blocks.
    pub fn read(&self, settings: Arc<Settings>) -> Result<FileReading, Problem> {
        FileReading::new(self.provider.current(), settings)
    }

    pub async fn adopt(&self, mut reading: FileReading) {
        let mut pending = self.pending.lock().await;
        // A later reading came in between, and going back to this one would undo it.
        if !Arc::ptr_eq(&reading.follows, &self.provider.current()) {
            let Ok(again) = self.read_again(reading.version.settings).await else { return };
            reading = again;
        }
        // The follower tries again, and reports the outage.
        let _ = self.replace(reading, None, &mut pending).await;
    }

    /// Call this between reading the counter and reading a user. If the `users` commands have replaced the file,
    /// it is taken up now, and the answer is false: the counter has to be read again.
    pub async fn is_current_at(&self, counter: u64) -> bool {
        let version = self.version.load_full();
        if identity(&version.settings.users.static_users_file) == version.identity {
            self.used_at.fetch_max(counter, SeqCst);
            return true;
        }
        let mut pending = self.pending.lock().await;
        if Arc::ptr_eq(&version, &self.version.load()) {
            let tried = FileVersion::of(version.settings.clone());
            match self.read_again(version.settings.clone()).await {
                Ok(reading) => drop(self.replace(reading, None, &mut pending).await),
                // The reload that follows reports what is wrong with it.
                Err(_) => self.version.store(tried.into()),
            }
        }
        false
    }

    /// Changes the file. The inner error says that other gateways could not be told, though the change is made.
    /// `keep` is the session of a user who changes their own password.
    pub async fn update(&self, update: Update, keep: Option<String>) -> Result<(Entry, StoreResult<()>), UpdateError> {
        let mut pending = self.pending.lock().await;
        let entry = self.update_quietly(update).await?;
        let reading = self.read_again(self.settings()).await?;
        pending.keep = keep.map(|session| (session, snapshot::stamp(&entry)));
        let told = self.replace(reading, Some(&entry.user.uid()), &mut pending).await;
        Ok((entry, told))
    }

    /// Changes the file without publishing any revocation.
    pub async fn update_quietly(&self, update: Update) -> Result<Entry, UpdateError> {
        let settings = self.settings();
        let written = tokio::task::spawn_blocking(move || edit::apply(&settings, update)).await;
        written.map_err(|error| Problem::new("users.staticUsersFile", error))?
    }

    async fn read_again(&self, settings: Arc<Settings>) -> Result<FileReading, Problem> {
        let current = self.provider.current();
        let reading = tokio::task::spawn_blocking(|| FileReading::new(current, settings)).await;
        reading.map_err(|error| Problem::new("users.staticUsersFile", error))?
    }

    /// `own` is the uid of a user whom this process has edited, and audits with the name of who asked.
    async fn replace(&self, reading: FileReading, own: Option<&Uid>, pending: &mut PendingChanges) -> StoreResult<()> {
        pending.own.extend(own.cloned());
        let earlier = self.provider.current();
        let is_same = reading.file == *earlier;
        if !is_same {
            let changes = reading.file.changes_since(&earlier);
            changes.iter().for_each(|(uid, change)| pending.add(uid, *change));
            let respelled = changes.iter().filter_map(|(uid, _)| reading.file.by_other_spelling(uid));
            let is_new = |entry: &&Entry| entry.written_uid.is_some() && earlier.by_uid(&entry.user.uid).is_none();
            let respelled = respelled.chain(reading.file.entries().filter(is_new));
            pending.respelled.extend(respelled.map(|entry| entry.user.uid()));
            // First, so that no key of a replaced user finds the new one.
            self.provider.withhold(pending.withheld());
            self.provider.replace(reading.file);
            let (file, is_foreign) = (self.provider.current(), |uid: &Uid| own != Some(uid));
            let is_added = |entry: &&Entry| is_foreign(&entry.user.uid()) && earlier.by_uid(&entry.user.uid).is_none();
            file.entries().filter(is_added).for_each(audit::added);
            for (uid, change) in changes {
                self.revocations.of_user(&uid).raise();
                if is_foreign(&uid) {
                    let was_disabled = earlier.by_uid(&uid).is_some_and(|was| was.disabled);
                    audit::changed(&uid, change, was_disabled, file.by_uid(&uid));
                }
            }
            pending.used_at = pending.used_at.max(self.used_at.load(SeqCst));
            pending.is_saved = false;
        }
        let published = if is_same { Ok(()) } else { self.publish(pending).await };
        // Only now, so that a sign-in which notices the new file waits until its revocations are out.
        self.version.store(reading.version.into());
        for (uid, _) in pending.changes.iter().filter(|(_, change)| **change != Change::Details) {
            self.revocations.end_tokens_here(uid);
            // Only a new revocation lifts the counter past that, even if another gateway has published this edit.
            pending.used_at = u64::MAX;
        }
        published
    }
}

impl FileReading {
    fn new(follows: Arc<UsersFile>, settings: Arc<Settings>) -> Result<Self, Problem> {
        let version = FileVersion::of(settings);
        Ok(Self { file: follows.reload(&version.settings)?, version, follows })
    }
}

impl FileVersion {
    fn of(settings: Arc<Settings>) -> Self {
        Self { identity: identity(&settings.users.static_users_file), settings }
    }
}

fn identity(path: &Path) -> Option<(u64, Option<SystemTime>)> {
    path.metadata().ok().map(|file| (file.ino(), file.created().ok()))
}
