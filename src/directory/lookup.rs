//! Finds the provider that a user belongs to, and keeps the users file in step with the revocation counter.

use std::sync::Arc;

use super::FileUsers;
use crate::{
    auth::{AuthError, AuthResult, TRIES},
    config::{Problem, Settings},
    mail::Mailer,
    revocation::Revocations,
    store::{Account, Cursor, Stores},
    throttle::Throttler,
    uid::Uid,
    users::{
        FileProvider, Provider, Providers, User,
        accounts::{self, AccountProvider},
        password::Passwords,
    },
};

pub struct UserDirectory {
    pub file: Arc<FileUsers>,
    pub accounts: Arc<AccountProvider>,
    /// The users file, the stored accounts, and then the external providers.
    pub providers: Providers,
    pub passwords: Arc<Passwords>,
    settings: Arc<Settings>,
    pub(super) stores: Stores,
    revocations: Arc<Revocations>,
}

/// The proof that an account was created just now, so that it has neither a second factor nor failed attempts.
pub struct NewAccount(User);

impl UserDirectory {
    pub fn new(
        settings: Arc<Settings>,
        stores: Stores,
        revocations: Arc<Revocations>,
        throttle: Arc<Throttler>,
        mailer: Arc<Mailer>,
        external: Vec<Arc<dyn Provider>>,
    ) -> Result<Self, Problem> {
        let passwords = Arc::new(Passwords::new(&settings));
        let file = FileUsers::load(
            settings.clone(),
            passwords.clone(),
            stores.clone(),
            revocations.clone(),
            throttle,
            mailer,
        )?;
        let accounts = AccountProvider::new(stores.accounts.clone(), passwords.clone(), settings.clone());
        let accounts = Arc::new(accounts.behind(file.provider.clone()));
        let mut providers: Vec<Arc<dyn Provider>> = vec![file.provider.clone(), accounts.clone()];
        providers.extend(external);
        let providers = Providers::new(providers, passwords.clone());
        Ok(Self { file: file.into(), accounts, providers, passwords, settings, stores, revocations })
    }

    /// Reads the revocation counter, and takes up any edit of the users file that came before it.
    ///
    /// Read it before reading a user: a revocation that the user does not reflect then has a higher number.
    pub async fn counter(&self) -> AuthResult<u64> {
        self.revocations.require_loaded()?;
        for _ in 0..TRIES {
            let counter = self.stores.sessions.counter().await?;
            if self.file.is_current_at(counter).await {
                return Ok(counter);
            }
        }
        Err(AuthError::contended())
    }

    /// Takes up an edit of the users file that this gateway has not reloaded yet.
    pub async fn refresh(&self) -> AuthResult<()> {
        self.counter().await.map(drop)
    }

    pub fn provider_named(&self, name: &str) -> Option<&dyn Provider> {
        self.providers.named(name).map(|provider| &**provider)
    }

    /// The one provider that a user with this uid can come from.
    pub fn provider_of(&self, uid: &Uid) -> Option<&dyn Provider> {
        let is_in_file = self.file.provider.current().by_uid(uid).is_some();
        let own = if is_in_file { FileProvider::NAME } else { AccountProvider::NAME };
        self.provider_named(self.settings.owner_of_uid(uid).unwrap_or(own))
    }

    /// The provider of this uid, if it can be asked later what has become of a user.
    pub fn queryable_provider_of(&self, uid: &Uid) -> Option<&dyn Provider> {
        self.provider_of(uid).filter(|provider| provider.max_session_age().is_none())
    }

    /// The provider of this uid, unless its users sign in on its own pages.
    pub fn password_provider_of(&self, uid: &Uid) -> AuthResult<&dyn Provider> {
        let provider = self.provider_of(uid).filter(|provider| provider.takes_passwords());
        provider.ok_or(AuthError::Conflict("this account signs in at another provider, and has no password here"))
    }

    /// Whether the user signs in with a password, and not at an OpenID provider.
    pub fn has_password(&self, uid: &Uid) -> bool {
        self.password_provider_of(uid).is_ok()
    }

    /// Stores an account. `None` if its login or uid is taken.
    pub async fn create_account(&self, account: Account) -> AuthResult<Option<NewAccount>> {
        let taken = self.stores.accounts.add_accounts(std::slice::from_ref(&account)).await?;
        Ok(taken.is_empty().then(|| NewAccount(accounts::user(account))))
    }

    /// Whether there is no user, and neither a provider nor an issuer that could have one.
    pub async fn is_empty(&self) -> AuthResult<bool> {
        let has_others = !self.settings.providers.is_empty() || !self.settings.issuers.is_empty();
        if has_others || self.file.provider.current().entries().len() > 0 {
            return Ok(false);
        }
        Ok(self.stores.accounts.accounts(Cursor { after: "", limit: 1 }).await?.items.is_empty())
    }

    /// Fails if a gateway must not write the users file, going by the last count of its copies.
    pub fn require_writable_file(&self) -> AuthResult<()> {
        let reason = match self.settings.users.writable_file {
            Some(false) => "`users.writableFile` is off",
            None if self.file.has_copies() => "another gateway has a copy of its own. See `users.writableFile`",
            _ => return Ok(()),
        };
        Err(AuthError::Unchangeable(format!("this user is kept in the users file, and {reason}")))
    }

    /// The same check after a fresh count, which includes a gateway that has only just started.
    pub async fn confirm_writable_file(&self) -> AuthResult<()> {
        if self.settings.users.writable_file.is_none() {
            self.file.count_copies().await?;
        }
        self.require_writable_file()
    }
}

impl NewAccount {
    pub fn user(&self) -> &User {
        &self.0
    }
}
