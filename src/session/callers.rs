//! Finds out who calls one of the gateway's own routes or pages.

use super::{SessionError, SessionResult, Sessions, is_api_key};
use crate::{
    store::{Dialect, Session},
    telemetry::clock,
    token::{Claims, TokenError},
    users::{FileProvider, fold_login},
};

impl Sessions {
    /// Verifies and checks a session token.
    pub async fn authenticate(&self, token: &str, now: u64) -> SessionResult<Claims> {
        let claims = self.keys.load().verify_session(unless_api_key(token)?, now)?;
        self.check(&claims, now)?;
        self.require_own_uid(&claims).await?;
        Ok(claims)
    }

    /// Verifies a session token that may have expired or been revoked, and so is good only for ending a session.
    pub fn identify(&self, token: &str) -> SessionResult<Claims> {
        let (keys, token) = (self.keys.load(), unless_api_key(token)?);
        match keys.verify_session(token, clock::now()) {
            Err(TokenError::Expired) => Ok(keys.verify_session(token, 0)?),
            verified => Ok(verified?),
        }
    }

    /// For a token that came in a header, where `auth.admin.forwardedTokens` rules out that of a browser.
    pub async fn refuse_forwarded(&self, caller: &Claims) -> SessionResult<()> {
        if self.settings.auth.admin.forwarded_tokens || caller.sid.is_none() {
            return Ok(());
        }
        // Without its session, nothing tells whose token it is.
        match self.session_behind(caller).await?.ok_or_else(SessionError::ended)?.dialect {
            Dialect::Page => Err(SessionError::ForwardedToken),
            _ => Ok(()),
        }
    }

    /// Refuses a caller whose session was ended up to this moment, on whichever gateway.
    pub(super) async fn require_signed_in(&self, caller: &Claims) -> SessionResult<()> {
        if self.session_behind(caller).await?.is_some() {
            return Ok(());
        }
        // `DELETE /tokens` ends sessions, and lets their tokens run out.
        self.require_unrevoked(caller).await
    }

    /// Refuses a token that was revoked up to this moment, on whichever gateway.
    pub(super) async fn require_unrevoked(&self, caller: &Claims) -> SessionResult<()> {
        self.admin.revocations.catch_up().await?;
        Ok(self.check(caller, clock::now())?)
    }

    /// Refuses the token of a stored account whose uid the users file has since given to someone else.
    pub(super) async fn require_own_uid(&self, caller: &Claims) -> SessionResult<()> {
        let file = self.admin.file.provider.current();
        let is_other =
            file.by_uid(&caller.uid).is_some_and(|entry| fold_login(&entry.user.login) != fold_login(&caller.sub));
        // A user of the file may have been renamed. An API key's owner was checked when it was looked up.
        if !is_other || caller.is_api_key() || caller.sid.is_none() {
            return Ok(());
        }
        match self.session_behind(caller).await? {
            Some(session) if session.provider == FileProvider::NAME => Ok(()),
            _ => Err(SessionError::refused("the token's uid is that of another user, in the users file")),
        }
    }

    pub(super) async fn session_behind(&self, caller: &Claims) -> SessionResult<Option<Session>> {
        let Some(sid) = caller.sid else { return Ok(None) };
        Ok(self.store.session(&sid.to_string(), clock::now()).await?.0)
    }
}

fn unless_api_key(token: &str) -> SessionResult<&[u8]> {
    match is_api_key(token.as_bytes()) {
        true => Err(SessionError::refused("an API key opens none of the gateway's own routes")),
        false => Ok(token.as_bytes()),
    }
}
