//! Opens sessions.

use super::{
    Client, SessionError, SessionResult, Sessions, TRIES, browser::opaque_token, digests::token_hash,
    rotation::RotatingToken,
};
use crate::{
    store::{Dialect, Opening, Session},
    telemetry::{clock, sign_ins},
    token::{Claims, SessionId, TokenType, amr},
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
}

impl<'a> Vouched<'a> {
    pub fn new(user: User, provider: &'a dyn Provider, counter: u64, amr: Vec<String>) -> Self {
        Self { user, provider, counter, password_stamp: None, provider_sid: None, typed_login: None, amr }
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
            if has_shown_code.as_ref() != Some(uid) && self.admin.stores.accounts.factor(uid).await?.is_some() {
                self.spend_code(uid, otp.ok_or(SessionError::CodeRequired)?, client.address, |_| Ok(())).await?;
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
        let login_token = if dialect == Dialect::Auth {
            let (token, rotation) = RotatingToken::first(sid);
            session.rotation = Some(rotation);
            token.expose()
        } else if matches!(dialect, Dialect::Page | Dialect::Handoff) {
            opaque_token(sid)
        } else {
            let (keys, life) = (self.keys(), session.ends_by.unwrap_or(session.expires_at) - now);
            let claims = vouched.user.claims(keys.claims(TokenType::Login, now, life));
            let claims = Claims { sid: Some(sid), amr: methods(&session), ..claims };
            keys.sign_as(if dialect == Dialect::Feathers { "refresh" } else { "JWT" }, &claims).await?
        };
        session.token_hash = token_hash(&login_token);
        let session_token = match dialect {
            Dialect::Token | Dialect::Handoff => String::new(),
            _ => self.keys().sign(&self.session_claims(&session, &vouched.user, vouched.counter, now)).await?,
        };
        if !self.record(&session, now).await? {
            return Ok(None);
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
        let (lifetimes, max_age) = (self.lifetimes(dialect), provider.max_session_age().map(|age| age.as_secs()));
        let ends_by = lifetimes.longest.into_iter().chain(max_age).min().map(|life| now + life);
        Session {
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
            user: max_age.map(|_| serde_json::json!(user)),
            device: client.device(),
            created_at: now,
            last_used_at: now,
            last_used_micros: clock::since_1970().subsec_micros(),
            auth_time: None,
            expires_at: (now + lifetimes.unused).min(ends_by.unwrap_or(u64::MAX)),
            ends_by,
            opened: vouched.counter,
            version: 0,
        }
    }

    /// Stores a new session, unless a revocation of its user has overtaken it.
    pub(super) async fn record(&self, session: &Session, now: u64) -> SessionResult<bool> {
        let revocations = &self.admin.revocations;
        let Opening::Opened(replaced) = self.store.open_session(session, revocations.keep_until(now), now).await?
        else {
            return Ok(false);
        };
        for revocation in replaced {
            let (uid, by) = (session.uid.as_str(), "a new sign-in on the same device");
            if let Some(id) = revocation.scope.id() {
                tracing::info!(target: "audit", event = "session_ended", uid, sid = id, by);
            }
            revocations.published(revocation);
        }
        Ok(true)
    }

    /// `counter` must have been read no later than the session and the user were. Then any revocation that they
    /// do not reflect has a higher number, and matches the token.
    pub(super) fn session_claims(&self, session: &Session, user: &User, counter: u64, now: u64) -> Claims {
        let mut life = self.lifetimes(session.dialect).session_token;
        if session.user.is_some() {
            life = life.min(session.ends_by.unwrap_or(u64::MAX).saturating_sub(now));
        }
        let claims = user.claims(self.keys.load().claims(TokenType::Session, now, life));
        Claims { sid: session.id.parse().ok(), rev: counter, amr: methods(session), ..claims }
    }
}

fn methods(session: &Session) -> Box<[Box<str>]> {
    session.amr.iter().map(|method| method.as_str().into()).collect()
}
