//! What users do with their own API keys.

use std::sync::Arc;

use super::{ApiKeyIssuer, ApiKeyRecord, CreatedApiKey, NewApiKey, verifier::is_owned_by};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    directory::UserDirectory,
    revocation::api_keys,
    session::Callers,
    sign_in::Reauthenticator,
    telemetry::clock,
    token::Claims,
};

pub struct OwnApiKeys {
    issuer: Arc<ApiKeyIssuer>,
    directory: Arc<UserDirectory>,
    callers: Arc<Callers>,
    reauthenticator: Arc<Reauthenticator>,
}

impl OwnApiKeys {
    pub fn new(
        issuer: Arc<ApiKeyIssuer>,
        directory: Arc<UserDirectory>,
        callers: Arc<Callers>,
        reauthenticator: Arc<Reauthenticator>,
    ) -> Self {
        Self { issuer, directory, callers, reauthenticator }
    }

    /// A key must end with its owner, so only a user whom we can look up again may have one.
    pub fn are_available_to(&self, caller: &Claims) -> bool {
        self.directory.queryable_provider_of(&caller.uid()).is_some()
    }

    /// The caller's keys, the newest first.
    pub async fn list(&self, caller: &Claims) -> AuthResult<Vec<ApiKeyRecord>> {
        let store = &*self.issuer.store;
        let mut keys = Vec::new();
        for key in api_keys::all_of(&caller.uid(), store, clock::now()).await? {
            if is_owned_by(&key, &caller.sub, &self.directory, store).await? {
                keys.push(key);
            }
        }
        keys.sort_by_key(|key| std::cmp::Reverse(key.created_at));
        Ok(keys.into_iter().map(Into::into).collect())
    }

    pub async fn create(
        &self,
        caller: &Claims,
        password: &str,
        new: NewApiKey,
        client: &ClientInfo<'_>,
    ) -> AuthResult<CreatedApiKey> {
        let uid = &caller.uid();
        let reason = "this account's provider cannot be asked about it later, so a key could not end with it";
        let provider = self.directory.queryable_provider_of(uid).ok_or(AuthError::Conflict(reason))?;
        self.reauthenticator.reauthenticate(caller, password, client).await?;
        let created = self.issuer.issue(provider, uid, new, &caller.sub).await?;
        self.issuer.keep_if_signed_in(created, caller, &self.callers).await
    }

    /// Another user's key counts as not found.
    pub async fn revoke(&self, caller: &Claims, id: &str) -> AuthResult<()> {
        self.issuer.revoke(id, Some(&caller.uid()), &caller.sub).await
    }
}
