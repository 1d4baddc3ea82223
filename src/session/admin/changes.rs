//! Changes and removes users, and ends the tokens, sessions and API keys that a change should end.

use super::{
    Admin, UserRecord,
    users::{StoredUser, checked_roles},
};
use crate::{
    config::StoreKind,
    session::{SessionError, SessionResult, TRIES, api_keys, new_password::NewPassword},
    store::{Account, Scope},
    telemetry::clock,
    users::{
        Entry, User,
        edit::{Edit, Update},
    },
};

pub enum UserChange {
    Password(String),
    Roles(Vec<String>),
    Active(bool),
    Remove,
}

/// What to do if the user was changed between being read and being written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnConflict {
    GiveWay,
    /// Make the edits to the user as they are then.
    Overrule,
}

impl Admin {
    /// For a command. It makes all the changes in one write, or none.
    pub async fn change_user(&self, name: &str, changes: Vec<UserChange>, by: &str) -> SessionResult<UserRecord> {
        let edits = self.checked_edits(name, changes).await?;
        // The operator's word is the last, so what else has changed meanwhile does not matter.
        let user = self.find_user(name).await?;
        self.edit(user, &edits, OnConflict::Overrule, by).await?.ok_or_else(SessionError::contended)
    }

    pub(in crate::session) async fn checked_edits(
        &self,
        name: &str,
        changes: Vec<UserChange>,
    ) -> SessionResult<Vec<Edit>> {
        let login = self.require_user(name).await?.user.login;
        let mut edits = Vec::new();
        for change in changes {
            edits.push(match change {
                UserChange::Password(password) => {
                    let password = NewPassword::new(&self.settings.auth.passwords, "password", &password)?;
                    Edit::Password(password.hash(&login).await?)
                }
                UserChange::Roles(roles) => Edit::Roles(checked_roles(roles)?),
                UserChange::Active(true) => Edit::Enable,
                UserChange::Active(false) => Edit::Disable,
                UserChange::Remove => Edit::Remove,
            });
        }
        Ok(edits)
    }

    /// Makes all the edits in one write. `None` if it gave way to another write.
    pub(in crate::session) async fn edit(
        &self,
        user: StoredUser,
        edits: &[Edit],
        on_conflict: OnConflict,
        by: &str,
    ) -> SessionResult<Option<UserRecord>> {
        match user {
            user if edits.is_empty() => Ok(Some(user.into())),
            StoredUser::File(entry) => self.edit_entry(entry, edits, on_conflict, by).await,
            StoredUser::Store(account) => self.edit_account(account, edits, on_conflict, by).await,
        }
    }

    async fn edit_entry(
        &self,
        entry: Entry,
        edits: &[Edit],
        on_conflict: OnConflict,
        by: &str,
    ) -> SessionResult<Option<UserRecord>> {
        let (login, kind) = (entry.user.login.clone(), self.settings.token_store);
        if edits.iter().any(|edit| matches!(edit, Edit::Disable | Edit::Remove)) {
            // Only a gateway that reads the file as it is now can end the user's sessions and keys then.
            self.warn_unless_there(kind).await;
        } else if entry.disabled
            && edits.iter().any(|edit| matches!(edit, Edit::Enable))
            && self.warn_unless_there(kind).await
        {
            // Their disabling may not have reached the store either, and all that it should end would come back.
            self.stores.sessions.counter().await?;
        }
        let update =
            Update { login, expected: (on_conflict == OnConflict::GiveWay).then_some(entry), edits: edits.into() };
        let Some((entry, told)) = self.edit_file(update).await? else { return Ok(None) };
        let record = self.after_write((&entry).into(), edits, by).await;
        if told? && is_reset(edits) {
            self.throttle.forget_codes(&record.user.uid, clock::now()).await?;
        }
        Ok(Some(record))
    }

