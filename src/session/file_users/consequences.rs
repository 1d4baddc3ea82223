//! Ends the tokens and sessions that an edit of the users file should end, however it was made.
//!
//! The store keeps a note of what the file said. It shows a starting gateway what was edited in the meantime, and
//! shows a running one that another has already acted on an edit.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{FileUsers, audit};
use crate::{
    session::{api_keys, digests::sha256},
    store::{Cursor, Scope, StoreResult},
    telemetry::clock,
    users::{Change, Entry},
};

const NOTE: &str = "users-file";

#[derive(Default)]
pub struct Pending {
    pub changes: BTreeMap<String, Change>,
    /// Who was removed or disabled, and may still have API keys.
    gone: BTreeSet<String>,
    /// `used_at`, for the file before those changes.
    pub used_at: u64,
    /// A session that its user's own change of password leaves alone.
    pub keep: Option<String>,
    /// The edit is this process's own, which audits it with the name of who asked.
    pub is_own: bool,
    is_compared_with_note: bool,
    pub is_noted: bool,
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
    /// For a gateway: publishes what was edited before it started, or while the store was away.
    pub async fn publish_pending(&self) -> StoreResult<()> {
        // Whoever holds the lock publishes, and revocations must not wait for them.
        let Ok(mut pending) = self.pending.try_lock() else { return Ok(()) };
        if !pending.is_compared_with_note {
            let file = self.provider.current();
            let mut note = self.note().await?;
            // One gateway that lacks the file must not sign its users out of all the others.
            if !file.exists() && !note.is_empty() && !self.origin.load().settings.token_store.is_embedded() {
                let message = "the users file is missing, and the store knows users from it. Their sessions stay. \
                               To remove every user, write {} in it";
                tracing::warn!(file = %file.path().display(), "{message}");
                note.clear();
            }
            // With no note, this is the first start, and nobody is new.
            file.entries()
                .filter(|entry| !note.is_empty() && !note.contains_key(&entry.user.uid))
                .for_each(audit::added);
            for (uid, noted) in note {
                if let Some(change) = noted.change_to(file.by_uid(&uid)) {
                    audit::changed(&uid, change, noted.disabled, file.by_uid(&uid));
                    pending.add(&uid, change);
                }
            }
            pending.is_compared_with_note = true;
        }
        if pending.is_noted { Ok(()) } else { self.publish(&mut pending).await }
    }

    /// Stands for the password that `login` has now.
    pub fn password_stamp(&self, login: &str) -> Option<String> {
        self.provider.current().by_login(login).map(stamp)
    }

    pub(super) async fn publish(&self, pending: &mut Pending) -> StoreResult<()> {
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
        // After the revocations, which must not wait for the store of accounts.
        while let Some(uid) = pending.gone.first() {
            api_keys::end_all_of(uid, &*self.accounts, &self.revocations).await?;
            pending.gone.pop_first();
        }
        (pending.keep, pending.used_at, pending.is_noted) = (None, 0, true);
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

impl Pending {
    /// `Change` lists the gravest first, and that one covers the others.
    pub fn add(&mut self, uid: &str, change: Change) {
        if matches!(change, Change::Removed | Change::Disabled) {
            self.gone.insert(uid.into());
        }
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
