//! Brings the TOTP secrets in a store under the key in `keyFile.store`.

use std::{sync::Arc, time::Duration};

use tokio::time::sleep;

use super::Totp;
use crate::{
    auth::{AuthError, AuthResult, StoreKey},
    store::{Factor, STORE_KEY_NOTE, StoreError},
    uid::Uid,
};

/// Holds the fingerprint of the key once no secret is left in clear, so that no later start reads them all again.
const DONE_NOTE: &str = "store-key-applied";
const RETRY: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Reencryption {
    pub changed: usize,
    /// The users whose secret is under neither key. It stays as it is, so they still have a second factor.
    pub unreadable: Vec<Uid>,
}

/// The key that a store's secrets have been under.
pub enum OldStoreKey {
    Known(StoreKey),
    Lost,
}

impl Totp {
    /// What is wrong, if the store's secrets are under another key. The error is the store's.
    pub async fn key_fault(&self) -> AuthResult<Option<String>> {
        self.key.fault_with(&*self.store).await
    }

    /// Encrypts the secrets from before there was a key, as soon as the store can be reached.
    pub async fn encrypt_earlier_secrets(self: Arc<Self>) {
        loop {
            match self.encrypt_unless_done().await {
                Ok(0) => return,
                Ok(count) => {
                    return tracing::info!(count, "encrypted the TOTP secrets from before `keyFile.store` was set");
                }
                Err(AuthError::Unchangeable(fault)) => return tracing::error!("{fault}"),
                // The follower reports an outage.
                Err(_) => sleep(RETRY).await,
            }
        }
    }

    /// Gives the number of secrets that it has encrypted.
    async fn encrypt_unless_done(&self) -> AuthResult<usize> {
        if let Some(fault) = self.key_fault().await? {
            return Err(AuthError::Unchangeable(fault));
        }
        if !self.key.is_set() || self.store.note(DONE_NOTE).await?.as_deref() == Some(self.key.fingerprint()) {
            return Ok(0);
        }
        Ok(self.reencrypt(&StoreKey::default()).await?.changed)
    }

    /// Makes this key the store's. If it is cut short, calling it again finishes it.
    pub async fn replace_key(&self, old: &OldStoreKey) -> AuthResult<Reencryption> {
        if let OldStoreKey::Known(old) = old
            && self.key_fault().await?.is_some()
            && old.fault_with(&*self.store).await?.is_some()
        {
            let message = "the store's secrets are under another key. Name it with --old-key, or add --lost";
            return Err(AuthError::Unchangeable(message.into()));
        }
        // First, so that a gateway with the old key stores no further secret under it.
        self.store.set_note(STORE_KEY_NOTE, self.key.fingerprint()).await?;
        match old {
            OldStoreKey::Known(old) => self.reencrypt(old).await,
            OldStoreKey::Lost => self.reencrypt(&StoreKey::default()).await,
        }
    }

    async fn reencrypt(&self, old: &StoreKey) -> AuthResult<Reencryption> {
        let rewrite = |factor: &mut Factor| {
            if !self.key.has_stored(&factor.secret) {
                factor.secret = self.key.encrypt(&old.decrypt(&factor.secret)?)?;
            }
            Ok(())
        };
        let mut done = Reencryption::default();
        let mut next = Some(String::new());
        while let Some(after) = next {
            let page = self.store.factors(&after).await.map_err(|error| match error {
                StoreError::Unusable(_) => AuthError::Unchangeable(format!(
                    "earlier TOTP secrets cannot be encrypted, since they cannot be listed: {error}. \
                     Run `doorkeeper store rekey` once, on Redis as a user who may SCAN"
                )),
                error => error.into(),
            })?;
            for factor in page.items.iter().filter(|factor| !self.key.has_stored(&factor.secret)) {
                let uid = Uid::new(&*factor.uid);
                if old.decrypt(&factor.secret).is_err() {
                    done.unreadable.push(uid);
                    continue;
                }
                self.key.claim(&*self.store).await?;
                done.changed += usize::from(self.change_factor(&uid, rewrite).await?.is_some());
            }
            next = page.next;
        }
        // Until the store has taken a key, a gateway without one may still add a secret in clear.
        if self.store.note(STORE_KEY_NOTE).await?.as_deref() == Some(self.key.fingerprint()) {
            self.store.set_note(DONE_NOTE, self.key.fingerprint()).await?;
        }
        Ok(done)
    }
}
