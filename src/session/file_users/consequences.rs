//! Ends the tokens, sessions and credentials that an edit of the users file should end, however it was made.
//!
//! The order is sessions, API keys, second factor, and last the [`note`]. Whatever step fails, or is the last before a
//! crash, the note still differs from the file, and the next attempt or start goes through them again.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use super::{
    FileUsers, audit,
    note::{self, Note, Noted, stamp},
};
use crate::{
    session::{api_keys, throttle::note_reset},
    store::{ApiKey, Cursor, Scope, StoreResult},
    telemetry::clock,
    users::{Change, Entry, UsersFile, fold_login},
};

#[derive(Default)]
pub struct Pending {
    /// Those whose revocation is still to be published.
    pub changes: BTreeMap<String, Change>,
    /// Who was removed, replaced or disabled, and may still have API keys.
    pub gone: BTreeSet<String>,
    /// Those of them whose uid now belongs to someone else.
    replaced: BTreeSet<String>,
    /// The numbers of the revocations that the note does not show yet.
    published: BTreeMap<String, u64>,
    /// `used_at`, for the file before those changes.
    pub used_at: u64,
    /// A session that its user's own change of password leaves alone, and the stamp of that password.
    pub keep: Option<(String, String)>,
    /// The file as this process first read it, until that has been compared with the note.
    uncompared: Option<Arc<UsersFile>>,
    pub is_noted: bool,
}

impl FileUsers {
    /// For a gateway: publishes what was edited before it started, or while the store was away.
    pub async fn publish_pending(&self) -> StoreResult<()> {
        // Whoever holds the lock publishes, and revocations must not wait for them.
        let Ok(mut pending) = self.pending.try_lock() else { return Ok(()) };
        if pending.uncompared.is_some() {
            let file = self.provider.current();
            let mut note = note::read(&*self.store).await?;
            // One gateway that lacks the file must not sign its users out of all the others.
            let knows_users = note.values().any(|noted| !noted.is_removed);
            if !file.exists() && knows_users && !self.origin.load().settings.token_store.is_embedded() {
                let message = "the users file is missing, and the store knows users from it. Their sessions stay. \
                               To remove every user, write {} in it";
                tracing::warn!(file = %file.path().display(), "{message}");
                note.clear();
            }
            // With no note, this is the first start, and nobody is new.
            let is_new = |entry: &&Entry| note.get(&entry.user.uid).is_none_or(|noted| noted.is_removed);
            file.entries().filter(|entry| !note.is_empty() && is_new(entry)).for_each(audit::added);
            for (uid, noted) in note.iter().filter(|(_, noted)| !noted.is_removed) {
                if let Some(change) = noted.change_to(file.by_uid(uid)) {
                    audit::changed(uid, change, noted.disabled, file.by_uid(uid));
                    pending.add(uid, change);
                }
            }
            pending.uncompared = None;
        }
        if pending.is_noted { Ok(()) } else { self.publish(&mut pending).await }
    }

    /// Stands for the password that `login` has now.
    pub fn password_stamp(&self, login: &str) -> Option<String> {
        self.provider.current().by_login(login).map(stamp)
    }

    pub(super) async fn publish(&self, pending: &mut Pending) -> StoreResult<()> {
        let (file, note) = (self.provider.current(), note::read(&*self.store).await?);
        pending.add_what_the_note_shows(&note, &file);
        self.provider.withhold(pending.gone.iter().map(crate::uid::Uid::new).collect());
        while let Some((uid, change)) = pending.changes.first_key_value().map(|(uid, change)| (uid.clone(), *change)) {
            let number = self.end_sessions(&uid, change, file.by_uid(&uid), note.get(&uid), pending).await?;
            pending.changes.remove(&uid);
            pending.published.insert(uid, number);
        }
        (pending.keep, pending.used_at) = (None, 0);
        // After the revocations, which must not wait for the store of accounts.
        self.end_credentials(&file, &note, pending).await?;
        self.sign_out_displaced_accounts(&file, &note).await?;
        self.update_note(&file, &pending.published).await?;
        self.provider.withhold(BTreeSet::new());
        pending.published.clear();
        pending.is_noted = true;
        Ok(())
    }

