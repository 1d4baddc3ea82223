//! Ends the tokens, sessions and credentials that an edit of the users file should end, however it was made.
//!
//! The order is sessions, API keys, second factor, passkeys and links, and last the [`snapshot`]. Whatever step fails, or is the last before a
//! crash, the snapshot still differs from the file, and the next attempt or start goes through them again.

use std::collections::{BTreeMap, BTreeSet};

use async_trait::async_trait;

use super::{
    FileUsers, audit,
    pending::PendingChanges,
    respelling::Respelling,
    snapshot::{self, FileSnapshot, UserSnapshot, stamp},
};
use crate::{
    mail::Notice,
    revocation::{FollowerTasks, api_keys, links, passkeys},
    store::{ApiKey, Cursor, Passkey, Scope, StoreResult},
    telemetry::clock,
    uid::Uid,
    users::{Change, Entry, FileProvider, UsersFile, fold_login},
};

#[async_trait]
impl FollowerTasks for FileUsers {
    async fn heartbeat(&self) -> StoreResult<()> {
        self.count_copies().await
    }

    /// Publishes what was edited before the gateway started, or while the store was unreachable.
    async fn publish_pending(&self) -> StoreResult<()> {
        // Whoever holds the lock publishes, and revocations must not wait for them.
        let Ok(mut pending) = self.pending.try_lock() else { return Ok(()) };
        if pending.uncompared.is_some() {
            let file = self.provider.current();
            let mut snapshot = snapshot::read(&*self.store).await?;
            // One gateway that lacks the file must not sign its users out of all the others.
            let knows_users = snapshot.values().any(|saved| !saved.is_removed);
            if !file.exists() && knows_users && !self.settings().token_store.is_embedded() {
                let message = "the users file is missing, and the store knows users from it. Their sessions stay. \
                               To remove every user, write {} in it";
                tracing::warn!(file = %file.path().display(), "{message}");
                snapshot.clear();
            }
            // With no snapshot, this is the first start, and nobody is new.
            let is_new = |entry: &&Entry| snapshot.get(&entry.user.uid()).is_none_or(|saved| saved.is_removed);
            file.entries().filter(|entry| !snapshot.is_empty() && is_new(entry)).for_each(audit::added);
            for (uid, saved) in snapshot.iter().filter(|(_, saved)| !saved.is_removed) {
                if let Some(change) = saved.change_to(file.by_uid(uid)) {
                    audit::changed(uid, change, saved.disabled, file.by_uid(uid));
                    pending.add(uid, change);
                }
            }
            pending.uncompared = None;
        }
        if pending.is_saved { Ok(()) } else { self.publish(&mut pending).await }
    }
}

impl FileUsers {
    /// A short fingerprint of the password that `login` has now.
    pub fn password_stamp(&self, login: &str) -> Option<String> {
        self.provider.current().by_login(login).map(stamp)
    }

    pub(super) async fn publish(&self, pending: &mut PendingChanges) -> StoreResult<()> {
        let (file, snapshot) = (self.provider.current(), snapshot::read(&*self.store).await?);
        pending.add_from_snapshot(&snapshot, &file);
        let respellings = Respelling::all(&file, &snapshot);
        pending.respelled.extend(respellings.iter().map(|respelling| respelling.entry.user.uid()));
        self.provider.withhold(pending.withheld());
        while let Some((uid, change)) = pending.changes.first_key_value().map(|(uid, change)| (uid.clone(), *change)) {
            let number = self.end_sessions(&uid, change, file.by_uid(&uid), snapshot.get(&uid), pending).await?;
            pending.changes.remove(&uid);
            pending.published.insert(uid, number);
        }
        (pending.keep, pending.used_at) = (None, 0);
        // After the revocations, which must not wait for the store of accounts.
        self.move_keys(&respellings, pending).await?;
        self.end_credentials(&file, &snapshot, pending).await?;
        // Only now, since the step before removes the factor of anyone who had the new uid before.
        for respelling in &respellings {
            self.copy_factor(respelling).await?;
        }
        self.end_passkeys_and_links(&file, &snapshot, &pending.published).await?;
        self.sign_out_displaced_accounts(&file, &snapshot).await?;
        self.update_snapshot(&file, &pending.published).await?;
        self.provider.withhold(BTreeSet::new());
        pending.respelled.clear();
        pending.own.clear();
        pending.published.clear();
        pending.is_saved = true;
        Ok(())
    }

