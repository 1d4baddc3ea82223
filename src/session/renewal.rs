//! Trades login tokens for session tokens.

use std::time::{SystemTime, UNIX_EPOCH};

use super::{
    Client, Grant, SessionError, SessionResult, Sessions,
    rotation::{Presented, RotatingToken},
    sha256,
    sign_in::{TRIES, Vouched},
    token_hash,
};
use crate::{
    store::{Dialect, Scope, Session},
    telemetry::clock,
    token::{Claims, SessionId, TokenType},
    users::{Provider, User},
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
        if self.touch(&mut session, client, now) {
            // Losing this write is harmless: the session was renewed just now, or a revocation matches the token.
            self.store.update_session(&session, now).await?;
        }
        let renewed = self.session_claims(&session, &user, counter, now);
        let session_token = self.keys().sign(&Claims { uid_is_number: claims.uid_is_number, ..renewed }).await?;
        Ok(Grant { user, login_token: token.into(), session_token, expires_at: session.expires_at })
    }

    /// Renews a session of the `/auth` routes, and rotates its login token.
    pub async fn refresh(&self, token: &str, client: &Client<'_>) -> SessionResult<Grant> {
        let token = RotatingToken::parse(token).ok_or_else(opened_elsewhere)?;
        for _ in 0..TRIES {
            let millis = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as u64);
            let now = millis / 1000;
            let grace_from = (millis + 1).saturating_sub(self.settings.auth.rotation_grace.get().as_millis() as u64);
            let (mut session, counter) = self.live_session(token.sid, now).await?;
            let rotation = session.rotation.as_mut().ok_or_else(opened_elsewhere)?;
            let (next, is_rotated) = match token.judge(&session.token_hash, rotation, grace_from) {
                Presented::Current => {
                    (token.rotate(rotation, self.settings.throttle.refreshes_per_minute, grace_from, millis)?, true)
                }
                Presented::Repeated(current) => (current, false),
                Presented::MadeUp => return Err(SessionError::refused("the refresh token is not one of ours")),
                Presented::Reused => return Err(self.end_reused(session, client).await),
            };
            // All that can fail comes before the write, so that a 503 leaves the client a token that works.
            let user = self.user_of(&session).await?;
            let session_token = self.keys().sign(&self.session_claims(&session, &user, counter, now)).await?;
            if is_rotated {
                session.token_hash = next.hash();
                self.touch(&mut session, client, now);
                if !self.store.update_session(&session, now).await? {
                    continue;
                }
            }
            return Ok(Grant { user, login_token: next.expose(), session_token, expires_at: session.expires_at });
        }
        Err(Self::contended())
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

    /// The session and the revocation counter, with the users file at least as new.
    pub(super) async fn live_session(&self, sid: SessionId, now: u64) -> SessionResult<(Session, u64)> {
        self.require_loaded()?;
        for _ in 0..TRIES {
            let (session, counter) = self.store.session(&sid.to_string(), now).await?;
            // After a failover, the store may for a moment hold a session that we know to be ended.
            let revoked = &self.admin.revocations.revoked;
            let session =
                session.filter(|session| !revoked.ends(Some(sid), &session.uid, u64::MAX)).ok_or_else(ended)?;
            if self.admin.file.is_current_at(counter).await {
                return Ok((session, counter));
            }
        }
        Err(Self::contended())
    }

    /// The session's user as of now.
    pub(super) async fn user_of(&self, session: &Session) -> SessionResult<User> {
        let provider = self.providers.named(&session.provider);
        let provider = provider.ok_or_else(|| SessionError::refused("the session's provider is no longer set up"))?;
        let user = match &session.user {
            Some(user) => serde_json::from_value(user.clone()).ok(),
            None => provider.find(&session.uid).await?,
        };
        user.ok_or_else(no_user)
    }

    /// Records a use, and says whether that changed anything.
    pub(super) fn touch(&self, session: &mut Session, client: &Client, now: u64) -> bool {
        let device = client.seen_again(&session.device);
        let is_changed = now > session.last_used_at || device != session.device;
        session.device = device;
        session.last_used_at = now.max(session.last_used_at);
        let unused_until = session.last_used_at + self.lifetimes(session.dialect).unused;
        session.expires_at = unused_until.min(session.ends_by.unwrap_or(u64::MAX));
        is_changed
    }

    async fn end_reused(&self, session: Session, client: &Client<'_>) -> SessionError {
        if let Err(error) = self.admin.revocations.publish(Scope::Session { id: session.id.clone() }).await {
            return error.into();
        }
        let (uid, sid, by) = (session.uid.as_str(), session.id.as_str(), "the reuse of a refresh token");
        tracing::warn!(target: "audit", event = "session_ended", uid, sid, by, address = %client.address);
        SessionError::refused("the refresh token was used before")
    }

    /// The session that stands for a login token of Node doorkeeper, so that it is listed and ended like any other.
    async fn node_session(
        &self,
        claims: &Claims,
        token: &str,
        client: &Client<'_>,
        now: u64,
    ) -> SessionResult<(Session, u64)> {
        let hash = sha256(token);
        let sid = SessionId(std::array::from_fn(|index| hash[index]));
        for _ in 0..TRIES {
            let counter = self.node_login(claims, token, Some(self.lifetimes(Dialect::Node).unused)).await?;
            if !self.admin.file.is_current_at(counter).await {
                continue;
            }
            if let (Some(session), _) = self.store.session(&sid.to_string(), now).await? {
                return Ok((session, counter));
            }
            let provider = &*self.admin.file.provider;
            let user = provider.find(&claims.uid).await?.ok_or_else(no_user)?;
            let password_stamp = self.admin.file.password_stamp(&user.login);
            let vouched = Vouched { password_stamp, ..Vouched::new(user, provider, counter, Vec::new()) };
            let session = self.new_session(sid, Dialect::Node, &vouched, client, now);
            let session = Session { token_hash: token_hash(token), created_at: claims.iat, ..session };
            if self.record(&session, now).await? {
                return Ok((session, counter));
            }
        }
        Err(Self::contended())
    }

    async fn node_login(&self, claims: &Claims, token: &str, renew_for: Option<u64>) -> SessionResult<u64> {
        self.require_loaded()?;
        self.store.node_login(&token_hash(token), &claims.uid, renew_for).await?.ok_or_else(ended)
    }
}

fn ended() -> SessionError {
    SessionError::refused("the session has ended")
}

pub(super) fn no_user() -> SessionError {
    SessionError::refused("the user was removed or disabled")
}

fn opened_elsewhere() -> SessionError {
    SessionError::refused("the token is not a login token of this route")
}