    /// What the edits end is ended before the write and again after it. So a failure at any step leaves access ended,
    /// and repeating the command finishes it.
    async fn edit_account(
        &self,
        account: Account,
        edits: &[Edit],
        on_conflict: OnConflict,
        by: &str,
    ) -> SessionResult<Option<UserRecord>> {
        let (uid, store) = (account.uid.clone(), &*self.stores.accounts);
        let is_gone = edits.iter().any(|edit| matches!(edit, Edit::Disable | Edit::Remove));
        let scope = if is_gone || is_reset(edits) {
            Scope::User { uid: uid.clone(), keep: None }
        } else if edits.iter().any(|edit| matches!(edit, Edit::Roles(_))) {
            Scope::UserTokens { uid: uid.clone() }
        } else {
            Scope::UserRecord { uid: uid.clone() }
        };
        let end_keys =
            async || if is_gone { api_keys::end_all_of(&uid, store, &self.revocations).await } else { Ok(()) };
        let write = async {
            end_keys().await?;
            let Some(account) = self.write_account(account, edits, on_conflict).await? else { return Ok(None) };
            let record = self.after_write(account.into(), edits, by).await;
            end_keys().await?;
            Ok(Some(record))
        };
        if self.settings.token_store == StoreKind::InMemory && self.is_command {
            tracing::warn!(
                "a command cannot reach the in-memory store of a gateway, so this ends none of its sessions"
            );
            return write.await;
        }
        self.require_there(self.settings.token_store).await?;
        let (written, number) = self.revocations.around(scope, write).await?;
        if let Some(record) = written.as_ref().filter(|_| is_reset(edits)) {
            self.reset_throttling(&uid, &[record.user.login.clone()].into(), number).await?;
        }
        Ok(written)
    }

    async fn write_account(
        &self,
        mut account: Account,
        edits: &[Edit],
        on_conflict: OnConflict,
    ) -> SessionResult<Option<Account>> {
        let store = &self.stores.accounts;
        for _ in 0..TRIES {
            for edit in edits {
                match edit {
                    Edit::Password(hash) => account.password_hash = hash.as_str().into(),
                    Edit::Roles(roles) => account.roles.clone_from(roles),
                    Edit::Disable | Edit::Remove => account.active = false,
                    Edit::Enable | Edit::Add { .. } => account.active = true,
                }
            }
            account.updated_at = clock::now();
            if store.update_account(&account).await? {
                if edits.iter().any(|edit| matches!(edit, Edit::Remove)) {
                    store.remove_account(&account).await?;
                }
                return Ok(Some(account));
            }
            if on_conflict == OnConflict::GiveWay {
                break;
            }
            account = store.account(&account.uid).await?.ok_or(SessionError::NotFound("user"))?;
        }
        Ok(None)
    }

    /// It comes right after the write, so that a change which then fails is in the audit log all the same.
    async fn after_write(&self, record: UserRecord, edits: &[Edit], by: &str) -> UserRecord {
        let User { uid, login, roles, .. } = &record.user;
        let (uid, login) = (uid.as_str(), login.as_str());
        for edit in edits {
            let change = match edit {
                Edit::Password(_) => "password",
                Edit::Roles(_) => "roles",
                Edit::Enable | Edit::Add { .. } => "enabled",
                Edit::Disable => "disabled",
                Edit::Remove => "removed",
            };
            tracing::info!(target: "audit", event = "user_changed", uid, login, change, roles = roles.join(","), by);
            if matches!(edit, Edit::Remove)
                && let Err(error) = self.remove_factor_of_removed(uid).await
            {
                tracing::warn!(%error, uid, "the user is removed, but any second factor of theirs stays stored");
            }
        }
        record
    }

    /// Not after an edit of the file by hand: a wrong copy of it must not strip users of their protection. Nor where the
    /// file and the store both had the uid, since the factor may be the other user's.
    async fn remove_factor_of_removed(&self, uid: &str) -> SessionResult<()> {
        let store = &self.stores.accounts;
        if self.is_there(self.settings.account_store()).await
            && self.file.provider.current().by_uid(uid).is_none()
            && store.account(uid).await?.is_none()
        {
            store.remove_factor(uid).await?;
        }
        Ok(())
    }
}

fn is_reset(edits: &[Edit]) -> bool {
    edits.iter().any(|edit| matches!(edit, Edit::Password(_)))
}