    /// Gives the number of the revocation that makes the change known.
    async fn end_sessions(
        &self,
        uid: &str,
        change: Change,
        entry: Option<&Entry>,
        noted: Option<&Noted>,
        pending: &Pending,
    ) -> StoreResult<u64> {
        let known_since = known_since(noted, entry);
        match (change, known_since) {
            (Change::Details, _) => {
                self.revocations.publish(Scope::UserRecord { uid: uid.into() }).await?;
                Ok(pending.published.get(uid).copied().or(known_since).unwrap_or(0))
            }
            (Change::Replaced | Change::Password | Change::Roles, Some(number)) => {
                if pending.used_at >= number {
                    self.end_what_the_old_file_gave(uid, entry, number).await?;
                }
                Ok(number)
            }
            (Change::Roles, _) => self.revocations.publish(Scope::UserTokens { uid: uid.into() }).await,
            _ => {
                // An operator may have set yet another password since, and that one spares nobody.
                let is_own =
                    |password: &String| change == Change::Password && entry.map(stamp).as_ref() == Some(password);
                let keep = pending.keep.clone().filter(|(_, password)| is_own(password)).map(|(session, _)| session);
                let has_new_password = |entry: &&Entry| {
                    change != Change::Disabled || noted.is_some_and(|noted| noted.password != stamp(entry))
                };
                let reset = entry.filter(has_new_password).filter(|_| keep.is_none());
                let number = self.revocations.publish(Scope::User { uid: uid.into(), keep }).await?;
                if let Some(entry) = reset {
                    note_reset(&*self.store, &entry.user.login, number, clock::now()).await?;
                }
                Ok(number)
            }
        }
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
                    self.revocations.publish(Scope::UserSession { id: session.id, uid: uid.into() }).await?;
                }
            }
            after = page.next;
        }
        Ok(())
    }

    async fn end_credentials(&self, file: &UsersFile, note: &Note, pending: &mut Pending) -> StoreResult<()> {
        while let Some(uid) = pending.gone.first().cloned() {
            let (entry, is_replaced) = (file.by_uid(&uid), pending.replaced.contains(&uid));
            match entry.filter(|entry| is_replaced && !entry.disabled).zip(known_since(note.get(&uid), entry)) {
                // Another gateway has done it, and the new user may have credentials of their own by now.
                Some((entry, number)) => self.end_keys_of_other_logins(entry, number / 1_000_000).await?,
                None => self.end_keys_of_file_user(&uid, note.get(&uid)).await?,
            }
            // By the login alone, since the new user may have been edited again in a copy that is yet to come here.
            let noted_login = note.get(&uid).and_then(|noted| noted.login.as_ref());
            let is_handed_over = entry.is_some_and(|entry| noted_login == Some(&fold_login(&entry.user.login)));
            let predecessor = note.get(&uid).and_then(|noted| noted.predecessor.clone());
            let is_outdated = entry.is_some_and(|entry| predecessor == Some(stamp(entry)));
            // Nobody must lose their protection to an outdated copy of the file, nor a stored account with the same uid
            // to an edit of it.
            if is_replaced
                && !is_handed_over
                && !is_outdated
                && self.accounts.account(&uid).await?.is_none()
                && self.accounts.remove_factor(&uid).await?
            {
                audit::factor_removed(&uid);
            }
            pending.gone.remove(&uid);
            pending.replaced.remove(&uid);
        }
        // Format 1 noted no login, so only the keys can tell whether a new password came with a new one.
        for (uid, noted) in pending.published.keys().filter_map(|uid| note.get_key_value(uid)) {
            let entry = file.by_uid(uid).filter(|entry| noted.change_to(Some(entry)) == Some(Change::Password));
            if let Some(entry) = entry.filter(|_| noted.login.is_none()) {
                self.end_keys_of_other_logins(entry, 0).await?;
            }
        }
        Ok(())
    }

    /// Backends would take a stored account's tokens for those of the file's new user with the same uid.
    async fn sign_out_displaced_accounts(&self, file: &UsersFile, note: &Note) -> StoreResult<()> {
        let is_new = |uid: &&str| note.get(*uid).is_none_or(|noted| noted.is_removed || noted.login.is_none());
        let uids: Vec<_> = file.entries().map(|entry| entry.user.uid.as_str()).filter(is_new).collect();
        for batch in uids.chunks(200) {
            for account in self.accounts.peek_accounts(batch, &[]).await? {
                self.revocations.publish(Scope::UserTokens { uid: account.uid }).await?;
            }
        }
        Ok(())
    }

    /// A stored account with the same uid keeps its own, unless the login is the same too and so tells nothing.
    async fn end_keys_of_file_user(&self, uid: &str, noted: Option<&Noted>) -> StoreResult<()> {
        let is_distinct = |login: &String| noted.and_then(|noted| noted.login.as_ref()).is_some_and(|own| own != login);
        let spared = self.accounts.account(uid).await?.map(|account| account.key).filter(is_distinct);
        for key in self.accounts.api_keys(Some(uid), api_keys::ALL, clock::now()).await?.items {
            if spared != Some(fold_login(&key.login)) {
                api_keys::end(&key, &*self.accounts, &self.revocations, api_keys::OWNER_GONE).await?;
            }
        }
        Ok(())
    }

    async fn end_keys_of_other_logins(&self, entry: &Entry, made_since: u64) -> StoreResult<()> {
        let is_foreign =
            |key: &&ApiKey| key.created_at >= made_since && fold_login(&key.login) != fold_login(&entry.user.login);
        let keys = self.accounts.api_keys(Some(&entry.user.uid), api_keys::ALL, clock::now()).await?.items;
        for key in keys.iter().filter(is_foreign) {
            api_keys::end(key, &*self.accounts, &self.revocations, audit::BY).await?;
        }
        Ok(())
    }

    /// Reads it anew, so that as little time as possible is left for another gateway's write to be lost in.
    async fn update_note(&self, file: &UsersFile, published: &BTreeMap<String, u64>) -> StoreResult<()> {
        let mut with_factor = BTreeSet::new();
        for uid in published.keys().filter(|uid| file.by_uid(uid).is_none()) {
            with_factor.extend(self.accounts.factor(uid).await?.map(|factor| factor.uid));
        }
        let old = note::read(&*self.store).await?;
        let mut note = old.clone();
        for (uid, number) in published {
            match (file.by_uid(uid), note.get_mut(uid)) {
                (Some(entry), Some(noted)) => *noted = noted.followed_by(entry, *number),
                (Some(entry), None) => drop(note.insert(uid.clone(), Noted::new(entry, *number))),
                (None, Some(noted)) if with_factor.contains(uid) => noted.is_removed = true,
                (None, _) => drop(note.remove(uid)),
            }
        }
        for entry in file.entries() {
            let noted = note.entry(entry.user.uid.clone()).or_insert_with(|| Noted::new(entry, 0));
            if noted.login.is_none() && noted.change_to(Some(entry)).is_none() {
                *noted = Noted::new(entry, noted.number);
            }
        }
        if note != old {
            note::write(&*self.store, &note).await?;
        }
        Ok(())
    }
}

