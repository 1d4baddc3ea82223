//! The users file while it changes: each edit, however it was made, ends the tokens and sessions that it should.
//!
//! The store keeps a note of what the file said. It shows a starting gateway what was edited in the meantime, and
//! shows a running one that another has already acted on an edit.

use std::{
    collections::BTreeMap,
    os::unix::fs::MetadataExt,
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
    time::SystemTime,
};

use arc_swap::ArcSwap;
use serde::{Deserialize, Serialize};
use tokio::sync::Mutex;

use super::{SessionError, SessionResult, revocations::Revocations, sha256};
use crate::{
    config::{Problem, Settings},
    store::{Cursor, Scope, Store, StoreResult},
    telemetry::clock,
    users::{
        Change, Entry, FileProvider, User, UsersFile,
        edit::{self, Edit},
        password::Passwords,
    },
};

const NOTE: &str = "users-file";

pub struct FileUsers {
    pub provider: Arc<FileProvider>,
    store: Arc<dyn Store>,
    revocations: Arc<Revocations>,
    origin: ArcSwap<Origin>,
    /// The highest counter that a token made from the file as it is now can carry.
    used_at: AtomicU64,
    /// Held while the file is replaced and the consequences are published.
    pending: Mutex<Pending>,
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

#[derive(Default)]
struct Pending {
    changes: BTreeMap<String, Change>,
    /// `used_at`, for the file before those changes.
    used_at: u64,
    /// A session that its user's own change of password leaves alone.
    keep: Option<String>,
    is_compared_with_note: bool,
    is_noted: bool,
}

/// What the note says of one user.
#[derive(Serialize, Deserialize)]
struct Noted {
    password: String,
    roles: Vec<String>,
    disabled: bool,
    /// The revocation that made this known.
    number: u64,
}

impl FileUsers {
    pub fn load(
        settings: Arc<Settings>,
        passwords: Arc<Passwords>,
        store: Arc<dyn Store>,
        revocations: Arc<Revocations>,
    ) -> Result<Self, Problem> {
        let origin = Origin::of(settings);
        let provider = Arc::new(FileProvider::new(UsersFile::load(&origin.settings)?, passwords));
        let origin = ArcSwap::from_pointee(origin);
        Ok(Self { provider, store, revocations, origin, used_at: 0.into(), pending: Mutex::default() })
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
        pending.keep = keep;
        Ok((user, self.replace(reading, &mut pending).await))
    }

    /// Changes the file and tells nobody.
    pub async fn write(&self, login: &str, edit: Edit) -> SessionResult<(User, Reading)> {
        let (settings, current, login) =
            (self.origin.load().settings.clone(), self.provider.current(), login.to_owned());
        let write = move || Ok((edit::apply(&settings, &login, edit)?, Reading::new(current, settings)?));
        tokio::task::spawn_blocking(write).await.map_err(SessionError::unavailable)?
    }

    /// For a gateway: publishes what was edited before it started, or while the store was away.
    pub async fn publish_pending(&self) -> StoreResult<()> {
        // Whoever holds the lock publishes, and revocations must not wait for them.
        let Ok(mut pending) = self.pending.try_lock() else { return Ok(()) };
        if !pending.is_compared_with_note {
            let file = self.provider.current();
            for (uid, noted) in self.note().await? {
                noted.change_to(file.by_uid(&uid)).into_iter().for_each(|change| pending.add(&uid, change));
            }
            pending.is_compared_with_note = true;
        }
        if pending.is_noted { Ok(()) } else { self.publish(&mut pending).await }
    }

    /// Stands for the password that `login` has now.
    pub fn password_stamp(&self, login: &str) -> Option<String> {
        self.provider.current().by_login(login).map(stamp)
    }

    async fn read_again(&self, settings: Arc<Settings>) -> Result<Reading, Problem> {
        let current = self.provider.current();
        let reading = tokio::task::spawn_blocking(|| Reading::new(current, settings)).await;
        reading.map_err(|error| Problem::new("users.staticUsersFile", error))?
    }

    async fn replace(&self, reading: Reading, pending: &mut Pending) -> StoreResult<()> {
        let is_same = reading.file == *self.provider.current();
        if !is_same {
            for (uid, change) in self.provider.replace(reading.file) {
                self.revocations.of_user(&uid).raise();
                pending.add(&uid, change);
            }
            pending.used_at = self.used_at.load(SeqCst);
            pending.is_noted = false;
        }
        let published = if is_same { Ok(()) } else { self.publish(pending).await };
        // Only now, so that a sign-in which notices the new file waits until its revocations are out.
        self.origin.store(reading.origin.into());
        for (uid, _) in pending.changes.iter().filter(|(_, change)| **change != Change::Details) {
            self.revocations.end_tokens_here(uid);
        }
        published
    }

