//! Takes up new keys, and a new users file.

use std::{path::PathBuf, sync::Arc};

use super::{Sessions, file_users::Reading};
use crate::{
    config::{Problem, Settings},
    store::StoreResult,
    token::Keys,
    users::UsersFile,
};

impl Sessions {
    pub fn watched_files(&self) -> Vec<PathBuf> {
        let mut files = self.keys.load().files().to_vec();
        files.push(self.users_file().path().into());
        files
    }

    /// Blocks. Gives the keys in use if they have not changed, so that workers keep their caches.
    pub fn read_keys(&self, settings: &Settings) -> Result<Arc<Keys>, Problem> {
        let (old, new) = (self.keys(), Keys::load(settings)?);
        Ok(if *old == new && old.files() == new.files() { old } else { Arc::new(new) })
    }

    pub fn use_keys(&self, keys: Arc<Keys>) {
        self.keys.store(keys);
    }

    /// Blocks.
    pub fn read_users(&self, settings: Arc<Settings>) -> Result<Reading, Problem> {
        self.admin.file.read(settings)
    }

    pub async fn use_users(&self, users: Reading) {
        self.admin.file.adopt(users).await;
    }

    pub async fn clashes_with_the_store(&self) -> StoreResult<Vec<Problem>> {
        self.users_file().clashes_with(&*self.admin.stores.accounts).await
    }

    pub fn users_file(&self) -> Arc<UsersFile> {
        self.admin.file.provider.current()
    }
}
