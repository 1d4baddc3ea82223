//! Brings the TOTP secrets in a store under the key in `keyFile.store`.

use std::{sync::Arc, time::Duration};

use tokio::time::sleep;

use super::Totp;
use crate::{
    auth::{AuthError, AuthResult, StoreKey},
    store::{Factor, STORE_KEY_NOTE},
    uid::Uid,
};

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
        let changed = loop {
            match self.key_fault().await {
                Ok(Some(fault)) => return tracing::error!("{fault}"),
                Ok(None) if !self.key.is_set() => return,
                Ok(None) => match self.reencrypt(&StoreKey::default()).await {
                    Ok(done) => break done.changed,
                    Err(_) => sleep(RETRY).await,
                },
                // The follower reports an outage.
                Err(_) => sleep(RETRY).await,
            }
        };
        if changed > 0 {
            tracing::info!(count = changed, "encrypted the TOTP secrets from before `keyFile.store` was set");
        }
    }

    /// Makes this key the store's. If it is cut short, calling it again finishes it.
    pub async fn replace_key(&self, old: OldStoreKey) -> AuthResult<Reencryption> {
        if let OldStoreKey::Known(old) = &old
            && self.key_fault().await?.is_some()
            && old.fault_with(&*self.store).await?.is_some()
        {
            let message = "the store's secrets are under another key. Name it with --old-key, or add --lost";
            return Err(AuthError::Unchangeable(message.into()));
        }
        // First, so that a gateway with the old key stores no further secret under it.
        self.store.set_note(STORE_KEY_NOTE, self.key.fingerprint()).await?;
        match old {
            OldStoreKey::Known(old) => self.reencrypt(&old).await,
            OldStoreKey::Lost => self.reencrypt(&StoreKey::default()).await,
        }
    }

    async fn reencrypt(&self, old: &StoreKey) -> AuthResult<Reencryption> {
        let is_done =
            |stored: &str| StoreKey::is_encrypted(stored) == self.key.is_set() && self.key.decrypt(stored).is_ok();
        let rewrite = |factor: &mut Factor| {
            if !is_done(&factor.secret) {
                factor.secret = self.key.encrypt(&old.decrypt(&factor.secret)?)?;
            }
            Ok(())
        };
        let mut done = Reencryption::default();
        let mut next = Some(String::new());
        while let Some(after) = next {
            let page = self.store.factors(&after).await?;
            for factor in page.items.iter().filter(|factor| !is_done(&factor.secret)) {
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
        Ok(done)
    }
}
