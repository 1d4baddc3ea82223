//! What users do with their own API keys.

use std::sync::Arc;

use super::{ApiKeyIssuer, ApiKeyRecord, CreatedApiKey, NewApiKey, verifier::is_owned_by};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    config::{Settings, Span},
    directory::UserDirectory,
    revocation::api_keys,
    session::Callers,
    sign_in::{KeyOwners, Reauthenticator, require_recent},
    telemetry::clock,
    token::Claims,
};

/// A user who has no password here must have authenticated this recently to create a key.
const RECENT: Span = Span::from_secs(15 * 60);
const NOT_OFFERED: &str = "this account's provider cannot be asked about it later, and has no `apiKeys.maxIdle`";

pub struct OwnApiKeys {
    settings: Arc<Settings>,
    issuer: Arc<ApiKeyIssuer>,
    directory: Arc<UserDirectory>,
    callers: Arc<Callers>,
    reauthenticator: Arc<Reauthenticator>,
    key_owners: Arc<KeyOwners>,
}

impl OwnApiKeys {
    pub fn new(
        settings: Arc<Settings>,
        issuer: Arc<ApiKeyIssuer>,
        directory: Arc<UserDirectory>,
        callers: Arc<Callers>,
        reauthenticator: Arc<Reauthenticator>,
        key_owners: Arc<KeyOwners>,
    ) -> Self {
        Self { settings, issuer, directory, callers, reauthenticator, key_owners }
    }

    /// A key must end with its owner. So we must be able to look them up again, or they must keep signing in.
    pub fn are_available_to(&self, caller: &Claims) -> bool {
        self.directory.queryable_provider_of(&caller.uid()).is_some() || self.max_idle(caller).is_some()
    }

    /// How long the caller's keys work after a sign-in, if that is limited.
    pub fn max_idle(&self, caller: &Claims) -> Option<Span> {
        self.settings.api_key_max_idle_of(&caller.uid)
    }

    /// Fails if the caller has no password to give for a new key, and must first return to their provider.
    pub fn require_recent_without_password(&self, caller: &Claims) -> AuthResult<()> {
        require_recent(caller, Some(RECENT).filter(|_| !self.directory.has_password(&caller.uid())), clock::now())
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
        password: Option<&str>,
        new: NewApiKey,
        client: &ClientInfo<'_>,
    ) -> AuthResult<CreatedApiKey> {
        let uid = &caller.uid();
        if !self.are_available_to(caller) {
            return Err(AuthError::Conflict(NOT_OFFERED));
        }
        self.require_recent_without_password(caller)?;
        if self.directory.has_password(uid) {
            let password = password.ok_or_else(|| AuthError::invalid("password", "is required"))?;
            let user = self.reauthenticator.user_by_password(caller, password, client).await?;
            self.key_owners.confirm(&user, clock::now()).await?;
        }
        let created = match self.directory.queryable_provider_of(uid) {
            Some(provider) => self.issuer.issue(provider, uid, new, &caller.sub).await?,
            None => self.issue_from_session(caller, new).await?,
        };
        self.issuer.keep_if_signed_in(created, caller, &self.callers).await
    }

    /// Another user's key counts as not found.
    pub async fn revoke(&self, caller: &Claims, id: &str) -> AuthResult<()> {
        self.issuer.revoke(id, Some(&caller.uid()), &caller.sub).await
    }

    /// The key's idle time runs from the session's start, since that is when the provider granted the session's roles.
    async fn issue_from_session(&self, caller: &Claims, new: NewApiKey) -> AuthResult<CreatedApiKey> {
        const OUTDATED: AuthError =
            AuthError::Conflict("the provider has changed this account since the session began. Sign out and in again");
        let session = self.callers.session_of(caller).await?;
        let max_idle = self.max_idle(caller).ok_or(AuthError::Conflict(NOT_OFFERED))?;
        if clock::now() >= session.created_at + max_idle.secs() {
            return Err(AuthError::Conflict("this session is older than `apiKeys.maxIdle`. Sign out and in again"));
        }
        let owner = self.callers.current_user(caller).await?;
        if !self.key_owners.is_current(&owner, clock::now()).await? {
            return Err(OUTDATED);
        }
        let created = self.issuer.issue_after(&owner, session.created_at, new, &caller.sub).await?;
        // A sign-in that came meanwhile may not have seen this key.
        if !self.key_owners.is_current(&owner, clock::now()).await? {
            self.issuer.revoke(&created.record.id, None, "a change of its owner at the provider").await?;
            return Err(OUTDATED);
        }
        Ok(created)
    }
}
