//! Tells an open stream or WebSocket when it must close.

use std::{sync::Arc, time::Duration};

use super::{SessionError, SessionResult, Sessions};
use crate::{telemetry::clock, token::Claims};

/// Seconds until a store or a provider that was away is asked again.
const RETRY: u64 = 5;

impl Sessions {
    /// Resolves when the token is revoked or the gateway is stale. From the token's `exp` on, it also resolves when
    /// a renewal would fail or carry other roles, which is asked about as often as a client would renew.
    pub async fn ended(self: &Arc<Self>, claims: &Claims) {
        let revocations = &self.admin.revocations;
        let of_user = revocations.of_user(&claims.uid);
        let of_session = claims.sid.map_or(of_user, |sid| revocations.of_session(sid));
        let mut ask_at = claims.exp;
        loop {
            // Made before the check, so that a revocation between the check and the wait is not missed.
            let (user_changed, session_ended) = (of_user.wake.notified(), of_session.wake.notified());
            let now = clock::now();
            if self.check(claims, now).is_err() {
                return;
            }
            if now >= ask_at {
                ask_at = match self.good_until(claims, now).await {
                    Ok(until) => until.min(now.saturating_add(claims.exp.saturating_sub(claims.iat))).max(now + 1),
                    Err(SessionError::Unavailable(_)) => now + RETRY,
                    Err(_) => return,
                };
            }
            let wake_at = ask_at.min(revocations.revoked.fresh_until() + 1);
            tokio::select! {
                () = user_changed => {}
                () = session_ended => {}
                () = tokio::time::sleep(Duration::from_secs(wake_at.saturating_sub(now))) => {}
            }
        }
    }

    /// When the token's session or API key will run out, if it lives and its user has the token's roles.
    async fn good_until(self: &Arc<Self>, claims: &Claims, now: u64) -> SessionResult<u64> {
        let sid = claims.sid.ok_or_else(|| SessionError::refused("the token names no session"))?;
        let sessions = self.clone();
        let is_api_key = claims.is_api_key();
        let (expires_at, user) = self
            .on_control(async move {
                if is_api_key {
                    return sessions.live_api_key(sid, now).await.map(|(key, user)| (key.expires_at, user));
                }
                let (session, _) = sessions.live_session(sid, now).await?;
                sessions.user_of(&session).await.map(|user| (session.expires_at, user))
            })
            .await?;
        let has_same_roles =
            user.roles.len() == claims.roles.len() && user.roles.iter().all(|role| claims.has_role(role));
        if has_same_roles { Ok(expires_at) } else { Err(SessionError::refused("the user's roles have changed")) }
    }
}