    /// Gives the number of the revocation that makes the change known.
    async fn end_sessions(
        &self,
        uid: &Uid,
        change: Change,
        entry: Option<&Entry>,
        saved: Option<&UserSnapshot>,
        pending: &PendingChanges,
    ) -> StoreResult<u64> {
        let known_since = known_since(saved, entry);
        match (change, known_since) {
            (Change::Details, _) => {
                self.revocations.publish(Scope::user_record(uid)).await?;
                Ok(pending.published.get(uid).copied().or(known_since).unwrap_or(0))
            }
            (Change::Replaced | Change::Password | Change::Roles, Some(number)) => {
                if pending.used_at >= number {
                    self.end_what_the_old_file_gave(uid, entry, number).await?;
                }
                Ok(number)
            }
            (Change::Roles, _) => self.revocations.publish(Scope::user_tokens(uid)).await,
            _ => {
                // An operator may have set yet another password since, and that one spares nobody.
                let is_own =
                    |password: &String| change == Change::Password && entry.map(stamp).as_ref() == Some(password);
                let keep = pending.keep.clone().filter(|(_, password)| is_own(password)).map(|(session, _)| session);
                let has_new_password = |entry: &&Entry| {
                    change != Change::Disabled || saved.is_some_and(|saved| saved.password != stamp(entry))
                };
                let reset = entry.filter(has_new_password).filter(|_| keep.is_none());
                let number = self.revocations.publish(Scope::user(uid, keep)).await?;
                if let Some(entry) = reset {
                    self.throttle.note_reset(&entry.user.login, number, clock::now()).await?;
                    if change == Change::Password && !pending.own.contains(uid) {
                        self.mailer.notify(&entry.user, Notice::PasswordSetByAdmin, None);
                    }
                }
                Ok(number)
            }
        }
    }

    /// This gateway learnt of an edit later than another, and may have let the user in by the old file since the
    /// revocation `number`. Sessions that were opened elsewhere with the new password live on.
    async fn end_what_the_old_file_gave(&self, uid: &Uid, entry: Option<&Entry>, number: u64) -> StoreResult<()> {
        self.revocations.publish(Scope::user_tokens(uid)).await?;
        let (current, mut after) = (entry.map(stamp), Some(String::new()));
        while let Some(cursor) = after {
            let page = self.store.sessions(Some(uid), Cursor { after: &cursor, limit: 500 }, clock::now()).await?;
            for session in page.items {
                if session.opened >= number && session.password_stamp != current {
                    self.revocations.publish(Scope::session(session.id, uid)).await?;
                }
            }
            after = page.next;
        }
        Ok(())
    }

