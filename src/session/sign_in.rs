//! Opens sessions.

use super::{
    Client, SessionError, SessionResult, Sessions, TRIES, browser::opaque_token, digests::token_hash,
    rotation::RotatingToken,
};
use crate::{
    store::{Dialect, Opening, Session},
    telemetry::{clock, sign_ins},
    token::{Claims, MAX_TOKEN_BYTES, SessionId, TokenType, amr},
    users::{Provider, User},
};

/// What a client gets for signing in or renewing.
pub struct Grant {
    pub user: User,
    /// After a renewal that does not rotate, the one that was presented.
    pub login_token: String,
    /// Empty from `/token/login`, which gives none.
    pub session_token: String,
    /// When the login token ends unless it is used.
    pub expires_at: u64,
}

/// A user whom a provider has just vouched for.
pub(super) struct Vouched<'a> {
    pub user: User,
    pub provider: &'a dyn Provider,
    /// The revocation counter from before the provider was asked.
    pub counter: u64,
    pub password_stamp: Option<String>,
    pub provider_sid: Option<String>,
    pub typed_login: Option<String>,
    pub amr: Vec<String>,
    /// When an OpenID provider says that the user proved who they are.
    pub auth_time: Option<u64>,
}

impl<'a> Vouched<'a> {
    pub fn new(user: User, provider: &'a dyn Provider, counter: u64, amr: Vec<String>) -> Self {
        Self {
            user,
            provider,
            counter,
            password_stamp: None,
            provider_sid: None,
            typed_login: None,
            amr,
            auth_time: None,
        }
    }
}

impl Sessions {
    /// A user with a second factor needs its code as `otp`. Anyone else's is ignored.
    pub async fn sign_in(
        &self,
        dialect: Dialect,
        login: &str,
        password: &str,
        otp: Option<&str>,
        client: &Client<'_>,
    ) -> SessionResult<Grant> {
        // A code works once, so it must go on counting if the sign-in has to start over.
        let mut has_shown_code = None;
        for _ in 0..TRIES {
            let mut vouched = self.check_password(login, password, client).await?;
            let uid = &vouched.user.uid;
            if has_shown_code.as_ref() != Some(uid)
                && self.ask_for_code(uid, &vouched.user.login, otp, client.address).await?
            {
                has_shown_code = Some(uid.clone());
            }
            if has_shown_code.as_ref() == Some(uid) {
                vouched.amr.push(amr::CODE.into());
            }
            if let Some(grant) = self.open(dialect, vouched, client).await? {
                return Ok(grant);
            }
        }
        Err(SessionError::contended())
    }

    /// `None` if the user was revoked since the provider was asked, which must then be asked again.
    pub(super) async fn open(
        &self,
        dialect: Dialect,
        vouched: Vouched<'_>,
        client: &Client<'_>,
    ) -> SessionResult<Option<Grant>> {
        let (now, sid) = (clock::now(), SessionId::random());
        let mut session = self.new_session(sid, dialect, &vouched, client, now);
        let login_token = match dialect {
            Dialect::Auth | Dialect::Page | Dialect::Handoff => {
                let rotating = (dialect == Dialect::Auth).then(|| RotatingToken::first(sid));
                let token = rotating.as_ref().map_or_else(|| opaque_token(sid), |(token, _)| token.expose());
                (session.token_hash, session.rotation) = (token_hash(&token), rotating.map(|(_, rotation)| rotation));
                self.with_mac(&token).await?
            }
            Dialect::Token | Dialect::Feathers | Dialect::Node => {
                let life = session.ends_by.unwrap_or(session.expires_at) - now;
                let claims = vouched.user.claims(self.keys().claims(TokenType::Login, now, life));
                let claims = Claims { sid: Some(sid), amr: methods(&session), ..claims };
                let token = self
                    .sign_for(dialect, if dialect == Dialect::Feathers { "refresh" } else { "JWT" }, &claims)
                    .await?;
                session.token_hash = token_hash(&token);
                token
            }
        };
        let claims = self.session_claims(&session, &vouched.user, vouched.counter, now);
        let has_session_token = !matches!(dialect, Dialect::Token | Dialect::Handoff);
        let mut session_token =
            if has_session_token { self.sign_for(dialect, "JWT", &claims).await? } else { String::new() };
        let Some(counter) = self.record(&session, now).await? else { return Ok(None) };
        // Making room for it has ended all tokens of a user who floods the list of revocations.
        if has_session_token && counter > claims.rev && self.check(&claims, now).is_err() {
            session_token = self.sign_for(dialect, "JWT", &Claims { rev: counter, ..claims }).await?;
        }
        let Session { uid, login, provider, id: sid, device, .. } = &session;
        let (uid, login, provider, sid) = (uid.as_str(), login.as_str(), provider.as_str(), sid.as_str());
        let (amr, address) = (session.amr.join(","), device.address.as_str());
        tracing::info!(target: "audit", event = "signed_in", uid, login, provider, sid, amr, address);
        if vouched.provider.takes_passwords() {
            let typed = session.typed_login.as_deref().unwrap_or(login);
            // The session is open, and a place that stays unknown only has the limits of a stranger.
            let _ = self.throttle.remember(typed, client, vouched.counter, now).await;
        }
        // A handoff counts when it is traded for a session.
        sign_ins::count_sign_ins(provider, u64::from(dialect != Dialect::Handoff));
        Ok(Some(Grant { user: vouched.user, login_token, session_token, expires_at: session.expires_at }))
    }

