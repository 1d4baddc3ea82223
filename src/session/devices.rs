//! Lets users list and end their own sessions.

use std::sync::Arc;

use super::{BrowserLogins, LoginCookie, SessionRecord, SessionRevoker, Sessions};
use crate::{auth::AuthResult, telemetry::clock, throttle::Throttler, token::Claims};

/// The most sessions that a user's own list shows.
const LIST_MAX: usize = 1000;

pub struct Devices {
    pub(super) sessions: Arc<Sessions>,
    pub(super) revoker: SessionRevoker,
    pub(super) browser_logins: Arc<BrowserLogins>,
    pub(super) throttle: Arc<Throttler>,
}

impl Devices {
    /// The caller's sessions, the most recently used first.
    pub async fn list(&self, caller: &Claims) -> AuthResult<Vec<SessionRecord>> {
        let Sessions { store, directory, lifetimes, .. } = &*self.sessions;
        let now = clock::now();
        let sessions = store.recent_sessions(&caller.uid, LIST_MAX, now).await?.into_iter();
        let provider = directory.provider_of(&caller.uid()).map(|provider| provider.name());
        let sessions = sessions
            .filter_map(|session| lifetimes.within_limits(session, now))
            .filter(|session| Some(session.provider.as_str()) == provider);
        let own = caller.sid.map(|sid| sid.to_string());
        let is_own = |id: &String| Some(own.as_ref() == Some(id));
        Ok(sessions.map(|session| SessionRecord { current: is_own(&session.id), ..session.into() }).collect())
    }

    /// Ends one of the caller's sessions. Another user's session counts as not found.
    pub async fn end(&self, caller: &Claims, id: &str) -> AuthResult<()> {
        self.revoker.end(id, Some(&caller.uid()), &caller.sub).await
    }

    pub async fn end_all(&self, caller: &Claims) -> AuthResult<()> {
        self.revoker.end_all_of(&caller.uid(), None, &caller.sub).await
    }

    /// Ends all of the caller's sessions except the one that asks, and all copies of a browser's `login` cookie.
    pub async fn end_others(&self, caller: &Claims, login: Option<&mut LoginCookie>) -> AuthResult<()> {
        let uid = &caller.uid();
        let now = clock::now();
        // Each revocation costs every gateway something, so asking again and again must not add one each time.
        let sessions = self.sessions.store.recent_sessions(uid, 2, now).await?;
        let alone = caller.sid.filter(|sid| matches!(&sessions[..], [only] if only.id == sid.to_string()));
        if let Some(sid) = alone.filter(|_| login.is_some()) {
            self.throttle.admit_rotation(sid, now).await?;
        }
        if alone.is_none_or(|sid| !self.sessions.revocations.list.spares(sid, uid)) {
            self.revoker.end_all_of(uid, caller.sid, &caller.sub).await?;
        }
        self.browser_logins.end_copies(caller, login).await
    }
}