    async fn end_credentials(
        &self,
        file: &UsersFile,
        snapshot: &FileSnapshot,
        pending: &mut PendingChanges,
    ) -> StoreResult<()> {
        while let Some(uid) = pending.gone.first().cloned() {
            let (entry, is_replaced) = (file.by_uid(&uid), pending.replaced.contains(&uid));
            match entry.filter(|entry| is_replaced && !entry.disabled).zip(known_since(snapshot.get(&uid), entry)) {
                // Another gateway has done it, and the new user may have credentials of their own by now.
                Some((entry, number)) => self.end_keys_of_other_logins(entry, number / 1_000_000).await?,
                None => self.end_keys_of_file_user(&uid, snapshot.get(&uid)).await?,
            }
            // By the login alone, since the new user may have been edited again in a copy that is yet to come here.
            let saved_login = snapshot.get(&uid).and_then(|saved| saved.login.as_ref());
            let is_handed_over = entry.is_some_and(|entry| saved_login == Some(&fold_login(&entry.user.login)));
            let predecessor = snapshot.get(&uid).and_then(|saved| saved.predecessor.clone());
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
        // Format 1 saved no login, so only the keys can tell whether a new password came with a new one.
        for (uid, saved) in pending.published.keys().filter_map(|uid| snapshot.get_key_value(uid)) {
            let entry = file.by_uid(uid).filter(|entry| saved.change_to(Some(entry)) == Some(Change::Password));
            if let Some(entry) = entry.filter(|_| saved.login.is_none()) {
                self.end_keys_of_other_logins(entry, 0).await?;
            }
        }
        Ok(())
    }

    async fn end_passkeys_and_links(
        &self,
        file: &UsersFile,
        snapshot: &FileSnapshot,
        edited: &BTreeMap<Uid, u64>,
    ) -> StoreResult<()> {
        let role = &self.settings().auth.admin.role;
        let mut no_admins = BTreeSet::new();
        for uid in edited.keys() {
            let entry = file.by_uid(uid);
            let is_outdated = |passkey: &Passkey| {
                passkey.provider == FileProvider::NAME
                    && entry.is_none_or(|entry| !passkey.password_stamps.contains(&stamp(entry)))
            };
            passkeys::remove_of(uid, is_outdated, &*self.accounts, audit::BY).await?;
            if let Some(login) = snapshot.get(uid).and_then(|saved| saved.login.as_ref()).filter(|_| entry.is_none()) {
                links::revoke_invitations_of(login, &*self.accounts).await?;
            }
            let active = entry.filter(|entry| !entry.disabled);
            if active.is_none() {
                links::revoke_resets_of(uid, &*self.accounts).await?;
            }
            if active.is_none_or(|entry| !entry.user.roles.contains(role)) {
                no_admins.insert(uid.as_str());
            }
        }
        if no_admins.is_empty() {
            return Ok(());
        }
        links::revoke_invitations_by(|maker| no_admins.contains(maker), &*self.accounts).await
    }

    /// Backends would take a stored account's tokens for those of the file's new user with the same uid.
    async fn sign_out_displaced_accounts(&self, file: &UsersFile, snapshot: &FileSnapshot) -> StoreResult<()> {
        let is_new = |uid: &&str| snapshot.get(*uid).is_none_or(|saved| saved.is_removed || saved.login.is_none());
        let uids: Vec<_> = file.entries().map(|entry| entry.user.uid.as_str()).filter(is_new).collect();
        for batch in uids.chunks(200) {
            for account in self.accounts.peek_accounts(batch, &[]).await? {
                self.revocations.publish(Scope::user_tokens(&account.uid())).await?;
            }
        }
        Ok(())
    }

    /// A stored account with the same uid keeps its own, unless the login is the same too and so tells nothing.
    async fn end_keys_of_file_user(&self, uid: &Uid, saved: Option<&UserSnapshot>) -> StoreResult<()> {
        let is_distinct = |login: &String| saved.and_then(|saved| saved.login.as_ref()).is_some_and(|own| own != login);
        let spared = self.accounts.account(uid).await?.map(|account| account.key).filter(is_distinct);
        for key in api_keys::all_of(uid, &*self.accounts, clock::now()).await? {
            if spared != Some(fold_login(&key.login)) {
                api_keys::revoke(&key, &*self.accounts, &self.revocations, api_keys::OWNER_GONE).await?;
            }
        }
        Ok(())
    }

    async fn end_keys_of_other_logins(&self, entry: &Entry, made_since: u64) -> StoreResult<()> {
        let is_foreign =
            |key: &&ApiKey| key.created_at >= made_since && fold_login(&key.login) != fold_login(&entry.user.login);
        let keys = api_keys::all_of(&entry.user.uid(), &*self.accounts, clock::now()).await?;
        for key in keys.iter().filter(is_foreign) {
            api_keys::revoke(key, &*self.accounts, &self.revocations, audit::BY).await?;
        }
        Ok(())
    }

    /// Reads the snapshot again first, so that as little time as possible is left for another gateway's write to be lost in.
    async fn update_snapshot(&self, file: &UsersFile, published: &BTreeMap<Uid, u64>) -> StoreResult<()> {
        let mut with_factor = BTreeSet::new();
        for uid in published.keys().filter(|uid| file.by_uid(uid).is_none()) {
            with_factor.extend(self.accounts.factor(uid).await?.map(|_| uid));
        }
        let old = snapshot::read(&*self.store).await?;
        let mut snapshot = old.clone();
        for (uid, number) in published {
            match (file.by_uid(uid), snapshot.get_mut(uid)) {
                (Some(entry), Some(saved)) => *saved = saved.followed_by(entry, *number),
                (Some(entry), None) => drop(snapshot.insert(uid.clone(), UserSnapshot::new(entry, *number))),
                (None, Some(saved)) if with_factor.contains(uid) => saved.is_removed = true,
                (None, _) => drop(snapshot.remove(uid)),
            }
        }
        for entry in file.entries() {
            let saved = snapshot.entry(entry.user.uid()).or_insert_with(|| UserSnapshot::new(entry, 0));
            if saved.login.is_none() && saved.change_to(Some(entry)).is_none() {
                *saved = UserSnapshot::new(entry, saved.number);
            }
        }
        if snapshot != old {
            snapshot::write(&*self.store, &snapshot).await?;
        }
        Ok(())
    }
}

/// The number of the revocation with which another process has already made `entry` known.
fn known_since(saved: Option<&UserSnapshot>, entry: Option<&Entry>) -> Option<u64> {
    saved.filter(|saved| saved.number > 0 && saved.change_to(entry).is_none()).map(|saved| saved.number)
}
