//! The `/auth` routes, by which users look after their own account.

use http::{HeaderValue, StatusCode};
use serde_json::json;

use super::{
    Api,
    call::Call,
    reply::{self, Reply},
};
use crate::{
    session::{Client, Grant, Registration, SessionError, SessionResult},
    store::Dialect,
    telemetry::clock,
    token::Claims,
    users::{User, check_email},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    Register,
    Login,
    Refresh,
    Logout,
    Me,
    Password,
    Reauthenticate,
    Sessions,
}

impl Api {
    pub(super) async fn auth(&self, endpoint: Endpoint, call: &Call<'_>) -> SessionResult<Reply> {
        let (sessions, done) = (&self.sessions, || reply::empty(StatusCode::NO_CONTENT));
        Ok(match (endpoint, call.method(), &call.id) {
            (Endpoint::Register, "POST", _) => self.register(call).await?,
            (Endpoint::Login, "POST", _) => {
                self.check_csrf(call)?;
                let body = call.body()?;
                let grant = if body.optional("strategy")?.as_deref() == Some("oidc") {
                    sessions.redeem_handoff(Dialect::Auth, call.handoff()?, &call.client(&body)?).await?
                } else {
                    let (login, password, otp) = (body.login()?, body.required("password")?, body.otp()?);
                    sessions.sign_in(Dialect::Auth, &login, &password, otp.as_deref(), &call.client(&body)?).await?
                };
                self.pair(StatusCode::OK, grant, call)
            }
            (Endpoint::Refresh, "POST", _) => self.refresh(call).await?,
            (Endpoint::Logout, "POST", _) => {
                sessions.log_out(&sessions.identify(call.bearer()?)?).await?;
                self.without_cookie(done(), call)
            }
            (Endpoint::Me, "GET", _) => {
                let caller = self.caller(call).await?;
                reply::json(StatusCode::OK, &profile(sessions.current_user(&caller).await?))
            }
            (Endpoint::Password, "POST", _) => {
                let (caller, body) = (self.caller(call).await?, call.body()?);
                let (old, new) = (body.required("currentPassword")?, body.required("newPassword")?);
                sessions.change_password(&caller, &old, &new, None, &call.client(&body)?).await.map(|()| done())?
            }
            (Endpoint::Reauthenticate, "POST", _) => self.reauthenticate(call).await?,
            (Endpoint::Sessions, "GET", None) => {
                reply::json(StatusCode::OK, &sessions.own_sessions(&self.caller(call).await?).await?)
            }
            (Endpoint::Sessions, "DELETE", Some(id)) => {
                sessions.end_own_session(&self.caller(call).await?, id).await.map(|()| done())?
            }
            (Endpoint::Sessions, "DELETE", None) => {
                let (caller, keep_own) = (self.caller(call).await?, call.query()?.flag("others")?.unwrap_or(false));
                match keep_own {
                    true => sessions.end_other_sessions(&caller, None).await.map(|()| done())?,
                    false => sessions.end_own_sessions(&caller).await.map(|()| self.without_cookie(done(), call))?,
                }
            }
            (Endpoint::Sessions, _, None) => reply::wrong_method("GET, HEAD, DELETE"),
            (Endpoint::Sessions, _, Some(_)) => reply::wrong_method("DELETE"),
            (Endpoint::Reauthenticate, ..) if self.has_pages => reply::wrong_method("GET, HEAD, POST"),
            (Endpoint::Me, ..) => reply::wrong_method("GET, HEAD"),
            _ => reply::wrong_method("POST"),
        })
    }

    pub(super) async fn caller(&self, call: &Call<'_>) -> SessionResult<Claims> {
        let caller = self.sessions.authenticate(call.bearer()?, clock::now()).await?;
        if call.is_write() {
            self.sessions.refuse_forwarded(&caller).await?;
        }
        Ok(caller)
    }

    async fn reauthenticate(&self, call: &Call<'_>) -> SessionResult<Reply> {
        let (sessions, caller, body) = (&self.sessions, self.caller(call).await?, call.body()?);
        let client = call.client(&body)?;
        let proof = if body.optional("strategy")?.as_deref() == Some("oidc") {
            sessions.reauthenticate_by_handoff(&caller, call.handoff()?, &client).await?
        } else {
            sessions.reauthenticate(&caller, &body.required("password")?, body.otp()?.as_deref(), &client).await?
        };
        Ok(reply::json(StatusCode::OK, &json!({ "accessToken": sessions.token_after(&caller, proof).await? })))
    }

    async fn register(&self, call: &Call<'_>) -> SessionResult<Reply> {
        self.sessions.require_open_registration()?;
        self.check_csrf(call)?;
        let body = call.body()?;
        let (email, password) = (body.required("email")?, body.required("password")?);
        let registration = Registration { email: &email, password: &password, fields: &body.0 };
        Ok(self.pair(
            StatusCode::CREATED,
            self.sessions.register(Dialect::Auth, registration, &call.client(&body)?).await?,
            call,
        ))
    }

    async fn refresh(&self, call: &Call<'_>) -> SessionResult<Reply> {
        self.check_csrf(call)?;
        let body = call.body()?;
        let token = match &self.refresh_cookie {
            Some(cookie) => cookie.read(call.headers())?,
            None => body.optional("refreshToken")?,
        };
        let token = token.ok_or_else(|| SessionError::refused("the request has no refresh token"))?;
        Ok(self.pair(StatusCode::OK, self.sessions.refresh(&token, &call.client(&body)?).await?, call))
    }

    fn pair(&self, status: StatusCode, grant: Grant, call: &Call) -> Reply {
        let mut reply = match &self.refresh_cookie {
            None => {
                reply::json(status, &json!({ "accessToken": grant.session_token, "refreshToken": grant.login_token }))
            }
            Some(cookie) => {
                let reply = reply::json(status, &json!({ "accessToken": grant.session_token }));
                cookie.set(reply, &grant.login_token, grant.expires_at.saturating_sub(clock::now()), call.peer)
            }
        };
        reply.headers_mut().insert("accept-ch", HeaderValue::from_static(Client::WANTED_HINTS));
        reply
    }

    fn without_cookie(&self, reply: Reply, call: &Call) -> Reply {
        match &self.refresh_cookie {
            Some(cookie) => cookie.set(reply, "", 0, call.peer),
            None => reply,
        }
    }

    /// Where a cookie is read or set, a foreign page must not be able to make the call.
    fn check_csrf(&self, call: &Call) -> SessionResult<()> {
        if self.refresh_cookie.is_some() && call.peer.is_foreign_page { Err(SessionError::Forbidden) } else { Ok(()) }
    }
}

/// The user as they see themselves. They know their own address, so it is shown even if nobody has verified it.
pub fn profile(mut user: User) -> serde_json::Value {
    let is_verified = user.email.is_some();
    user.email = user.email.or_else(|| check_email(&user.login).ok().map(|()| user.login.clone()));
    user.fields.insert("emailVerified".into(), is_verified.into());
    json!(user)
}
