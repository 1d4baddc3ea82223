//! The edits of the users file whose consequences are not yet in the store.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::snapshot::FileSnapshot;
use crate::{
    store::ApiKey,
    uid::Uid,
    users::{Change, UsersFile},
};

#[derive(Default)]
pub struct PendingChanges {
    /// The users whose revocation is still to be published.
    pub changes: BTreeMap<Uid, Change>,
    /// The users who were removed, replaced or disabled, and may still have API keys.
    pub gone: BTreeSet<Uid>,
    /// Those of them whose uid now belongs to someone else.
    pub replaced: BTreeSet<Uid>,
    /// The users whose second factor may still be stored under another spelling of their uid.
    pub respelled: BTreeSet<Uid>,
    /// An API key that is on its way to such a uid.
    pub moving_key: Option<ApiKey>,
    /// The numbers of the revocations that the snapshot does not show yet.
    pub published: BTreeMap<Uid, u64>,
    /// The highest counter that a token made from the file before those changes can carry.
    pub used_at: u64,
    /// A session that its user's own change of password leaves alone, and the stamp of that password.
    pub keep: Option<(String, String)>,
    /// The users whom this process has edited. Whoever asked for that tells them of it.
    pub own: BTreeSet<Uid>,
    /// The file as this process first read it, until that has been compared with the snapshot.
    pub uncompared: Option<Arc<UsersFile>>,
    pub is_saved: bool,
}

impl PendingChanges {
    pub fn since(first: Arc<UsersFile>) -> Self {
        Self { uncompared: Some(first), ..Self::default() }
    }

    /// The users who must not enter until the store has caught up with the file.
    pub fn withheld(&self) -> BTreeSet<Uid> {
        &self.gone | &self.respelled
    }

    /// `Change` lists the gravest first, and that one covers the others.
    pub fn add(&mut self, uid: &Uid, change: Change) {
        if change <= Change::Disabled {
            self.gone.insert(uid.clone());
        }
        if change == Change::Replaced {
            self.replaced.insert(uid.clone());
        }
        let gravest = self.changes.entry(uid.clone()).or_insert(change);
        *gravest = change.min(*gravest);
    }

    pub fn add_from_snapshot(&mut self, snapshot: &FileSnapshot, file: &UsersFile) {
        let mut found = Vec::new();
        for (uid, saved) in snapshot.iter().filter(|(uid, _)| !self.published.contains_key(*uid)) {
            let is_changed = self.changes.contains_key(uid);
            let entry = match &self.uncompared {
                // A command is about to save this user, which would hide an earlier edit by hand from the next start.
                Some(first) if is_changed => first.by_uid(uid),
                None if saved.is_removed => file.by_uid(uid),
                _ => continue,
            };
            found.extend(saved.change_to(entry).map(|change| (uid, change)));
        }
        found.into_iter().for_each(|(uid, change)| self.add(uid, change));
    }
}