    async fn publish(&self, pending: &mut Pending) -> StoreResult<()> {
        let (file, mut note) = (self.provider.current(), self.note().await?);
        let mut is_note_changed = false;
        while let Some(first) = pending.changes.first_entry() {
            let (uid, change, entry) = (first.key().clone(), *first.get(), file.by_uid(first.key()));
            let known_since = note.get(&uid).filter(|noted| noted.change_to(entry).is_none()).map(|noted| noted.number);
            let number = match (change, known_since) {
                (Change::Details, _) => {
                    self.revocations.publish(Scope::UserRecord { uid: uid.clone() }).await?;
                    known_since.unwrap_or(0)
                }
                (Change::Password | Change::Roles, Some(number)) if number > 0 => {
                    if pending.used_at >= number {
                        self.end_what_the_old_file_gave(&uid, entry, number).await?;
                    }
                    number
                }
                (Change::Roles, _) => self.revocations.publish(Scope::UserTokens { uid: uid.clone() }).await?,
                _ => self.revocations.publish(Scope::User { uid: uid.clone(), keep: pending.keep.clone() }).await?,
            };
            tracing::info!(target: "audit", event = "user_changed", uid, change = name(change), by = "the users file");
            match entry {
                Some(entry) => note.insert(uid, Noted::new(entry, number)),
                None => note.remove(&uid),
            };
            is_note_changed = true;
            first.remove();
        }
        for entry in file.entries() {
            if !note.contains_key(&entry.user.uid) {
                note.insert(entry.user.uid.clone(), Noted::new(entry, 0));
                is_note_changed = true;
            }
        }
        if is_note_changed {
            self.store.set_note(NOTE, &serde_json::to_string(&note).unwrap_or_default()).await?;
        }
        (pending.keep, pending.is_noted) = (None, true);
        Ok(())
    }

    /// This gateway learnt of an edit later than another, and may have let the user in by the old file since the
    /// revocation `number`. Sessions that were opened elsewhere with the new password live on.
    async fn end_what_the_old_file_gave(&self, uid: &str, entry: Option<&Entry>, number: u64) -> StoreResult<()> {
        self.revocations.publish(Scope::UserTokens { uid: uid.into() }).await?;
        let (current, mut after) = (entry.map(stamp), Some(String::new()));
        while let Some(cursor) = after {
            let page = self.store.sessions(Some(uid), Cursor { after: &cursor, limit: 500 }, clock::now()).await?;
            for session in page.items {
                if session.opened >= number && session.password_stamp != current {
                    self.revocations.publish(Scope::Session { id: session.id }).await?;
                }
            }
            after = page.next;
        }
        Ok(())
    }

    async fn note(&self) -> StoreResult<BTreeMap<String, Noted>> {
        Ok(self.store.note(NOTE).await?.and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default())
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

impl Pending {
    /// `Change` lists the gravest first, and that one covers the others.
    fn add(&mut self, uid: &str, change: Change) {
        let gravest = self.changes.entry(uid.into()).or_insert(change);
        if (change as u8) < (*gravest as u8) {
            *gravest = change;
        }
    }
}

impl Noted {
    fn new(entry: &Entry, number: u64) -> Self {
        Self { password: stamp(entry), roles: entry.user.roles.clone(), disabled: entry.disabled, number }
    }

    fn change_to(&self, entry: Option<&Entry>) -> Option<Change> {
        match entry {
            None => Some(Change::Removed),
            Some(entry) if entry.disabled && !self.disabled => Some(Change::Disabled),
            Some(entry) if stamp(entry) != self.password => Some(Change::Password),
            Some(entry) if entry.user.roles != self.roles => Some(Change::Roles),
            Some(entry) => (entry.disabled != self.disabled).then_some(Change::Details),
        }
    }
}

fn stamp(entry: &Entry) -> String {
    hex::encode(&sha256([&entry.user.uid, entry.hash.as_str()].concat())[..4])
}

fn identity(path: &Path) -> Option<(u64, Option<SystemTime>)> {
    path.metadata().ok().map(|file| (file.ino(), file.created().ok()))
}

fn name(change: Change) -> &'static str {
    match change {
        Change::Removed => "removed",
        Change::Disabled => "disabled",
        Change::Password => "password",
        Change::Roles => "roles",
        Change::Details => "details",
    }
}
