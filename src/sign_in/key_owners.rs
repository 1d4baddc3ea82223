//! Notes each sign-in in the API keys of a user whose provider cannot be asked about them later.

use std::sync::Arc;

use crate::{
    auth::{AuthResult, digests::token_hash},
    config::Settings,
    revocation::{Revocations, api_keys},
    store::{ApiKey, LastSignIn, Scope, Stores, WindowCount},
    uid::Uid,
    users::User,
};

pub struct KeyOwners {
    pub(super) settings: Arc<Settings>,
    pub(super) stores: Stores,
    pub(super) revocations: Arc<Revocations>,
}

impl KeyOwners {
    /// Whether `user`, from a session, is what the provider said last. An older session must not give a new key what
    /// the user has lost since.
    pub async fn is_current(&self, user: &User, now: u64) -> AuthResult<bool> {
        let latest = self.stores.sessions.tallies(&[&name_of_latest(&user.uid())], now).await?;
        Ok(latest.iter().all(|latest| latest.count == 0 || latest.count == fingerprint(Some(user))))
    }

    /// Gives the user's keys another `apiKeys.maxIdle`, with the roles that the provider has just granted.
    pub async fn confirm(&self, user: &User, now: u64) -> AuthResult<()> {
        self.note(&user.uid(), Some(user), now).await
    }

    /// Stops the keys of a user whom `allow` has just refused, until it admits them again.
    pub(super) async fn suspend(&self, uid: &Uid, now: u64) -> AuthResult<()> {
        self.note(uid, None, now).await
    }

    async fn note(&self, uid: &Uid, user: Option<&User>, now: u64) -> AuthResult<()> {
        let Some(provider) = self.settings.provider_with_idle_keys(uid) else { return Ok(()) };
        // This comes first, so that a key which is created meanwhile is either listed below or taken back.
        let latest = WindowCount { count: fingerprint(user), ends_at: now + provider.max_session_age.secs() + 1 };
        self.stores.sessions.set_tally(&name_of_latest(uid), latest, now).await?;

        let user = user.map(|user| serde_json::json!(user));
        let keys = api_keys::all_of(uid, &*self.stores.accounts, now).await?;
        let is_changed = keys.iter().any(|key| key.last_sign_in.as_ref().map(|last| &last.user) != user.as_ref());
        let last_sign_in = user.map(|user| LastSignIn { at: now, user });
        let write = async {
            for key in keys {
                self.stores.accounts.update_api_key(&ApiKey { last_sign_in: last_sign_in.clone(), ..key }).await?;
            }
            Ok(())
        };
        // Gateways cache what a key may do, as they do a token.
        if is_changed { self.revocations.around(Scope::user_tokens(uid), write).await.map(drop) } else { write.await }
    }
}

/// The provider's latest answer is kept as a window count, since it must expire with the last session before it.
fn name_of_latest(uid: &Uid) -> String {
    format!("key-owner.{}", token_hash(uid))
}

/// A number for all that a route can ask of a user, or for a refusal. It is never 0, and every store holds it exactly.
fn fingerprint(user: Option<&User>) -> u64 {
    let hash = token_hash(&serde_json::json!(user.map(|user| (&user.roles, &user.email, &user.fields))).to_string());
    1 + hash.get(..10).and_then(|digits| u64::from_str_radix(digits, 16).ok()).unwrap_or(0)
}
