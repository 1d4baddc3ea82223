//! Trades login tokens for session tokens.

use std::sync::Arc;

use super::{
    Grant, Sessions,
    node_doorkeeper::NodeLogins,
    rotation::{Presented, RotatingToken},
    signer::TokenSigner,
};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo, TRIES, digests::token_hash},
    config::Settings,
    store::{Dialect, Scope, Session},
    telemetry::{audit::AuditEvent, clock},
    token::{Claims, TokenType},
};

pub struct Renewals {
    pub(super) settings: Arc<Settings>,
    pub(super) sessions: Arc<Sessions>,
    pub(super) signer: Arc<TokenSigner>,
    pub(super) node_logins: NodeLogins,
}

impl Renewals {
    /// Renews a session whose login token is a JWT, if it was opened in `dialect`.
    pub async fn renew(&self, dialect: Dialect, token: &str, client: &ClientInfo<'_>) -> AuthResult<Grant> {
        let now = clock::now();
        let claims = self.signer.keys.get().verify_login(token.as_bytes(), now)?;
        let (mut session, counter) = match claims.sid {
            Some(sid) => self.sessions.by_id(sid, now).await?,
            None if dialect == Dialect::Token => self.node_logins.session(&claims, token, client, now).await?,
            None => return Err(opened_elsewhere()),
        };
        if claims.sid.is_some() && session.dialect != dialect || session.token_hash != token_hash(token) {
            return Err(opened_elsewhere());
        }
        let user = self.sessions.user_of(&session).await?;
        self.record_use(&mut session, client, now).await?;
        let renewed = self.signer.session_claims(&session, &user, counter, now);
        let session_token =
            self.signer.sign(dialect, &Claims { uid_is_number: claims.uid_is_number, ..renewed }).await?;
        Ok(Grant { user, login_token: token.into(), session_token, expires_at: session.expires_at })
    }

    /// Renews a session of the `/auth` routes, and rotates its login token.
    pub async fn refresh(&self, token: &str, client: &ClientInfo<'_>) -> AuthResult<Grant> {
        let token = self.sessions.macs.strip(Dialect::Auth, token, clock::now()).await?;
        let token = RotatingToken::parse(token).ok_or_else(opened_elsewhere)?;
        for _ in 0..TRIES {
            let millis = clock::since_1970().as_millis() as u64;
            let now = millis / 1000;
            let grace_from = (millis + 1).saturating_sub(self.settings.auth.rotation_grace.get().as_millis() as u64);
            let (mut session, counter) = self.sessions.by_id(token.sid, now).await?;
            let rotation = session.rotation.as_mut().ok_or_else(opened_elsewhere)?;
            let (next, must_write) = match token.classify(&session.token_hash, rotation, grace_from) {
                Presented::Current => {
                    (token.rotate(rotation, self.settings.throttle.refreshes_per_minute, grace_from, millis)?, true)
                }
                Presented::Repeated(current) => (current, false),
                Presented::Unanswered(current) => {
                    rotation.recent.last_mut().into_iter().for_each(|step| step.at_millis = millis);
                    (current, true)
                }
                Presented::MadeUp => return Err(AuthError::refused("the refresh token is not one of ours")),
                Presented::Reused => return Err(self.end_reused(session, client).await),
            };
            if must_write {
                session.token_hash = next.hash();
                self.touch(&mut session, client, now);
            }
            // All that can fail comes before the write, so that a 503 seldom follows a rotation that was made.
            let user = self.sessions.user_of(&session).await?;
            let session_token =
                self.signer.sign(Dialect::Auth, &self.signer.session_claims(&session, &user, counter, now)).await?;
            let (login_token, expires_at) =
                (self.sessions.macs.append_to_successor(&next.expose()).await?, session.expires_at);
            if must_write {
                if !self.sessions.store.update_session(&session, now).await? {
                    continue;
                }
                session.version += 1;
            }
            self.confirm_rotation(session, now).await;
            return Ok(Grant { user, login_token, session_token, expires_at });
        }
        Err(AuthError::contended())
    }

    /// Records that the client is about to get the session's current token, so that the one before counts as stolen
    /// once the grace period is over. If this write is lost, it does so only after the next rotation.
    async fn confirm_rotation(&self, mut session: Session, now: u64) {
        let last = session.rotation.as_mut().and_then(|rotation| rotation.recent.last_mut());
        if last.is_some_and(|step| std::mem::take(&mut step.is_unconfirmed)) {
            let _ = self.sessions.store.update_session(&session, now).await;
        }
    }

    /// The claims of a JWT of either type that is still valid. This does not count as a use of the session.
    pub async fn inspect(&self, token: &str) -> AuthResult<Claims> {
        let now = clock::now();
        let claims = self.signer.keys.get().verify_either(token.as_bytes(), now)?;
        match (claims.toktyp, claims.sid) {
            (TokenType::Login, Some(sid)) => drop(self.sessions.by_id(sid, now).await?),
            (TokenType::Login, None) => drop(self.node_logins.check(&claims, token, None).await?),
            _ => self.sessions.revocations.check(&claims, now)?,
        }
        Ok(claims)
    }

    /// Stores a use of a session whose login token stays the same.
    pub(super) async fn record_use(&self, session: &mut Session, client: &ClientInfo<'_>, now: u64) -> AuthResult<()> {
        if self.touch(session, client, now) {
            // Losing this write is harmless: the session was renewed just now, or a revocation matches the token.
            self.sessions.store.update_session(session, now).await?;
        }
        Ok(())
    }

    /// Notes a use in `session`, and says whether that changed anything.
    fn touch(&self, session: &mut Session, client: &ClientInfo, now: u64) -> bool {
        let device = client.seen_again(&session.device);
        let is_changed = now > session.last_used_at || device != session.device;
        session.device = device;
        session.last_used_at = now.max(session.last_used_at);
        session.last_used_micros = clock::since_1970().subsec_micros();
        session.expires_at = self.sessions.lifetimes.expiry(session);
        is_changed
    }

    async fn end_reused(&self, session: Session, client: &ClientInfo<'_>) -> AuthError {
        let uid = &session.uid();
        if let Err(error) = self.sessions.revocations.publish(Scope::session(&session.id, uid)).await {
            return error.into();
        }
        AuditEvent::RefreshTokenReused { uid, sid: &session.id, address: client.address }.record();
        AuthError::refused("the refresh token was used before")
    }
}

fn opened_elsewhere() -> AuthError {
    AuthError::refused("the token is not a login token of this route")
}
