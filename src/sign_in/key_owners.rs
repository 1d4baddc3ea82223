//! Notes each sign-in in the API keys of a user whose provider cannot be asked about them later.

use std::sync::Arc;

use crate::{
    auth::AuthResult,
    config::Settings,
    revocation::{Revocations, api_keys},
    store::{ApiKey, LastSignIn, Scope, Store},
    uid::Uid,
    users::User,
};

pub struct KeyOwners {
    pub(super) settings: Arc<Settings>,
    /// The store of accounts.
    pub(super) store: Arc<dyn Store>,
    pub(super) revocations: Arc<Revocations>,
}

impl KeyOwners {
    /// Gives the user's keys another `apiKeys.maxIdle`, with the roles that the provider has just granted.
    pub async fn confirm(&self, provider: &str, user: &User, now: u64) -> AuthResult<()> {
        self.note(provider, &user.uid(), || Some(LastSignIn { at: now, user: serde_json::json!(user) }), now).await
    }

    /// Stops the keys of a user whom `allow` has just refused, until it admits them again.
    pub async fn suspend(&self, provider: &str, uid: &Uid, now: u64) -> AuthResult<()> {
        self.note(provider, uid, || None, now).await
    }

    async fn note(
        &self,
        provider: &str,
        uid: &Uid,
        sign_in: impl FnOnce() -> Option<LastSignIn>,
        now: u64,
    ) -> AuthResult<()> {
        if self.settings.api_key_max_idle_of(provider).is_none() {
            return Ok(());
        }
        let sign_in = sign_in();
        let keys = api_keys::all_of(uid, &*self.store, now).await?;
        let user = sign_in.as_ref().map(|sign_in| &sign_in.user);
        let is_changed = keys.iter().any(|key| key.last_sign_in.as_ref().map(|last| &last.user) != user);
        let write = async {
            for key in keys {
                self.store.update_api_key(&ApiKey { last_sign_in: sign_in.clone(), ..key }).await?;
            }
            Ok(())
        };
        // Gateways cache what a key may do, as they do a token.
        if is_changed { self.revocations.around(Scope::user_tokens(uid), write).await.map(drop) } else { write.await }
    }
}
