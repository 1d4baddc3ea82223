//! What a reload needs to take up new keys and a new users file.

use std::{path::PathBuf, sync::Arc};

use super::Services;
use crate::{
    config::{Problem, Settings},
    store::StoreResult,
    token::Keys,
    users::UsersFile,
};

impl Services {
    pub fn watched_files(&self) -> Vec<PathBuf> {
        let mut files = self.keys.get().files().to_vec();
        files.push(self.users_file().path().into());
        files
    }

    /// Reads the keys, and blocks. If they have not changed it gives those in use, so that workers keep their caches.
    pub fn read_keys(&self, settings: &Settings) -> Result<Arc<Keys>, Problem> {
        let (old, new) = (self.keys.get(), Keys::load(settings)?);
        Ok(if *old == new && old.files() == new.files() { old } else { Arc::new(new) })
    }

    /// The stored accounts that have the login or the uid of a user in the file.
    pub async fn clashes_with_the_store(&self) -> StoreResult<Vec<Problem>> {
        self.users_file().clashes_with(&*self.stores.accounts).await
    }

    pub fn users_file(&self) -> Arc<UsersFile> {
        self.directory.file.provider.current()
    }
}
