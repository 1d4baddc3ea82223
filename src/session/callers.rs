//! Finds out who is calling one of the gateway's own routes or pages.

use std::sync::Arc;

use super::Sessions;
use crate::{
    auth::{AuthError, AuthResult, CurrentKeys, is_api_key},
    config::Settings,
    store::{Dialect, Session},
    telemetry::clock,
    token::{Claims, TokenError},
    users::{FileProvider, Provider, User, fold_login},
};

pub struct Callers {
    pub(super) settings: Arc<Settings>,
    pub(super) keys: CurrentKeys,
    pub(super) sessions: Arc<Sessions>,
}

impl Callers {
    /// Verifies a session token, and checks that it is neither expired nor revoked.
    pub async fn authenticate(&self, token: &str, now: u64) -> AuthResult<Claims> {
        let claims = self.keys.get().verify_session(unless_api_key(token)?, now)?;
        self.sessions.revocations.check(&claims, now)?;
        self.require_own_uid(&claims).await?;
        Ok(claims)
    }

    /// Verifies a session token that may be expired or revoked. Its claims are fit only for ending a session.
    pub fn identify(&self, token: &str) -> AuthResult<Claims> {
        let token = unless_api_key(token)?;
        let keys = self.keys.get();
        match keys.verify_session(token, clock::now()) {
            Err(TokenError::Expired) => Ok(keys.verify_session(token, 0)?),
            verified => Ok(verified?),
        }
    }

    /// The user behind a session token, as of now.
    pub async fn current_user(&self, caller: &Claims) -> AuthResult<User> {
        let directory = &self.sessions.directory;
        let uid = &caller.uid();
        if let Some(user) = directory.file.provider.find(uid).await? {
            return self.require_own_uid(caller).await.map(|()| user);
        }
        if let Some(user) = directory.accounts.find(uid).await? {
            return Ok(user);
        }
        if let Some(provider) = directory.queryable_provider_of(uid).filter(|provider| provider.is_outside()) {
            return provider.find(uid).await?.ok_or_else(AuthError::no_user);
        }
        // Where the provider cannot be asked again, the session or the key holds the user.
        if caller.is_api_key() {
            return Ok(caller.into());
        }
        self.sessions.user_of(&self.session_of(caller).await?).await
    }

    /// The caller's session, unless it has ended.
    pub async fn session_of(&self, caller: &Claims) -> AuthResult<Session> {
        Ok(self.sessions.by_id(caller.sid.ok_or_else(AuthError::no_user)?, clock::now()).await?.0)
    }

    /// Refuses a browser's token that came in a header, unless `auth.admin.forwardedTokens` allows that.
    pub async fn refuse_forwarded(&self, caller: &Claims) -> AuthResult<()> {
        if self.settings.auth.admin.forwarded_tokens || caller.sid.is_none() {
            return Ok(());
        }
        // Only its session shows whether a token is a browser's.
        match self.sessions.named_in(caller).await?.ok_or_else(AuthError::ended)?.dialect {
            Dialect::Page => Err(AuthError::ForwardedToken),
            _ => Ok(()),
        }
    }

    /// Refuses a caller whose session has ended by now, on any gateway.
    pub async fn require_signed_in(&self, caller: &Claims) -> AuthResult<()> {
        if self.sessions.named_in(caller).await?.is_some() {
            return Ok(());
        }
        // `DELETE /tokens` ends sessions, but leaves their tokens valid until they expire.
        self.require_unrevoked(caller).await
    }

    /// Refuses a token that has been revoked by now, on any gateway.
    pub async fn require_unrevoked(&self, caller: &Claims) -> AuthResult<()> {
        let revocations = &self.sessions.revocations;
        revocations.catch_up().await?;
        Ok(revocations.check(caller, clock::now())?)
    }

    /// Refuses the token of a stored account whose uid the users file has since given to someone else.
    async fn require_own_uid(&self, caller: &Claims) -> AuthResult<()> {
        let file = self.sessions.directory.file.provider.current();
        let is_other =
            file.by_uid(&caller.uid).is_some_and(|entry| fold_login(&entry.user.login) != fold_login(&caller.sub));
        // An API key's owner was checked when the key was looked up.
        if !is_other || caller.is_api_key() || caller.sid.is_none() {
            return Ok(());
        }
        match self.sessions.named_in(caller).await? {
            // The user of the file was only renamed.
            Some(session) if session.provider == FileProvider::NAME => Ok(()),
            _ => Err(AuthError::refused("the token's uid is that of another user, in the users file")),
        }
    }
}

fn unless_api_key(token: &str) -> AuthResult<&[u8]> {
    match is_api_key(token.as_bytes()) {
        true => Err(AuthError::refused("an API key opens none of the gateway's own routes")),
        false => Ok(token.as_bytes()),
    }
}
