//! Finds the user whom an admin names, by login or by uid.

use std::sync::Arc;

use super::{UserRecord, store_access::StoreAccess};
use crate::{
    auth::{AuthError, AuthResult},
    directory::UserDirectory,
    store::Account,
    uid::Uid,
    users::{Entry, fold_login},
};

pub(super) struct UserLookup {
    pub access: Arc<StoreAccess>,
    pub directory: Arc<UserDirectory>,
}

/// A user as they were read, so that a write can check that they have not changed since.
pub(super) enum StoredUser {
    File(Entry),
    Store(Account),
}

impl UserLookup {
    /// Finds a user of the file or of the store. A login is tried before a uid.
    pub async fn stored(&self, name: &str) -> AuthResult<StoredUser> {
        let file = self.directory.file.provider.current();
        if let Some(entry) = file.by_login(name) {
            return Ok(StoredUser::File(entry.clone()));
        }
        let store = &self.access.stores.accounts;
        let has_store = self.access.exists(self.access.settings.account_store()).await;
        if has_store && let Some(account) = store.account_by_key(&fold_login(name)).await? {
            return Ok(StoredUser::Store(account));
        }
        match file.by_uid(name) {
            Some(entry) => Ok(StoredUser::File(entry.clone())),
            None if has_store => store.account(name).await?.map(StoredUser::Store).ok_or(AuthError::NotFound("user")),
            None => Err(AuthError::NotFound("user")),
        }
    }

    pub async fn record(&self, name: &str) -> AuthResult<UserRecord> {
        self.stored(name).await.map(Into::into)
    }

    /// For a user who should exist. If they do not, a command that runs in the wrong folder says where it has looked.
    pub async fn require(&self, name: &str) -> AuthResult<UserRecord> {
        let found = self.record(name).await;
        if matches!(found, Err(AuthError::NotFound(_))) {
            self.access.warn_unless_exists(self.access.settings.account_store()).await;
        }
        found
    }

    /// The uid of a login. Any other name is taken to be a uid, which may be an external provider's.
    pub async fn uid_or_name(&self, name: &str) -> AuthResult<Uid> {
        match self.record(name).await {
            Err(AuthError::NotFound(_)) => Ok(Uid::new(name)),
            found => found.map(|record| record.user.uid()),
        }
    }
}

impl From<StoredUser> for UserRecord {
    fn from(user: StoredUser) -> Self {
        match user {
            StoredUser::File(entry) => (&entry).into(),
            StoredUser::Store(account) => account.into(),
        }
    }
}
