//! Reads the revocation counter, a session or a user as of now.

use super::{SessionError, SessionResult, Sessions, TRIES};
use crate::{
    store::Session,
    telemetry::clock,
    token::{Claims, SessionId},
    users::{FileProvider, Provider, User, accounts::AccountProvider},
};

impl Sessions {
    /// The user behind a session token, as of now.
    pub async fn current_user(&self, caller: &Claims) -> SessionResult<User> {
        let (uid, sid) = (&*caller.uid, caller.sid);
        if let Some(user) = self.admin.file.provider.find(uid).await? {
            return self.require_own_uid(caller).await.map(|()| user);
        }
        if let Some(user) = self.admin.accounts.find(uid).await? {
            return Ok(user);
        }
        if let Some(provider) = self.provider_that_finds(uid).filter(|provider| provider.is_outside()) {
            return provider.find(uid).await?.ok_or_else(SessionError::no_user);
        }
        // Where the provider cannot be asked again, the session holds the user.
        let (session, _) = self.live_session(sid.ok_or_else(SessionError::no_user)?, clock::now()).await?;
        self.user_of(&session).await
    }

    /// The revocation counter, with the users file at least as new.
    pub(super) async fn counter(&self) -> SessionResult<u64> {
        self.require_loaded()?;
        for _ in 0..TRIES {
            let counter = self.store.counter().await?;
            if self.admin.file.is_current_at(counter).await {
                return Ok(counter);
            }
        }
        Err(SessionError::contended())
    }

    /// The session and the revocation counter, with the users file at least as new.
    pub(super) async fn live_session(&self, sid: SessionId, now: u64) -> SessionResult<(Session, u64)> {
        self.require_loaded()?;
        for _ in 0..TRIES {
            let (session, counter) = self.store.session(&sid.to_string(), now).await?;
            // After a failover, the store may for a moment hold a session that we know to be ended.
            let revoked = &self.admin.revocations.revoked;
            let session = session
                .filter(|session| !revoked.ends(Some(sid), &session.uid, u64::MAX))
                .and_then(|session| self.within_limits(session, now))
                .ok_or_else(SessionError::ended)?;
            if self.admin.file.is_current_at(counter).await {
                return Ok((session, counter));
            }
        }
        Err(SessionError::contended())
    }

    /// The session's user as of now.
    pub(super) async fn user_of(&self, session: &Session) -> SessionResult<User> {
        let provider = self.providers.named(&session.provider);
        let provider = provider.ok_or_else(|| SessionError::refused("the session's provider is no longer set up"))?;
        let user = match &session.user {
            Some(user) => serde_json::from_value(user.clone()).ok(),
            None => provider.find(&session.uid).await?,
        };
        user.ok_or_else(SessionError::no_user)
    }

    /// The one provider that a user with this uid can come from.
    pub(super) fn provider_of(&self, uid: &str) -> Option<&dyn Provider> {
        let is_in_file = self.admin.file.provider.current().by_uid(uid).is_some();
        let own = if is_in_file { FileProvider::NAME } else { AccountProvider::NAME };
        self.providers.named(self.settings.owner_of_uid(uid).unwrap_or(own)).map(|provider| &**provider)
    }

    /// The provider of this uid, if it can tell what has become of its users.
    pub(super) fn provider_that_finds(&self, uid: &str) -> Option<&dyn Provider> {
        self.provider_of(uid).filter(|provider| provider.max_session_age().is_none())
    }

    /// Until the first step with the store, edits to the users file and `destroyAllTokensAtStartup` are not in force.
    pub(super) fn require_loaded(&self) -> SessionResult<()> {
        if self.admin.revocations.revoked.fresh_until() > 0 {
            return Ok(());
        }
        Err(SessionError::unavailable("the store has not been reached since the start"))
    }
}
