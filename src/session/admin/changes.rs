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

impl Admin {
    /// For a command. It makes all the changes in one write, or none.
    pub async fn change_user(&self, name: &str, changes: Vec<UserChange>, by: &str) -> SessionResult<UserRecord> {
        let edits = self.checked_edits(name, changes).await?;
        // The operator's word is the last, so what else has changed meanwhile does not matter.
        let user = match self.find_user(name).await? {
            StoredUser::File(entry) => {
                let update = Update { login: entry.user.login, expected: None, edits: edits.clone() };
                let entry = self.edit_entry(update).await?.ok_or(SessionError::NotFound("user"))?;
                return Ok(self.finish((&entry).into(), &edits, by).await);
            }
            StoredUser::Store(account) => account,
        };
        let account = self.edit_account(user, &edits, true).await?.ok_or_else(SessionError::contended)?;
        Ok(self.finish(account.into(), &edits, by).await)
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

    /// Makes all the edits in one write. `None` if the user is no longer as they were read.
    pub(in crate::session) async fn edit_user(
        &self,
        user: StoredUser,
        edits: &[Edit],
        by: &str,
    ) -> SessionResult<Option<UserRecord>> {
        let record = match user {
            StoredUser::File(entry) if edits.is_empty() => Some((&entry).into()),
            StoredUser::Store(account) if edits.is_empty() => Some(account.into()),
            StoredUser::File(entry) => {
                let update = Update { login: entry.user.login.clone(), expected: Some(entry), edits: edits.to_vec() };
                self.edit_entry(update).await?.as_ref().map(Into::into)
            }
            StoredUser::Store(account) => self.edit_account(account, edits, false).await?.map(Into::into),
        };
        match record {
            Some(record) => Ok(Some(self.finish(record, edits, by).await)),
            None => Ok(None),
        }
    }

    async fn edit_entry(&self, update: Update) -> SessionResult<Option<Entry>> {
        let is_reset = update.edits.iter().any(|edit| matches!(edit, Edit::Password(_)));
        let entry = self.edit_file(update).await?;
        if let Some(entry) = entry.as_ref().filter(|_| is_reset && self.is_there(self.settings.token_store)) {
            // The file must be editable while the store is unreachable.
            let _ = self.throttle.forget_codes(&entry.user.uid, clock::now()).await;
        }
        Ok(entry)
    }

    /// What the edits end is ended before the write and again after it. So a failure at any step leaves access ended,
    /// and repeating the command finishes it. With `overrules`, a write that came in between is read and written over.
    async fn edit_account(&self, account: Account, edits: &[Edit], overrules: bool) -> SessionResult<Option<Account>> {
        let has = |test: fn(&Edit) -> bool| edits.iter().any(test);
        let (uid, store) = (account.uid.clone(), &*self.stores.accounts);
        let (is_gone, is_reset) =
            (has(|edit| matches!(edit, Edit::Disable | Edit::Remove)), has(|edit| matches!(edit, Edit::Password(_))));
        let scope = match has(|edit| matches!(edit, Edit::Roles(_))) {
            _ if is_gone || is_reset => Scope::User { uid: uid.clone(), keep: None },
            true => Scope::UserTokens { uid: uid.clone() },
            false => Scope::UserRecord { uid: uid.clone() },
        };
        let end_keys =
            async || if is_gone { api_keys::end_all_of(&uid, store, &self.revocations).await } else { Ok(()) };
        let write = async {
            end_keys().await?;
            let written = self.write_account(account, edits, overrules).await?;
            end_keys().await?;
            Ok(written)
        };
        if self.settings.token_store == StoreKind::InMemory && self.is_command {
            tracing::warn!(
                "a command cannot reach the in-memory store of a gateway, so this ends none of its sessions"
            );
            return write.await;
        }
        self.require_there(self.settings.token_store)?;
        let (written, number) = self.revocations.around(scope, write).await?;
        if let Some(account) = written.as_ref().filter(|_| is_reset) {
            self.reset_throttling(&uid, &[account.login.clone()].into(), number).await?;
        }
        Ok(written)
    }

    async fn write_account(
        &self,
        mut account: Account,
        edits: &[Edit],
        overrules: bool,
    ) -> SessionResult<Option<Account>> {
        let store = &self.stores.accounts;
        // The operator must win against someone who keeps writing.
        for _ in 0..TRIES * 10 {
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
            if !overrules {
                break;
            }
            account = store.account(&account.uid).await?.ok_or(SessionError::NotFound("user"))?;
        }
        Ok(None)
    }

    /// What follows the write.
    async fn finish(&self, record: UserRecord, edits: &[Edit], by: &str) -> UserRecord {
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
            if matches!(edit, Edit::Remove)
                && let Err(error) = self.remove_factor_of_removed(uid).await
            {
                tracing::warn!(%error, uid, "the user is removed, but any second factor of theirs stays stored");
            }
            tracing::info!(target: "audit", event = "user_changed", uid, login, change, roles = roles.join(","), by);
        }
        record
    }

    /// Not after an edit of the file by hand: a wrong copy of it must not strip users of their protection. Nor where the
    /// file and the store both had the uid, since the factor may be the other user's.
    async fn remove_factor_of_removed(&self, uid: &str) -> SessionResult<()> {
        let store = &self.stores.accounts;
        if self.is_there(self.settings.account_store())
            && self.file.provider.current().by_uid(uid).is_none()
            && store.account(uid).await?.is_none()
        {
            store.remove_factor(uid).await?;
        }
        Ok(())
    }
}
