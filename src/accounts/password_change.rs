//! Lets users change their own password.

use std::sync::Arc;

use super::NewPassword;
use crate::{
    auth::{AuthError, AuthResult, ClientInfo, TRIES},
    config::Settings,
    directory::UserDirectory,
    mail::{Mailer, Notice},
    revocation::Revocations,
    session::{BrowserLogins, LoginCookie},
    sign_in::{Reauthenticated, Reauthenticator},
    store::{Account, Scope, Store, Stores},
    telemetry::{audit::AuditEvent, clock},
    throttle::Throttler,
    token::Claims,
    users::{
        accounts,
        edit::{Edit, Update, UpdateError},
        password::Hash,
    },
};

pub struct PasswordChanges {
    pub(super) settings: Arc<Settings>,
    pub(super) stores: Stores,
    pub(super) revocations: Arc<Revocations>,
    pub(super) throttle: Arc<Throttler>,
    pub(super) directory: Arc<UserDirectory>,
    pub(super) browser_logins: Arc<BrowserLogins>,
    pub(super) reauthenticator: Arc<Reauthenticator>,
    pub(super) mailer: Arc<Mailer>,
}

impl PasswordChanges {
    /// Whether the gateway keeps the caller's password, and may write it.
    pub fn are_available_to(&self, caller: &Claims) -> bool {
        match self.directory.file.provider.current().by_uid(&caller.uid) {
            Some(_) => self.directory.require_writable_file().is_ok(),
            None => self.settings.owner_of_uid(&caller.uid).is_none(),
        }
    }

    /// Changes the password, and ends the user's other sessions. The caller's session continues: a client keeps its
    /// tokens, and a browser gets a new `login` cookie.
    pub async fn change(
        &self,
        caller: &Claims,
        old: &str,
        new: &str,
        login: Option<&mut LoginCookie>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<()> {
        let new = NewPassword::new(&self.settings.auth.passwords, "newPassword", new)?;
        let uid = &caller.uid();
        let keep = caller.sid.map(|sid| sid.to_string());
        self.directory.refresh().await?;
        let in_file = self.directory.file.provider.current().by_uid(uid).cloned();
        let name = if let Some(entry) = in_file {
            let name = entry.user.login.clone();
            self.directory.confirm_writable_file().await?;
            self.reauthenticator.reauthenticate_against(caller, &name, old, &entry.hash, client).await?;
            let hash = new.hash(&name).await?;
            self.directory.keep_passkeys(&entry, &hash).await?;
            let edits = vec![Edit::Password(hash)];
            self.browser_logins.end_copies(caller, login).await?;
            match self.directory.file.update(Update { login: name.clone(), expected: Some(entry), edits }, keep).await {
                Err(UpdateError::Outdated) => return Err(changed_meanwhile()),
                updated => updated.inspect(|_| self.tell(caller, client))?.1?,
            }
            name
        } else {
            let elsewhere = || AuthError::Unchangeable("this user's password is kept by another service".into());
            let account = self.stores.accounts.account(uid).await?.ok_or_else(elsewhere)?;
            if !account.has_password() {
                return Err(AuthError::refused("the account has no password to give as the current one"));
            }
            let old_hash = accounts::hash(&account)?;
            self.reauthenticator.reauthenticate_against(caller, &account.login, old, &old_hash, client).await?;
            self.replace_stored(caller, &account, new, login, client).await?;
            account.login
        };
        if let Err(error) = self.forget_other_clients(&name, client).await {
            tracing::warn!(%error, uid = uid.as_str(), "addresses that used the old password keep their own count of failures");
        }
        Ok(())
    }

    /// Gives a password to an account that has only passkeys. Like a change, it ends the user's other sessions.
    pub async fn set_first(
        &self,
        caller: &Claims,
        _: Reauthenticated,
        new: NewPassword<'_>,
        login: Option<&mut LoginCookie>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<()> {
        let account = self.stores.accounts.account(&caller.uid).await?.filter(|account| !account.has_password());
        let account = account.ok_or(AuthError::Conflict("this account has a password already"))?;
        self.replace_stored(caller, &account, new, login, client).await
    }

    async fn replace_stored(
        &self,
        caller: &Claims,
        account: &Account,
        new: NewPassword<'_>,
        login: Option<&mut LoginCookie>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<()> {
        let hash = new.hash(&account.login).await?;
        self.browser_logins.end_copies(caller, login).await?;
        let write = async {
            replace_hash(&*self.stores.accounts, account, &hash).await.inspect(|()| self.tell(caller, client))
        };
        let others = Scope::user(&caller.uid(), caller.sid.map(|sid| sid.to_string()));
        self.revocations.around(others, write).await.map(drop)
    }

    fn tell(&self, caller: &Claims, client: &ClientInfo) {
        AuditEvent::PasswordChanged { uid: &caller.uid(), address: client.address }.record();
        self.mailer.notify(&caller.into(), Notice::PasswordChanged, Some(client));
    }

    /// Makes whoever else knew the old password an unknown client to throttling again.
    async fn forget_other_clients(&self, login: &str, client: &ClientInfo<'_>) -> AuthResult<()> {
        let counter = self.stores.sessions.counter().await?;
        let now = clock::now();
        self.throttle.note_reset(login, counter, now).await?;
        Ok(self.throttle.remember(login, client, counter, now).await?)
    }
}

/// Of two changes that race, the second finds that its old password is no longer the current one.
pub(super) async fn replace_hash(store: &dyn Store, checked: &Account, hash: &Hash) -> AuthResult<()> {
    for _ in 0..TRIES {
        let account = store.account(&checked.uid).await?.filter(|now| now.password_hash == checked.password_hash);
        let mut account = account.ok_or_else(changed_meanwhile)?;
        account.password_hash = hash.as_str().into();
        account.updated_at = clock::now();
        if store.update_account(&account).await? {
            return Ok(());
        }
    }
    Err(AuthError::contended())
}

pub(super) fn changed_meanwhile() -> AuthError {
    AuthError::refused("the password was changed meanwhile")
}
