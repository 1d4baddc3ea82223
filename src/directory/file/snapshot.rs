//! The store's snapshot of what the users file said.
//!
//! It shows a starting gateway what was edited in the meantime, and shows a running one that another has already
//! acted on an edit. So a user's line is written only after all that the edit ends has ended.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{
    auth::digests::sha256,
    store::{Store, StoreResult},
    uid::Uid,
    users::{Change, Entry, fold_login},
};

const NAME: &str = "users-file";

pub type FileSnapshot = BTreeMap<Uid, UserSnapshot>;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct UserSnapshot {
    /// In the form in which logins are compared. Format 1 has none.
    #[serde(default)]
    pub login: Option<String>,
    pub password: String,
    roles: Vec<String>,
    pub disabled: bool,
    /// The revocation that made this known.
    pub number: u64,
    /// The user has left the file, and their second factor waits for whether they or another come back with the uid.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_removed: bool,
    /// The stamp of whoever had the uid before, by which an outdated copy of the file is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub predecessor: Option<String>,
}

pub async fn read(store: &dyn Store) -> StoreResult<FileSnapshot> {
    Ok(store.note(NAME).await?.and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default())
}

pub async fn write(store: &dyn Store, snapshot: &FileSnapshot) -> StoreResult<()> {
    store.set_note(NAME, &serde_json::to_string(snapshot).unwrap_or_default()).await
}

impl UserSnapshot {
    pub fn new(entry: &Entry, number: u64) -> Self {
        let (login, roles) = (Some(fold_login(&entry.user.login)), entry.user.roles.clone());
        Self {
            login,
            password: stamp(entry),
            roles,
            disabled: entry.disabled,
            number,
            is_removed: false,
            predecessor: None,
        }
    }

    /// What takes this line's place for `entry`.
    pub fn followed_by(&self, entry: &Entry, number: u64) -> Self {
        let is_replaced = self.change_to(Some(entry)) == Some(Change::Replaced);
        let predecessor = if is_replaced { Some(self.password.clone()) } else { self.predecessor.clone() };
        Self { predecessor, ..Self::new(entry, number) }
    }

    pub fn change_to(&self, entry: Option<&Entry>) -> Option<Change> {
        let Some(entry) = entry else { return (!self.is_removed).then_some(Change::Removed) };
        let is_renamed = self.login.as_ref().is_some_and(|login| *login != fold_login(&entry.user.login));
        let has_new_password = stamp(entry) != self.password;
        let changes = [
            (is_renamed && has_new_password, Change::Replaced),
            (entry.disabled && !self.disabled, Change::Disabled),
            (has_new_password, Change::Password),
            (entry.user.roles != self.roles, Change::Roles),
            (is_renamed || self.is_removed || entry.disabled != self.disabled, Change::Details),
        ];
        changes.into_iter().find_map(|(applies, change)| applies.then_some(change))
    }
}

/// A short fingerprint of the user's password hash.
pub fn stamp(entry: &Entry) -> String {
    hex::encode(&sha256([&entry.user.uid, entry.hash.as_str()].concat())[..4])
}
