//! Reads a session, and its user, as they are right now.

use std::sync::Arc;

use super::{lifetimes::Lifetimes, token_macs::TokenMacs};
use crate::{
    auth::{AuthError, AuthResult, TRIES, digests::token_hash},
    directory::UserDirectory,
    revocation::Revocations,
    store::{Dialect, Scope, Session, Store},
    telemetry::clock,
    token::{Claims, SessionId, amr, random},
    users::User,
};

/// The stored sessions, which the other session services reach through this type.
pub struct Sessions {
    pub(super) store: Arc<dyn Store>,
    pub revocations: Arc<Revocations>,
    pub(super) directory: Arc<UserDirectory>,
    pub(super) lifetimes: Lifetimes,
    pub(super) macs: TokenMacs,
}

impl Sessions {
    /// Reads the secret of the login tokens' MACs, so that made-up tokens are refused even during an outage.
    pub async fn load_mac_key(&self) -> AuthResult<()> {
        self.macs.load().await
    }

    /// A session that has not ended, and the revocation counter. The users file is at least as new as the counter.
    pub async fn by_id(&self, sid: SessionId, now: u64) -> AuthResult<(Session, u64)> {
        self.revocations.require_loaded()?;
        for _ in 0..TRIES {
            let (session, counter) = self.store.session(&sid.to_string(), now).await?;
            // After a failover, the store may for a moment hold a session that we know to be ended.
            let session = session
                .filter(|session| !self.revocations.list.ends(Some(sid), &session.uid, u64::MAX))
                .and_then(|session| self.lifetimes.within_limits(session, now))
                .ok_or_else(AuthError::ended)?;
            if self.directory.file.is_current_at(counter).await {
                return Ok((session, counter));
            }
        }
        Err(AuthError::contended())
    }

    /// The session's user as of now.
    pub async fn user_of(&self, session: &Session) -> AuthResult<User> {
        let provider = self.directory.provider_named(&session.provider);
        let provider = provider.ok_or_else(|| AuthError::refused("the session's provider is no longer set up"))?;
        let user = match &session.user {
            Some(user) => serde_json::from_value(user.clone()).ok(),
            None => provider.find(&session.uid).await?,
        };
        user.ok_or_else(AuthError::no_user)
    }

    /// Uses up the login token of a [`Dialect::Handoff`] session, and gives that session, its user and the counter.
    pub async fn take_handoff(&self, token: &str) -> AuthResult<(Session, User, u64)> {
        let now = clock::now();
        let (mut handoff, counter) = self.by_opaque_token(Dialect::Handoff, token, now).await?;
        let user = self.user_of(&handoff).await?;
        handoff.token_hash.clear();
        if !self.store.update_session(&handoff, now).await? {
            return Err(AuthError::refused("the sign-in was already traded for tokens"));
        }
        self.revocations.publish(Scope::session(&handoff.id, &handoff.uid())).await?;
        Ok((handoff, user, counter))
    }

    /// Records that the caller has just shown the password and a code, so that the session's next token says so.
    pub async fn add_second_factor(&self, caller: &Claims) -> AuthResult<()> {
        for _ in 0..TRIES {
            let Some(mut session) = self.named_in(caller).await? else { return Ok(()) };
            session.amr = vec![amr::PASSWORD.into(), amr::CODE.into()];
            if self.store.update_session(&session, clock::now()).await? {
                // A browser cannot ask for a new token. It gets one when its current token is revoked.
                if session.dialect == Dialect::Page {
                    self.revocations.publish(Scope::user_tokens(&session.uid())).await?;
                }
                return Ok(());
            }
        }
        Err(AuthError::contended())
    }

    /// Like [`Sessions::by_id`] for an [`opaque_token`], whose session must have been opened in `dialect`.
    pub(super) async fn by_opaque_token(&self, dialect: Dialect, token: &str, now: u64) -> AuthResult<(Session, u64)> {
        let sid = session_named_by(token.as_bytes()).ok_or_else(not_ours)?;
        let token = self.macs.strip(dialect, token, now).await?;
        let (session, counter) = self.by_id(sid, now).await?;
        if session.dialect != dialect {
            return Err(not_ours());
        }
        if session.token_hash != token_hash(token) {
            return Err(AuthError::replaced_token());
        }
        Ok((session, counter))
    }

    /// The session that a token names, exactly as the store has it.
    pub(super) async fn named_in(&self, caller: &Claims) -> AuthResult<Option<Session>> {
        let Some(sid) = caller.sid else { return Ok(None) };
        Ok(self.store.session(&sid.to_string(), clock::now()).await?.0)
    }
}

/// A login token that is short, because a browser sends it with every request.
pub(super) fn opaque_token(sid: SessionId) -> String {
    format!("{sid}.{}", random::text::<32>())
}

/// The session that an [`opaque_token`] claims to belong to. The claim is not verified.
pub fn session_named_by(token: &[u8]) -> Option<SessionId> {
    str::from_utf8(token.split(|byte| *byte == b'.').next()?).ok()?.parse().ok()
}

pub(super) fn not_ours() -> AuthError {
    AuthError::refused("the cookie holds no login token of ours")
}
