//! Stored accounts as a provider.

use std::sync::Arc;

use async_trait::async_trait;

use super::{
    FileProvider, Provider, Unavailable, User, Verdict, fold_login,
    password::{Hash, Passwords},
};
use crate::{
    config::Settings,
    store::{Account, Store, StoreError},
    token::random,
};

pub struct AccountProvider {
    store: Arc<dyn Store>,
    passwords: Arc<Passwords>,
    settings: Arc<Settings>,
    file: Option<Arc<FileProvider>>,
}

impl AccountProvider {
    pub const NAME: &str = "store";

    pub fn new(store: Arc<dyn Store>, passwords: Arc<Passwords>, settings: Arc<Settings>) -> Self {
        Self { store, passwords, settings, file: None }
    }

    /// Refuses any account whose uid a user of this file has.
    pub(crate) fn behind(self, file: Arc<FileProvider>) -> Self {
        Self { file: Some(file), ..self }
    }

    /// An account can be older than the provider whose uids look like its own, and must not pass for that one's user.
    fn may_enter(&self, account: &Account) -> bool {
        let provider = self.settings.owner_of_uid(&account.uid);
        if provider.is_some() {
            tracing::warn!(
                uid = account.uid,
                provider,
                "an account is kept out, because its uid looks like a provider's"
            );
        }
        let file = self.file.as_ref().map(|file| file.current());
        let in_file = file.as_ref().and_then(|file| file.by_uid(&account.uid)).map(|entry| &entry.user.login);
        if in_file.is_some() {
            let Account { uid, login, .. } = account;
            tracing::warn!(uid, login, in_file, "an account is kept out, because a user of the users file has its uid");
        }
        account.active && provider.is_none() && in_file.is_none()
    }

    /// Stores a stronger hash of the password. If that fails or loses to another write, the next login tries again.
    async fn upgrade(&self, account: &Account, password: &str) {
        if let Ok(hash) = Hash::new(password).await {
            let _ =
                self.store.update_account(&Account { password_hash: hash.as_str().into(), ..account.clone() }).await;
        }
    }
}

#[async_trait]
impl Provider for AccountProvider {
    fn name(&self) -> &str {
        Self::NAME
    }

    async fn authenticate(&self, login: &str, password: &str) -> Result<Verdict, Unavailable> {
        let Some(account) = self.store.account_by_key(&fold_login(login)).await? else {
            return Ok(Verdict::UnknownLogin);
        };
        if !account.has_password() {
            return Ok(self.passwords.decoy(password).await.map(|()| Verdict::WrongPassword)?);
        }
        let hash = hash(&account)?;
        if !self.passwords.verify(password, &hash).await? {
            return Ok(Verdict::WrongPassword);
        }
        if !self.may_enter(&account) {
            return Ok(Verdict::Disabled);
        }
        if hash.needs_upgrade(password) {
            self.upgrade(&account, password).await;
        }
        Ok(Verdict::Accepted(user(account)))
    }

    async fn find(&self, uid: &str) -> Result<Option<User>, Unavailable> {
        Ok(self.store.account(uid).await?.filter(|account| self.may_enter(account)).map(user))
    }

    async fn has_login(&self, login: &str) -> Result<bool, Unavailable> {
        Ok(self.store.account_by_key(&fold_login(login)).await?.is_some())
    }
}

impl From<StoreError> for Unavailable {
    fn from(error: StoreError) -> Self {
        Self::new("the store of accounts", error)
    }
}

/// An active account with a random uid, no roles, and no email that a backend may trust.
pub fn new_account(login: &str, hash: &Hash, now: u64) -> Account {
    Account { password_hash: hash.as_str().into(), ..without_password(login, now) }
}

/// Like [`new_account`], for someone who will sign in with a passkey.
pub(crate) fn without_password(login: &str, now: u64) -> Account {
    Account {
        uid: uuid::Uuid::new_v4().to_string(),
        login: login.trim().into(),
        key: fold_login(login),
        email: None,
        display_name: None,
        password_hash: String::new(),
        active: true,
        roles: Vec::new(),
        fields: serde_json::Map::new(),
        created_at: now,
        updated_at: now,
        // From a random start, so that a late write cannot land on a later account of the same uid.
        version: u32::from_ne_bytes(random::bytes()).into(),
    }
}

pub fn user(account: Account) -> User {
    let Account { uid, login, email, display_name, roles, mut fields, .. } = account;
    // `auth.fields` may let people choose it.
    let chosen = fields.get("displayName").and_then(|name| name.as_str()).map(str::to_owned);
    fields.retain(|name, _| User::may_show(name));
    User { uid, display_name: display_name.or(chosen).unwrap_or_else(|| login.clone()), login, roles, email, fields }
}

pub fn hash(account: &Account) -> Result<Hash, Unavailable> {
    let damaged = |fault| Unavailable::new("the store of accounts", format!("the hash of {:?} {fault}", account.uid));
    account.password_hash.parse().map_err(damaged)
}
