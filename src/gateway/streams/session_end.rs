//! Waits until the session behind an open stream or WebSocket has ended.

use std::time::Duration;

use tokio::time::sleep;

use crate::{
    auth::{AuthError, AuthResult},
    gateway::identity::Caller,
    services::Services,
    telemetry::clock,
    token::Claims,
};

/// The seconds until an unreachable store or provider is asked again.
const RETRY: u64 = 5;
const DAY: u64 = 86_400;

/// Resolves when the caller's session ends. Another issuer's token has no session here, and ends when it expires.
pub async fn session_end(services: &Services, caller: &Caller) {
    let Some(external) = &caller.external else { return own_session_end(services, &caller.claims).await };
    while let left @ 1.. = external.ends_at.saturating_sub(clock::now()) {
        sleep(Duration::from_secs(left.min(DAY))).await;
    }
}

/// Resolves when the token is revoked or the gateway is stale. From the token's `exp` on, it also resolves when a
/// renewal would fail or carry other roles. It checks that about as often as a client would renew.
async fn own_session_end(services: &Services, claims: &Claims) {
    let revocations = &services.revocations;
    let of_user = revocations.of_user(&claims.uid());
    let of_session = claims.sid.map_or(of_user, |sid| revocations.of_session(sid));
    let mut ask_at = claims.exp;
    loop {
        // These are made before the check, so that a revocation between the check and the wait is not missed.
        let (user_changed, session_ended) = (of_user.wake.notified(), of_session.wake.notified());
        let now = clock::now();
        if revocations.check(claims, now).is_err() {
            return;
        }
        if now >= ask_at {
            ask_at = match valid_until(services, claims, now).await {
                Ok(until) => until.min(now.saturating_add(claims.exp.saturating_sub(claims.iat))).max(now + 1),
                Err(AuthError::Unavailable(_)) => now + RETRY,
                Err(_) => return,
            };
        }
        let wake_at = ask_at.min(revocations.list.fresh_until() + 1);
        tokio::select! {
            () = user_changed => {}
            () = session_ended => {}
            () = sleep(Duration::from_secs(wake_at.saturating_sub(now))) => {}
        }
    }
}

/// When the token's session or API key will expire. It fails if that has ended, or if the user's roles have changed.
async fn valid_until(services: &Services, claims: &Claims, now: u64) -> AuthResult<u64> {
    let sid = claims.sid.ok_or_else(|| AuthError::refused("the token names no session"))?;
    let is_api_key = claims.is_api_key();
    let (api_keys, sessions) = (services.api_keys.clone(), services.sessions.live.clone());
    let look_up = async move {
        if is_api_key {
            return api_keys.by_id(sid, now).await.map(|(key, user)| (key.expires_at, user));
        }
        let (session, _) = sessions.by_id(sid, now).await?;
        sessions.user_of(&session).await.map(|user| (session.expires_at, user))
    };
    let (expires_at, user) = services.control.run(look_up).await?;
    let has_same_roles = user.roles.len() == claims.roles.len() && user.roles.iter().all(|role| claims.has_role(role));
    if has_same_roles { Ok(expires_at) } else { Err(AuthError::refused("the user's roles have changed")) }
}
