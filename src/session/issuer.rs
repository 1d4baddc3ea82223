//! Opens sessions, and gives them a new `auth_time`.

use std::sync::Arc;

use super::{
    Authenticated, BrowserLogins, Grant, LoginCookie, Sessions, rotation::RotatingToken, sessions::opaque_token,
    signer::TokenSigner,
};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo, digests::token_hash},
    config::Settings,
    store::{Dialect, Opening, Session},
    telemetry::{audit::AuditEvent, clock},
    token::{Claims, SessionId},
    uid::Uid,
};

/// The right to open a session. Outside this module only `sign_in` is given one, so no route can go around it.
pub struct SessionIssuer {
    pub(super) settings: Arc<Settings>,
    pub(super) sessions: Arc<Sessions>,
    pub(super) signer: Arc<TokenSigner>,
}

impl SessionIssuer {
    /// `None` if the user was revoked after the provider was asked. The provider must then be asked again.
    pub async fn open(
        &self,
        dialect: Dialect,
        proof: &Authenticated<'_>,
        client: &ClientInfo<'_>,
        now: u64,
    ) -> AuthResult<Option<Grant>> {
        let sid = SessionId::random();
        let mut session = self.new_session(sid, dialect, proof, client, now);
        let login_token = match dialect {
            Dialect::Auth => {
                let (token, rotation) = RotatingToken::first(sid);
                (session.token_hash, session.rotation) = (token.hash(), Some(rotation));
                self.sessions.macs.append(&token.expose()).await?
            }
            Dialect::Page | Dialect::Handoff => {
                let token = opaque_token(sid);
                session.token_hash = token_hash(&token);
                self.sessions.macs.append(&token).await?
            }
            Dialect::Token | Dialect::Feathers | Dialect::Node => {
                let token = self.signer.sign(dialect, &self.signer.login_claims(&session, &proof.user, now)).await?;
                session.token_hash = token_hash(&token);
                token
            }
        };
        let claims = self.signer.session_claims(&session, &proof.user, proof.counter, now);
        let has_session_token = !matches!(dialect, Dialect::Token | Dialect::Handoff);
        let mut session_token =
            if has_session_token { self.signer.sign(dialect, &claims).await? } else { String::new() };
        let Some(mut counter) = self.store(&session, now).await? else { return Ok(None) };
        // Making room for this session can end all tokens of a user who floods the list of revocations.
        if has_session_token && self.sessions.revocations.check(&claims, now).is_err() {
            // So can bringing their API keys up to date. A user who is held in the session is right at any counter.
            if session.user.is_some() {
                counter = self.sessions.by_id(sid, now).await?.1;
            }
            if counter > claims.rev {
                session_token = self.signer.sign(dialect, &Claims { rev: counter, ..claims }).await?;
            }
        }
        let Session { login, provider, id: sid, amr, device, .. } = &session;
        AuditEvent::SignedIn { uid: &session.uid(), login, provider, sid, amr, address: &device.address }.record();
        Ok(Some(Grant { user: proof.user.clone(), login_token, session_token, expires_at: session.expires_at }))
    }

    /// Signs one session token with a new `auth_time` and `amr`. The stored session keeps those of its sign-in.
    pub async fn reauthenticated_token(&self, caller: &Claims, auth_time: u64, amr: &[String]) -> AuthResult<String> {
        let sid = caller.sid.ok_or_else(|| AuthError::refused("the token names no session"))?;
        let now = clock::now();
        let (session, counter) = self.sessions.by_id(sid, now).await?;
        let user = self.sessions.user_of(&session).await?;
        let session = Session { auth_time: Some(auth_time), amr: amr.into(), ..session };
        let claims = self.signer.session_claims(&session, &user, counter, now);
        self.signer.sign(session.dialect, &Claims { uid_is_number: caller.uid_is_number, ..claims }).await
    }

    /// Stores a new `auth_time` and `amr` in a browser's session, under a login token that no copy of its cookies has.
    pub async fn reauthenticate_browser(
        &self,
        login: &mut LoginCookie,
        auth_time: u64,
        amr: &[String],
    ) -> AuthResult<()> {
        let logins = BrowserLogins { sessions: self.sessions.clone() };
        logins.replace(login, |session| (session.auth_time, session.amr) = (Some(auth_time), amr.into())).await
    }

    /// A session that has no login token yet.
    pub(super) fn new_session(
        &self,
        sid: SessionId,
        dialect: Dialect,
        proof: &Authenticated,
        client: &ClientInfo,
        now: u64,
    ) -> Session {
        let Authenticated { user, provider, .. } = proof;
        let session = Session {
            id: sid.to_string(),
            uid: user.uid.clone(),
            login: user.login.clone(),
            provider: provider.name().into(),
            dialect,
            token_hash: String::new(),
            rotation: None,
            password_stamp: proof.password_stamp.clone(),
            provider_sid: proof.provider_sid.clone(),
            id_token: proof.id_token.clone().filter(|_| dialect == Dialect::Page),
            typed_login: proof.typed_login.clone(),
            amr: proof.amr.clone(),
            user: provider.max_session_age().map(|_| serde_json::json!(user)),
            device: client.device(),
            created_at: now,
            last_used_at: now,
            last_used_micros: clock::since_1970().subsec_micros(),
            auth_time: proof.auth_time,
            expires_at: now,
            ends_by: None,
            opened: proof.counter,
            version: 0,
        };
        let lifetimes = &self.sessions.lifetimes;
        Session { expires_at: lifetimes.expiry(&session), ends_by: lifetimes.deadline(&session), ..session }
    }

    /// Stores a new session, and gives a revocation counter at which its user was not revoked. `None` if a revocation
    /// of the user came first.
    pub(super) async fn store(&self, session: &Session, now: u64) -> AuthResult<Option<u64>> {
        let Sessions { store, revocations, .. } = &*self.sessions;
        // A handoff counts towards the limit only when it is traded for a session.
        let limit = if session.dialect == Dialect::Handoff { 0 } else { self.settings.auth.max_sessions_per_user };
        let opening = store.open_session_within(session, limit, revocations.keep_until(now), now).await?;
        let Opening::Opened(ended) = opening else { return Ok(None) };
        let Some(counter) = ended.last().map(|revocation| revocation.number) else { return Ok(Some(session.opened)) };
        ended.iter().for_each(|revocation| revocations.published(revocation.clone()));
        let uid = &session.uid();
        let by = match session.device.device_id {
            None => "auth.maxSessionsPerUser",
            Some(_) if self.is_at_limit(uid, limit, now).await => {
                "a new sign-in on the same device, or auth.maxSessionsPerUser"
            }
            Some(_) => "a new sign-in on the same device",
        };
        for sid in ended.iter().filter_map(|revocation| revocation.scope.id()) {
            AuditEvent::SessionEnded { uid, sid, by }.record();
        }
        Ok(Some(counter))
    }

    async fn is_at_limit(&self, uid: &Uid, limit: u64, now: u64) -> bool {
        let store = &self.sessions.store;
        limit > 0 && store.recent_sessions(uid, limit as usize, now).await.is_ok_and(|all| all.len() as u64 == limit)
    }
}
