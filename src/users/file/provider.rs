//! The users file as a provider.

use std::{collections::BTreeSet, sync::Arc};

use arc_swap::ArcSwap;
use async_trait::async_trait;

use super::{Entry, UsersFile};
use crate::{
    uid::Uid,
    users::{Provider, Unavailable, User, Verdict, fold_login, password::Passwords},
};

pub struct FileProvider {
    file: ArcSwap<UsersFile>,
    withheld: ArcSwap<BTreeSet<Uid>>,
    passwords: Arc<Passwords>,
}

impl FileProvider {
    pub const NAME: &str = "file";

    pub fn new(file: UsersFile, passwords: Arc<Passwords>) -> Self {
        let provider = Self { file: ArcSwap::default(), withheld: ArcSwap::default(), passwords };
        provider.replace(file);
        provider
    }

    pub fn current(&self) -> Arc<UsersFile> {
        self.file.load_full()
    }

    pub fn replace(&self, file: UsersFile) {
        file.entries().for_each(|entry| drop(self.passwords.note(&entry.hash)));
        self.file.store(file.into());
    }

    /// Keeps these uids out for now, since the credentials that are stored under them are not yet those of their users.
    pub fn withhold(&self, uids: BTreeSet<Uid>) {
        self.withheld.store(uids.into());
    }

    fn user(&self, entry: &Entry) -> Result<User, Unavailable> {
        if self.withheld.load().contains(entry.user.uid.as_str()) {
            return Err(Unavailable::new("the users file", "the store has not yet taken up an edit of this user"));
        }
        Ok(entry.user.clone())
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
            Some(entry) => Verdict::Accepted(self.user(entry)?),
        })
    }

    async fn find(&self, uid: &str) -> Result<Option<User>, Unavailable> {
        self.current().by_uid(uid).filter(|entry| !entry.disabled).map(|entry| self.user(entry)).transpose()
    }

    /// A user's email counts as taken too. Otherwise anyone could register it and impersonate them at a backend.
    async fn has_login(&self, login: &str) -> Result<bool, Unavailable> {
        let file = self.current();
        let login = fold_login(login);
        let mut emails = file.entries().filter_map(|entry| entry.user.email.as_deref());
        Ok(file.by_login(&login).is_some() || emails.any(|email| fold_login(email) == login))
    }
}
