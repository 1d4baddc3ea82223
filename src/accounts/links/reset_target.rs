//! The users whose password a link may reset.

use crate::{
    auth::{AuthError, AuthResult, digests::token_hash},
    directory::UserDirectory,
    store::{Account, Store},
    uid::Uid,
    users::{Entry, Provider, User, accounts, fold_login},
};

const DISABLED: AuthError = AuthError::Conflict("this user is disabled");

/// An active user whose password the gateway keeps and may write, as they were when they were read.
pub(super) enum ResetTarget {
    File(Entry),
    Store(Account),
}

impl ResetTarget {
    pub async fn by_uid(uid: &Uid, directory: &UserDirectory, store: &dyn Store) -> AuthResult<Self> {
        if let Some(entry) = directory.file.provider.current().by_uid(uid) {
            directory.require_writable_file()?;
            return if entry.disabled { Err(DISABLED) } else { Ok(Self::File(entry.clone())) };
        }
        let account = store.account(uid).await?.ok_or(AuthError::NotFound("user"))?;
        directory.accounts.find(uid).await?.map(|_| Self::Store(account)).ok_or(DISABLED)
    }

    /// The uid of the user of the file or of the store who has this login, or of the one file user with this address.
    pub async fn uid_of(login: &str, directory: &UserDirectory, store: &dyn Store) -> AuthResult<Option<Uid>> {
        let (file, key) = (directory.file.provider.current(), fold_login(login));
        if let Some(entry) = file.by_login(login) {
            return Ok(Some(entry.user.uid()));
        }
        if let Some(account) = store.account_by_key(&key).await? {
            return Ok(Some(account.uid()).filter(|uid| file.by_uid(uid).is_none()));
        }
        let mut with_address =
            file.entries().filter(|entry| entry.user.email.as_deref().map(fold_login).as_ref() == Some(&key));
        Ok(with_address.next().filter(|_| with_address.next().is_none()).map(|entry| entry.user.uid()))
    }

    pub fn user(&self) -> User {
        match self {
            Self::File(entry) => entry.user.clone(),
            Self::Store(account) => accounts::user(account.clone()),
        }
    }

    /// It changes with the password, and with where the user's mail goes.
    pub fn stamp(&self) -> String {
        let (hash, login, email) = match self {
            Self::File(Entry { hash, user, .. }) => (hash.as_str(), &user.login, &user.email),
            Self::Store(account) => (account.password_hash.as_str(), &account.login, &account.email),
        };
        token_hash(&format!("{hash}\n{login}\n{}", email.as_deref().unwrap_or_default()))
    }
}
