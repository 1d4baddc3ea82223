//! Trades login tokens for session tokens.

use super::{
    Client, Grant, SessionError, SessionResult, Sessions, TRIES,
    digests::token_hash,
    rotation::{Presented, RotatingToken},
};
use crate::{
    store::{Dialect, Scope, Session},
    telemetry::clock,
    token::{Claims, TokenType},
};

impl Sessions {
    /// Renews a session whose login token is a JWT, if it was opened in `dialect`.
    pub async fn renew(&self, dialect: Dialect, token: &str, client: &Client<'_>) -> SessionResult<Grant> {
        let now = clock::now();
        let claims = self.keys.load().verify_login(token.as_bytes(), now)?;
        let (mut session, counter) = match claims.sid {
            Some(sid) => self.live_session(sid, now).await?,
            None if dialect == Dialect::Token => self.node_session(&claims, token, client, now).await?,
            None => return Err(opened_elsewhere()),
        };
        if claims.sid.is_some() && session.dialect != dialect || session.token_hash != token_hash(token) {
            return Err(opened_elsewhere());
        }
        let user = self.user_of(&session).await?;
        self.record_use(&mut session, client, now).await?;
        let renewed = self.session_claims(&session, &user, counter, now);
        let session_token =
            self.sign_for(dialect, "JWT", &Claims { uid_is_number: claims.uid_is_number, ..renewed }).await?;
        Ok(Grant { user, login_token: token.into(), session_token, expires_at: session.expires_at })
    }

    /// Renews a session of the `/auth` routes, and rotates its login token.
    pub async fn refresh(&self, token: &str, client: &Client<'_>) -> SessionResult<Grant> {
        let token = self.without_mac(Dialect::Auth, token, clock::now()).await?;
        let token = RotatingToken::parse(token).ok_or_else(opened_elsewhere)?;
        for _ in 0..TRIES {
            let millis = clock::since_1970().as_millis() as u64;
            let now = millis / 1000;
            let grace_from = (millis + 1).saturating_sub(self.settings.auth.rotation_grace.get().as_millis() as u64);
            let (mut session, counter) = self.live_session(token.sid, now).await?;
            let rotation = session.rotation.as_mut().ok_or_else(opened_elsewhere)?;
            let (next, must_write) = match token.judge(&session.token_hash, rotation, grace_from) {
                Presented::Current => {
                    (token.rotate(rotation, self.settings.throttle.refreshes_per_minute, grace_from, millis)?, true)
                }
                Presented::Repeated(current) => (current, false),
                Presented::Unanswered(current) => {
                    rotation.recent.last_mut().into_iter().for_each(|step| step.at_millis = millis);
                    (current, true)
                }
                Presented::MadeUp => return Err(SessionError::refused("the refresh token is not one of ours")),
                Presented::Reused => return Err(self.end_reused(session, client).await),
            };
            if must_write {
                session.token_hash = next.hash();
                self.touch(&mut session, client, now);
            }
            // All that can fail comes before the write, so that a 503 seldom follows a rotation that was made.
            let user = self.user_of(&session).await?;
            let session_token =
                self.sign_for(Dialect::Auth, "JWT", &self.session_claims(&session, &user, counter, now)).await?;
            let (login_token, expires_at) = (self.with_known_mac(&next.expose()).await?, session.expires_at);
            if must_write {
                if !self.store.update_session(&session, now).await? {
                    continue;
                }
                session.version += 1;
            }
            self.confirm_rotation(session, now).await;
            return Ok(Grant { user, login_token, session_token, expires_at });
        }
        Err(SessionError::contended())
    }

    /// Records that the client is about to get the session's current token, so that the one before counts as stolen
    /// once the grace period is over. If this write is lost, it does so only after the next rotation.
    async fn confirm_rotation(&self, mut session: Session, now: u64) {
        let last = session.rotation.as_mut().and_then(|rotation| rotation.recent.last_mut());
        if last.is_some_and(|step| std::mem::take(&mut step.is_unconfirmed)) {
            let _ = self.store.update_session(&session, now).await;
        }
    }

    /// The claims of a JWT of either type that is still good. Looking does not count as a use.
    pub async fn inspect(&self, token: &str) -> SessionResult<Claims> {
        let now = clock::now();
        let claims = self.keys.load().verify_either(token.as_bytes(), now)?;
        match (claims.toktyp, claims.sid) {
            (TokenType::Login, Some(sid)) => drop(self.live_session(sid, now).await?),
            (TokenType::Login, None) => drop(self.node_login(&claims, token, None).await?),
            _ => self.check(&claims, now)?,
        }
        Ok(claims)
    }

    /// For a session whose login token stays the same.
    pub(super) async fn record_use(&self, session: &mut Session, client: &Client<'_>, now: u64) -> SessionResult<()> {
        if self.touch(session, client, now) {
            // Losing this write is harmless: the session was renewed just now, or a revocation matches the token.
            self.store.update_session(session, now).await?;
        }
        Ok(())
    }

    /// Notes a use in `session`, and says whether that changed anything.
    fn touch(&self, session: &mut Session, client: &Client, now: u64) -> bool {
        let device = client.seen_again(&session.device);
        let is_changed = now > session.last_used_at || device != session.device;
        session.device = device;
        session.last_used_at = now.max(session.last_used_at);
        session.last_used_micros = clock::since_1970().subsec_micros();
        session.expires_at = self.expiry(session);
        is_changed
    }

    async fn end_reused(&self, session: Session, client: &Client<'_>) -> SessionError {
        if let Err(error) = self
            .admin
            .revocations
            .publish(Scope::UserSession { id: session.id.clone(), uid: session.uid.clone() })
            .await
        {
            return error.into();
        }
        let (uid, sid, by) = (session.uid.as_str(), session.id.as_str(), "the reuse of a refresh token");
        tracing::warn!(target: "audit", event = "session_ended", uid, sid, by, address = %client.address);
        SessionError::refused("the refresh token was used before")
    }
}

fn opened_elsewhere() -> SessionError {
    SessionError::refused("the token is not a login token of this route")
}
