//! Takes up new keys and a new users file.

use std::{path::PathBuf, sync::Arc};

use super::{Sessions, file_users::Reading};
use crate::{
    config::{Problem, Settings},
    token::Keys,
};

/// Keys and users that were read and checked, and are not in use yet.
pub struct Reload {
    keys: Arc<Keys>,
    users: Reading,
}

impl Reload {
    pub fn keys(&self) -> Arc<Keys> {
        self.keys.clone()
    }
}

impl Sessions {
    pub fn watched_files(&self) -> Vec<PathBuf> {
        let mut files = self.keys.load().files().to_vec();
        files.push(self.admin.file.provider.current().path().into());
        files
    }

    /// Blocks while it reads.
    pub fn prepare_reload(&self, settings: Arc<Settings>) -> Result<Reload, Problem> {
        let (old, new) = (self.keys(), Keys::load(&settings)?);
        let keys = if *old == new && old.files() == new.files() { old } else { Arc::new(new) };
        Ok(Reload { keys, users: self.admin.file.read(settings)? })
    }

    pub async fn apply(&self, reload: Reload) {
        self.keys.store(reload.keys);
        self.admin.file.adopt(reload.users).await;
    }
}
