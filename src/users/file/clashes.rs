//! Finds the uids and logins that both the users file and the store have.

use super::UsersFile;
use crate::{
    config::Problem,
    store::{Account, Store, StoreResult},
    users::fold_login,
};

const BATCH: usize = 200;

impl UsersFile {
    /// A warning for each shared uid or login. It changes nothing in the store, and creates none.
    pub async fn clashes_with(&self, store: &dyn Store) -> StoreResult<Vec<Problem>> {
        let entries = Vec::from_iter(&self.entries);
        let mut accounts = Vec::new();
        for batch in entries.chunks(BATCH) {
            let (keys, uids): (Vec<_>, Vec<_>) =
                batch.iter().map(|(key, entry)| (key.as_str(), entry.user.uid.as_str())).unzip();
            accounts.extend(store.peek_accounts(&uids, &keys).await?);
        }
        accounts.sort_by(|one, other| one.key.cmp(&other.key));
        accounts.dedup_by(|one, other| one.key == other.key);
        Ok(accounts.iter().flat_map(|account| self.clashes_of(account)).collect())
    }

    fn clashes_of(&self, account: &Account) -> impl Iterator<Item = Problem> {
        let by_uid = self.by_uid(&account.uid).map(|entry| (entry, "uid"));
        let by_login = self.by_login(&account.login).map(|entry| (entry, "login"));
        let is_one = by_uid.is_some_and(|(entry, _)| fold_login(&entry.user.login) == account.key);
        by_uid.into_iter().chain(by_login.filter(|_| !is_one)).map(move |(entry, what)| {
            let message = format!(
                "the user {:?} (uid {:?}) has the same {what} as the stored account {:?} (uid {:?}), \
                 which cannot sign in while that is so. Give the one in the file another {what}, or remove one of them",
                entry.user.login, entry.user.uid, account.login, account.uid
            );
            Problem::new(self.path.display(), message)
        })
    }
}