impl Pending {
    pub fn since(first: Arc<UsersFile>) -> Self {
        Self { uncompared: Some(first), ..Self::default() }
    }

    /// `Change` lists the gravest first, and that one covers the others.
    pub fn add(&mut self, uid: &str, change: Change) {
        if change <= Change::Disabled {
            self.gone.insert(uid.into());
        }
        if change == Change::Replaced {
            self.replaced.insert(uid.into());
        }
        let gravest = self.changes.entry(uid.into()).or_insert(change);
        *gravest = change.min(*gravest);
    }

    fn add_what_the_note_shows(&mut self, note: &Note, file: &UsersFile) {
        let mut found = Vec::new();
        for (uid, noted) in note.iter().filter(|(uid, _)| !self.published.contains_key(*uid)) {
            let is_changed = self.changes.contains_key(uid);
            let entry = match &self.uncompared {
                // A command is about to note this user, which would hide an earlier edit by hand from the next start.
                Some(first) if is_changed => first.by_uid(uid),
                None if noted.is_removed => file.by_uid(uid),
                _ => continue,
            };
            found.extend(noted.change_to(entry).map(|change| (uid, change)));
        }
        found.into_iter().for_each(|(uid, change)| self.add(uid, change));
    }
}

/// The number of the revocation with which another process has already made `entry` known.
fn known_since(noted: Option<&Noted>, entry: Option<&Entry>) -> Option<u64> {
    noted.filter(|noted| noted.number > 0 && noted.change_to(entry).is_none()).map(|noted| noted.number)
}
