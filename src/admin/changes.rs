//! Changes and removes users, and ends the tokens, sessions, credentials and links that a change should end.

use super::{AdminProof, UserRecord, lookup::StoredUser, users::UserAdmin};
use crate::{
    accounts::NewPassword,
    auth::{AuthError, AuthResult, TRIES, checked_roles},
    config::StoreKind,
    mail::Notice,
    revocation::{api_keys, links, passkeys},
    store::{Account, Scope},
    telemetry::{
        audit::{AuditEvent, ChangeKind},
        clock,
    },
    uid::Uid,
    users::{
        Entry,
        accounts::AccountProvider,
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
enum OnConflict {
    GiveWay,
    /// Make the edits to the user as they are then.
    Overrule,
}

impl UserAdmin {
    /// Makes all the changes in one write, or none of them.
    pub async fn change(&self, admin: &AdminProof<'_>, name: &str, changes: Vec<UserChange>) -> AuthResult<UserRecord> {
        let by = admin.writer()?;
        let Some(signed_in) = admin.user() else {
            // The operator has the last word, so it does not matter what else has changed meanwhile.
            let edits = self.checked_edits(name, changes).await?;
            let user = self.lookup.stored(name).await?;
            return self.edit(user, &edits, OnConflict::Overrule, by).await?.ok_or_else(AuthError::contended);
        };
        self.directory.refresh().await?;
        let edits = self.checked_edits(name, changes).await?;
        for _ in 0..TRIES {
            // The admin is checked again after the user is read, and the write is made only if the user is unchanged.
            // An admin who races the loss of their own rights therefore cannot write them back.
            let user = self.lookup.stored(name).await?;
            signed_in.require_still_admin().await?;
            if let Some(record) = self.edit(user, &edits, OnConflict::GiveWay, by).await? {
                return Ok(record);
            }
            self.directory.refresh().await?;
        }
        Err(AuthError::contended())
    }

    async fn checked_edits(&self, name: &str, changes: Vec<UserChange>) -> AuthResult<Vec<Edit>> {
        let login = self.lookup.require(name).await?.user.login;
        let mut edits = Vec::new();
        for change in changes {
            edits.push(match change {
                UserChange::Password(password) => {
                    let password = NewPassword::new(&self.access.settings.auth.passwords, "password", &password)?;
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
    async fn edit(
        &self,
        user: StoredUser,
        edits: &[Edit],
        on_conflict: OnConflict,
        by: &str,
    ) -> AuthResult<Option<UserRecord>> {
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
    ) -> AuthResult<Option<UserRecord>> {
        let login = entry.user.login.clone();
        let kind = self.access.settings.token_store;
        if is_gone(edits) {
            // Only a gateway that reads the file as it is now can end the user's sessions and keys then.
            self.access.warn_unless_exists(kind).await;
        } else if entry.disabled
            && edits.iter().any(|edit| matches!(edit, Edit::Enable))
            && self.access.warn_unless_exists(kind).await
        {
            // Their disabling may not have reached the store either, and all that it should end would come back.
            self.access.stores.sessions.counter().await?;
        }
        let update =
            Update { login, expected: (on_conflict == OnConflict::GiveWay).then_some(entry), edits: edits.into() };
        let Some((entry, published)) = self.edit_file(update).await? else { return Ok(None) };
        let record = self.after_write((&entry).into(), edits, by).await;
        if published? && is_reset(edits) {
            self.throttle.forget_codes(&record.user.uid(), clock::now()).await?;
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
    ) -> AuthResult<Option<UserRecord>> {
        let uid = account.uid();
        let scope = if is_gone(edits) || is_reset(edits) {
            Scope::user(&uid, None)
        } else if edits.iter().any(|edit| matches!(edit, Edit::Roles(_))) {
            Scope::user_tokens(&uid)
        } else {
            Scope::user_record(&uid)
        };
        let write = async {
            self.end_credentials(&uid, edits, by).await?;
            if edits.iter().any(|edit| matches!(edit, Edit::Remove)) {
                links::revoke_invitations_of(&account.login, &*self.access.stores.accounts).await?;
            }
            let Some(account) = self.write_account(account, edits, on_conflict).await? else { return Ok(None) };
            let record = self.after_write(account.into(), edits, by).await;
            self.end_credentials(&uid, edits, by).await?;
            Ok(Some(record))
        };
        if self.access.settings.token_store == StoreKind::InMemory && self.access.is_command() {
            tracing::warn!(
                "a command cannot reach the in-memory store of a gateway, so this ends none of its sessions"
            );
            return write.await;
        }
        self.access.require_exists(self.access.settings.token_store).await?;
        let (written, number) = self.revocations.around(scope, write).await?;
        if let Some(record) = written.as_ref().filter(|_| is_reset(edits)) {
            self.throttle.reset_user(&uid, std::slice::from_ref(&record.user.login), number).await?;
        }
        Ok(written)
    }

    /// For a stored account. An edit of the users file has these consequences wherever it is noticed.
    async fn end_credentials(&self, uid: &Uid, edits: &[Edit], by: &str) -> AuthResult<()> {
        let store = &*self.access.stores.accounts;
        if is_gone(edits) {
            api_keys::revoke_all_of(uid, store, &self.revocations).await?;
            links::revoke_resets_of(uid, store).await?;
        }
        if edits.iter().any(|edit| matches!(edit, Edit::Password(_) | Edit::Remove)) {
            passkeys::remove_of(uid, |passkey| passkey.provider == AccountProvider::NAME, store, by).await?;
        }
        let role = &self.access.settings.auth.admin.role;
        if is_gone(edits) || edits.iter().any(|edit| matches!(edit, Edit::Roles(roles) if !roles.contains(role))) {
            links::revoke_invitations_by(|maker| maker == uid.as_str(), store).await?;
        }
        Ok(())
    }

    async fn write_account(
        &self,
        mut account: Account,
        edits: &[Edit],
        on_conflict: OnConflict,
    ) -> AuthResult<Option<Account>> {
        let store = &self.access.stores.accounts;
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
            account = store.account(&account.uid).await?.ok_or(AuthError::NotFound("user"))?;
        }
        Ok(None)
    }

    /// Audits the edits. It comes right after the write, so that a change which then fails is in the audit log all the same.
    async fn after_write(&self, record: UserRecord, edits: &[Edit], by: &str) -> UserRecord {
        let user = &record.user;
        let uid = &user.uid();
        for edit in edits {
            let change = match edit {
                Edit::Password(_) => ChangeKind::Password,
                Edit::Roles(_) => ChangeKind::Roles,
                Edit::Enable | Edit::Add { .. } => ChangeKind::Enabled,
                Edit::Disable => ChangeKind::Disabled,
                Edit::Remove => ChangeKind::Removed,
            };
            AuditEvent::UserChanged { uid, login: Some(&user.login), change, roles: Some(&user.roles), by }.record();
            if matches!(edit, Edit::Password(_)) {
                self.mailer.notify(user, Notice::PasswordSetByAdmin, None);
            }
            if matches!(edit, Edit::Remove)
                && let Err(error) = self.remove_factor_of_removed(uid).await
            {
                tracing::warn!(%error, uid = uid.as_str(), "the user is removed, but any second factor of theirs stays stored");
            }
        }
        record
    }

    /// Removes a removed user's second factor, unless the file and the store both had the uid, in which case it may be
    /// the other user's. An edit of the file by hand never comes here: a wrong copy must not strip users of 2FA.
    async fn remove_factor_of_removed(&self, uid: &Uid) -> AuthResult<()> {
        let store = &self.access.stores.accounts;
        if self.access.exists(self.access.settings.account_store()).await
            && self.directory.file.provider.current().by_uid(uid).is_none()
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

fn is_gone(edits: &[Edit]) -> bool {
    edits.iter().any(|edit| matches!(edit, Edit::Disable | Edit::Remove))
}
