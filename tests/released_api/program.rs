//! A small program that uses only released names, and runs.

use std::{fs, sync::Arc, time::Duration};

use async_trait::async_trait;
use doorkeeper::{
    RouteTable,
    config::{Sources, StoreKind},
    store::{Cursor, Stores},
    telemetry::clock,
    users::{
        Provider, Unavailable, User, Verdict,
        accounts::{self, AccountProvider},
        password::{Hash, Passwords},
    },
};
use tempfile::TempDir;

const PASSWORD: &str = "correct horse battery";

/// Implements every method that the released trait had.
struct OneUser(User);

#[async_trait]
impl Provider for OneUser {
    fn name(&self) -> &str {
        "one"
    }

    fn is_outside(&self) -> bool {
        true
    }

    fn takes_passwords(&self) -> bool {
        true
    }

    async fn authenticate(&self, login: &str, password: &str) -> Result<Verdict, Unavailable> {
        Ok(match (login == self.0.login, password == PASSWORD) {
            (true, true) => Verdict::Accepted(self.0.clone()),
            (true, false) => Verdict::WrongPassword,
            (false, _) => Verdict::UnknownLogin,
        })
    }

    async fn find(&self, uid: &str) -> Result<Option<User>, Unavailable> {
        Ok((uid == self.0.uid).then(|| self.0.clone()))
    }

    fn max_session_age(&self) -> Option<Duration> {
        Some(Duration::from_secs(60))
    }

    async fn has_login(&self, login: &str) -> Result<bool, Unavailable> {
        Ok(login == self.0.login)
    }
}

/// Implements only the methods that the released trait required.
struct Unreachable;

#[async_trait]
impl Provider for Unreachable {
    fn name(&self) -> &str {
        "unreachable"
    }

    async fn authenticate(&self, _login: &str, _password: &str) -> Result<Verdict, Unavailable> {
        Err(Unavailable::new(self.name(), "no answer"))
    }

    async fn find(&self, _uid: &str) -> Result<Option<User>, Unavailable> {
        Err(Unavailable::new(self.name(), "no answer"))
    }

    async fn has_login(&self, _login: &str) -> Result<bool, Unavailable> {
        Err(Unavailable::new(self.name(), "no answer"))
    }
}

async fn signed_in_uid(provider: &dyn Provider, password: &str) -> Option<String> {
    match provider.authenticate("ann", password).await {
        Ok(Verdict::Accepted(User { uid, .. })) => Some(uid),
        _ => None,
    }
}

#[tokio::test]
async fn a_program_loads_settings_stores_an_account_and_signs_it_in() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("settings.yml");
    fs::write(&path, "tokenStore: in-memory\nroutes: [{ path: /app, upstream: 'http://127.0.0.1:3000' }]").unwrap();
    let settings = Sources::new(Some(path), []).load().unwrap();
    assert_eq!(settings.token_store, StoreKind::InMemory);
    assert_eq!(RouteTable::new(&settings).unwrap().routes().len(), 1);

    let stores = Stores::new(&settings).unwrap();
    stores.prepare(&settings).await.unwrap();
    let account = accounts::new_account("ann", &Hash::new(PASSWORD).await.unwrap(), clock::now());
    assert!(stores.accounts.add_accounts(std::slice::from_ref(&account)).await.unwrap().is_empty());
    assert_eq!(stores.accounts.account(&account.uid).await.unwrap().unwrap().login, "ann");
    assert_eq!(stores.accounts.accounts(Cursor { after: "", limit: 10 }).await.unwrap().items.len(), 1);

    let passwords = Arc::new(Passwords::new(&settings));
    let provider = AccountProvider::new(stores.accounts, passwords, Arc::new(settings));
    assert_eq!(signed_in_uid(&provider, PASSWORD).await, Some(account.uid));
    assert_eq!(signed_in_uid(&provider, "wrong").await, None);
}

#[tokio::test]
async fn a_program_implements_providers_of_its_own() {
    let provider: &dyn Provider = &OneUser(User { uid: "u1".into(), login: "ann".into(), ..User::default() });
    assert_eq!(signed_in_uid(provider, PASSWORD).await.as_deref(), Some("u1"));
    assert!(provider.is_outside());

    let provider: &dyn Provider = &Unreachable;
    assert_eq!(signed_in_uid(provider, PASSWORD).await, None);
    assert!(!provider.is_outside() && provider.takes_passwords() && provider.max_session_age().is_none());
}