    /// Still without its login token.
    pub(super) fn new_session(
        &self,
        sid: SessionId,
        dialect: Dialect,
        vouched: &Vouched,
        client: &Client,
        now: u64,
    ) -> Session {
        let Vouched { user, provider, .. } = vouched;
        let session = Session {
            id: sid.to_string(),
            uid: user.uid.clone(),
            login: user.login.clone(),
            provider: provider.name().into(),
            dialect,
            token_hash: String::new(),
            rotation: None,
            password_stamp: vouched.password_stamp.clone(),
            provider_sid: vouched.provider_sid.clone(),
            typed_login: vouched.typed_login.clone(),
            amr: vouched.amr.clone(),
            user: provider.max_session_age().map(|_| serde_json::json!(user)),
            device: client.device(),
            created_at: now,
            last_used_at: now,
            last_used_micros: clock::since_1970().subsec_micros(),
            auth_time: vouched.auth_time,
            expires_at: now,
            ends_by: None,
            opened: vouched.counter,
            version: 0,
        };
        Session { expires_at: self.expiry(&session), ends_by: self.deadline(&session), ..session }
    }

    /// Stores a new session, unless a revocation of its user has overtaken it. It gives a revocation counter at which
    /// none had.
    pub(super) async fn record(&self, session: &Session, now: u64) -> SessionResult<Option<u64>> {
        let (revocations, uid) = (&self.admin.revocations, session.uid.as_str());
        // A handoff makes room when it is traded for a session.
        let limit = if session.dialect == Dialect::Handoff { 0 } else { self.settings.auth.max_sessions_per_user };
        let opening = self.store.open_session_within(session, limit, revocations.keep_until(now), now).await?;
        let Opening::Opened(ended) = opening else { return Ok(None) };
        let Some(counter) = ended.last().map(|revocation| revocation.number) else { return Ok(Some(session.opened)) };
        ended.iter().for_each(|revocation| revocations.published(revocation.clone()));
        let by = match session.device.device_id {
            None => "auth.maxSessionsPerUser",
            Some(_) if self.is_at_limit(uid, limit, now).await => {
                "a new sign-in on the same device, or auth.maxSessionsPerUser"
            }
            Some(_) => "a new sign-in on the same device",
        };
        for sid in ended.iter().filter_map(|revocation| revocation.scope.id()) {
            tracing::info!(target: "audit", event = "session_ended", uid, sid, by);
        }
        Ok(Some(counter))
    }

    async fn is_at_limit(&self, uid: &str, limit: u64, now: u64) -> bool {
        limit > 0
            && self.store.recent_sessions(uid, limit as usize, now).await.is_ok_and(|all| all.len() as u64 == limit)
    }

    /// Signs a token, unless it is too long for its client to send back. A browser's need not fit in a cookie.
    pub(super) async fn sign_for(&self, dialect: Dialect, typ: &str, claims: &Claims) -> SessionResult<String> {
        const REST_OF_REQUEST: usize = 128;
        let _turn = self.throttle.admit_signature(&claims.uid).await?;
        let token = self.keys().sign_as(typ, claims).await?;
        let room = (self.settings.limits.header_size.0 as usize).min(MAX_TOKEN_BYTES);
        if dialect != Dialect::Page && token.len() + REST_OF_REQUEST > room {
            return Err(SessionError::Conflict(
                "this user's display name, roles and fields make a token longer than 64 KiB or `limits.headerSize`",
            ));
        }
        Ok(token)
    }

    /// `counter` must have been read no later than the session and the user were. Then any revocation that they
    /// do not reflect has a higher number, and matches the token.
    pub(super) fn session_claims(&self, session: &Session, user: &User, counter: u64, now: u64) -> Claims {
        let life = self.lifetimes(session.dialect).session_token.min(session.expires_at.saturating_sub(now));
        let claims = user.claims(self.keys.load().claims(TokenType::Session, now, life));
        let auth_time = session.auth_time.unwrap_or(session.created_at);
        Claims { sid: session.id.parse().ok(), rev: counter, auth_time, amr: methods(session), ..claims }
    }
}

fn methods(session: &Session) -> Box<[Box<str>]> {
    session.amr.iter().map(|method| method.as_str().into()).collect()
}
