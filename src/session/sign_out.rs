//! Signs out. This asks for less proof than using a session does, so that a client can always sign out.

use std::sync::Arc;

use super::{Callers, Sessions};
use crate::{
    auth::{AuthError, AuthResult},
    revocation::RevocationError,
    store::{Cursor, Dialect, Scope, Session},
    telemetry::{audit::AuditEvent, clock},
    token::Claims,
    uid::Uid,
    users::external::oidc::Logout,
};

pub struct SignOut {
    pub(super) sessions: Arc<Sessions>,
    pub(super) callers: Arc<Callers>,
}

impl SignOut {
    /// Ends the session of a session token, whose claims come from [`Callers::identify`].
    pub async fn by_session_token(&self, caller: &Claims) -> AuthResult<()> {
        let now = clock::now();
        let is_expired = now >= caller.exp;
        let is_revoked = self.sessions.revocations.check(caller, now) == Err(RevocationError::Revoked);
        // Such a token must not be able to add one revocation after another.
        if is_expired || is_revoked {
            match self.sessions.named_in(caller).await?.map(|session| session.dialect) {
                None if is_expired => return Ok(()),
                None => return Err(RevocationError::Revoked.into()),
                // A browser signs out with its login cookie, so this is a copy, which must not sign the owner out.
                Some(Dialect::Page) if is_revoked => return Err(RevocationError::Revoked.into()),
                Some(_) => {}
            }
        }
        self.callers.refuse_forwarded(caller).await?;
        self.end(&caller.uid(), caller.sid.map(|sid| sid.to_string()).as_deref()).await
    }

    /// Ends the session of a browser's login token, if it has one, whatever has become of its user or their provider.
    /// It returns the session that it ended.
    pub async fn by_login_cookie(&self, login_token: &str) -> AuthResult<Option<Session>> {
        match self.sessions.by_opaque_token(Dialect::Page, login_token, clock::now()).await {
            Ok((session, _)) => self.end(&session.uid(), Some(&session.id)).await.map(|()| Some(session)),
            Err(error @ AuthError::Unavailable(_)) => Err(error),
            Err(_) => Ok(None),
        }
    }

    /// Ends the sessions that an OpenID provider names in a logout token.
    pub async fn back_channel_logout(&self, provider: &str, logout: &Logout) -> AuthResult<()> {
        let is_named = |session: &&Session| {
            session.provider == provider && logout.ends(session.provider_sid.as_deref(), session.created_at)
        };
        let mut after = Some(String::new());
        while let Some(cursor) = after {
            let cursor = Cursor { after: &cursor, limit: 500 };
            let page = self.sessions.store.sessions(logout.uid.as_deref(), cursor, clock::now()).await?;
            for session in page.items.iter().filter(is_named) {
                let uid = &session.uid();
                self.sessions.revocations.publish(Scope::session(&session.id, uid)).await?;
                AuditEvent::SessionEnded { uid, sid: &session.id, by: "a back-channel logout" }.record();
            }
            after = page.next;
        }
        Ok(())
    }

    async fn end(&self, uid: &Uid, sid: Option<&str>) -> AuthResult<()> {
        // A token of Node doorkeeper names no session, so it can only be ended with the user's other tokens.
        let scope = sid.map_or_else(|| Scope::user_tokens(uid), |id| Scope::session(id, uid));
        self.sessions.revocations.publish(scope).await?;
        AuditEvent::SignedOut { uid, sid }.record();
        Ok(())
    }
}
