//! The users file as a provider.

use std::sync::Arc;

use arc_swap::ArcSwap;
use async_trait::async_trait;

use super::{Change, UsersFile};
use crate::users::{Provider, Unavailable, User, Verdict, fold_login, password::Passwords};

pub struct FileProvider {
    file: ArcSwap<UsersFile>,
    passwords: Arc<Passwords>,
}

impl FileProvider {
    pub const NAME: &str = "file";

    pub fn new(file: UsersFile, passwords: Arc<Passwords>) -> Self {
        let provider = Self { file: ArcSwap::default(), passwords };
        provider.replace(file);
        provider
    }

    pub fn current(&self) -> Arc<UsersFile> {
        self.file.load_full()
    }

    /// Takes a newer reading, and says whose tokens it affects.
    pub fn replace(&self, file: UsersFile) -> Vec<(String, Change)> {
        file.entries().for_each(|entry| drop(self.passwords.note(&entry.hash)));
        let file = Arc::new(file);
        file.changes_since(&self.file.swap(file.clone()))
    }
}

#[async_trait]
impl Provider for FileProvider {
    fn name(&self) -> &str {
        Self::NAME
    }

    async fn authenticate(&self, login: &str, password: &str) -> Result<Verdict, Unavailable> {
        let Some(hash) = self.current().by_login(login).map(|entry| entry.hash.clone()) else {
            return Ok(Verdict::UnknownLogin);
        };
        let matches = self.passwords.verify(password, &hash).await?;
        // The file may have changed while the hash waited for its turn.
        Ok(match self.current().by_login(login).filter(|entry| matches && entry.hash == hash) {
            None => Verdict::WrongPassword,
            Some(entry) if entry.disabled => Verdict::Disabled,
            Some(entry) => Verdict::Accepted(entry.user.clone()),
        })
    }

    async fn find(&self, uid: &str) -> Result<Option<User>, Unavailable> {
        Ok(self.current().by_uid(uid).filter(|entry| !entry.disabled).map(|entry| entry.user.clone()))
    }

    /// A user's email counts too, or a stranger could register it and pass for them in a backend.
    async fn has_login(&self, login: &str) -> Result<bool, Unavailable> {
        let (file, login) = (self.current(), fold_login(login));
        let mut emails = file.entries().filter_map(|entry| entry.user.email.as_deref());
        Ok(file.by_login(&login).is_some() || emails.any(|email| fold_login(email) == login))
    }
}
