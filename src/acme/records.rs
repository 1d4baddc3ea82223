//! Keeps the accounts and the certificates in the store, with their keys encrypted under `keyFile.store`.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
    time::Duration,
};

use rustls::sign::CertifiedKey;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tokio::time::sleep;

use super::{certificate::certified_key, lease::with_lease, renewal::StoredCertificate, schedule::HostRecord};
use crate::{
    auth::{AuthError, AuthResult, StoreKey},
    config::{Settings, StoreKind},
    store::{Store, Stores},
    telemetry::clock,
};

/// By the URL of the authority's directory.
const ACCOUNTS: &str = "acme-accounts";
/// Every host that has a note, since notes cannot be listed.
const HOSTS: &str = "acme-hosts";
const LEASE_POLL: Duration = Duration::from_millis(300);

pub struct AcmeRecords {
    pub(super) store: Arc<dyn Store>,
    /// The store of accounts, which knows the key that is in use.
    key_store: Arc<dyn Store>,
    pub(super) key: StoreKey,
}

#[derive(Serialize, Deserialize)]
pub(super) struct StoredAccount {
    /// The account's URL and its key, as JSON.
    pub credentials: String,
    pub email: Option<String>,
}

impl AcmeRecords {
    /// They go into the store of sessions, which all gateways share, unless that is lost at a restart.
    pub fn new(settings: &Settings, stores: &Stores, key: StoreKey) -> Self {
        let store = if settings.token_store == StoreKind::InMemory { &stores.accounts } else { &stores.sessions };
        Self { store: store.clone(), key_store: stores.accounts.clone(), key }
    }

    /// Fails if the store's secrets are under another key. Call it before a new secret is stored.
    pub(super) async fn claim_key(&self) -> AuthResult<()> {
        self.key.claim(&*self.key_store).await
    }

    /// With its credentials in clear. One whose key is lost counts as none.
    pub(super) async fn account(&self, directory: &str) -> AuthResult<Option<StoredAccount>> {
        let stored = self.accounts().await?.remove(directory);
        Ok(stored.and_then(|stored| {
            Some(StoredAccount { credentials: self.key.decrypt(&stored.credentials).ok()?, ..stored })
        }))
    }

    pub(super) async fn save_account(&self, directory: &str, account: StoredAccount) -> AuthResult<()> {
        let mut accounts = self.accounts().await?;
        accounts.insert(
            directory.into(),
            StoredAccount { credentials: self.key.encrypt(&account.credentials)?, ..account },
        );
        self.write(ACCOUNTS, &accounts).await
    }

    pub(super) async fn host(&self, host: &str) -> AuthResult<Option<HostRecord>> {
        Ok(self.read(&note_of(host)).await?.map(|record: HostRecord| record.without_future(clock::now())))
    }

    pub(super) async fn save_host(&self, host: &str, record: &HostRecord) -> AuthResult<()> {
        let mut hosts = self.hosts().await?;
        if hosts.insert(host.into()) {
            self.write(HOSTS, &hosts).await?;
        }
        self.write(&note_of(host), record).await
    }

    /// The certificate, ready to be served. The error says why it cannot be.
    pub(super) fn open(&self, host: &str, stored: &StoredCertificate) -> Result<Arc<CertifiedKey>, &'static str> {
        let key = self.key.decrypt(&stored.key).map_err(|_| "has its key encrypted under another `keyFile.store`")?;
        certified_key(&stored.chain, &key, host)
    }

    /// Brings every key from under `old` to under ours, and gives their number. One that neither opens stays as it is.
    pub async fn reencrypt(&self, old: &StoreKey) -> AuthResult<usize> {
        let mut count = 0;
        let mut rewrite = |stored: &mut String| -> AuthResult<bool> {
            let Some(secret) = old.decrypt(stored).ok().filter(|_| !self.key.has_stored(stored)) else {
                return Ok(false);
            };
            (*stored, count) = (self.key.encrypt(&secret)?, count + 1);
            Ok(true)
        };
        let mut accounts = self.accounts().await?;
        let changes: AuthResult<Vec<_>> =
            accounts.values_mut().map(|account| rewrite(&mut account.credentials)).collect();
        if changes?.contains(&true) {
            self.claim_key().await?;
            self.write(ACCOUNTS, &accounts).await?;
        }
        for host in self.hosts().await? {
            let mut record = self.host(&host).await?.unwrap_or_default();
            let changes: AuthResult<Vec<_>> =
                record.certificates.values_mut().map(|stored| rewrite(&mut stored.key)).collect();
            if changes?.contains(&true) {
                self.claim_key().await?;
                self.save_host(&host, &record).await?;
            }
        }
        Ok(count)
    }

    /// Has the gateways order every certificate again, under a new account, and gives the number of hosts. It waits for
    /// an order that is under way.
    pub async fn retire_all(&self) -> AuthResult<usize> {
        // Looking first creates no store where there is none.
        if self.store.peek_note(HOSTS).await?.is_none() {
            return Ok(0);
        }
        let retire = async || {
            self.store.set_note(ACCOUNTS, "{}").await?;
            let mut count = 0;
            for host in self.hosts().await? {
                let mut record = self.host(&host).await?.unwrap_or_default();
                record.certificates.values_mut().for_each(|stored| stored.is_retired = true);
                count += usize::from(!record.certificates.is_empty());
                self.save_host(&host, &record).await?;
            }
            Ok(count)
        };
        loop {
            match with_lease(&*self.store, retire()).await? {
                Some(count) => return Ok(count),
                None => sleep(LEASE_POLL).await,
            }
        }
    }

    async fn accounts(&self) -> AuthResult<BTreeMap<String, StoredAccount>> {
        Ok(self.read(ACCOUNTS).await?.unwrap_or_default())
    }

    async fn hosts(&self) -> AuthResult<BTreeSet<String>> {
        Ok(self.read(HOSTS).await?.unwrap_or_default())
    }

    /// A damaged note counts as none, so that a new order replaces it.
    async fn read<T: DeserializeOwned>(&self, name: &str) -> AuthResult<Option<T>> {
        Ok(self.store.note(name).await?.and_then(|text| serde_json::from_str(&text).ok()))
    }

    async fn write(&self, name: &str, value: &impl Serialize) -> AuthResult<()> {
        Ok(self.store.set_note(name, &serde_json::to_string(value).map_err(AuthError::unavailable)?).await?)
    }
}

fn note_of(host: &str) -> String {
    format!("acme-host:{host}")
}
