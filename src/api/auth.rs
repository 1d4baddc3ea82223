//! The `/auth` routes, by which users sign in and look after their own account.

use http::{HeaderValue, StatusCode};
use serde_json::json;

use super::{
    Api,
    endpoints::AuthEndpoint,
    errors::wrong_method,
    requests::{
        self, AuthStrategy, ChangePasswordRequest, EndOwnSessionsQuery, PasswordAndCode, RefreshRequest,
        RegisterRequest,
    },
};
use crate::{
    accounts::{NewRegistration, Registered},
    auth::{AuthError, AuthResult, ClientInfo},
    session::Grant,
    sign_in::methods::password::PasswordSignIn,
    store::Dialect,
    telemetry::clock,
    users::{User, check_email},
    web::{CsrfCheck, OwnRequest, Params, Reply, reply},
};

impl Api {
    pub(super) async fn auth(
        &self,
        endpoint: AuthEndpoint,
        request: &OwnRequest<'_>,
        id: Option<&str>,
    ) -> AuthResult<Reply> {
        let sessions = &self.services.sessions;
        Ok(match (endpoint, request.method(), id) {
            (AuthEndpoint::Register, "POST", _) => self.register(request).await?,
            (AuthEndpoint::Login, "POST", _) => self.login(request).await?,
            (AuthEndpoint::Refresh, "POST", _) => self.refresh(request).await?,
            (AuthEndpoint::Logout, "POST", _) => {
                sessions.sign_out.by_session_token(&sessions.callers.identify(self.bearer(request)?)?).await?;
                self.signed_out(request)
            }
            (AuthEndpoint::Me, "GET", _) => {
                let user = sessions.callers.current_user(&self.caller(request).await?).await?;
                reply::json(StatusCode::OK, &profile(user))
            }
            (AuthEndpoint::Password, "POST", _) => self.change_password(request).await?,
            (AuthEndpoint::Reauthenticate, "POST", _) => self.reauthenticate(request).await?,
            (AuthEndpoint::Sessions, "GET", None) => {
                reply::json(StatusCode::OK, &sessions.devices.list(&self.caller(request).await?).await?)
            }
            (AuthEndpoint::Sessions, "DELETE", Some(id)) => {
                sessions.devices.end(&self.caller(request).await?, id).await?;
                reply::no_content()
            }
            (AuthEndpoint::Sessions, "DELETE", None) => self.end_own_sessions(request).await?,
            (AuthEndpoint::Sessions, _, None) => wrong_method("GET, HEAD, DELETE"),
            (AuthEndpoint::Sessions, _, Some(_)) => wrong_method("DELETE"),
            (AuthEndpoint::Reauthenticate, ..) if self.services.settings.has_pages() => wrong_method("GET, HEAD, POST"),
            (AuthEndpoint::Me, ..) => wrong_method("GET, HEAD"),
            _ => wrong_method("POST"),
        })
    }

    /// Signs in with the `password` and `otp` in `body`, for every dialect.
    pub(super) async fn sign_in_with_password(
        &self,
        dialect: Dialect,
        login: &str,
        request: &OwnRequest<'_>,
        body: &Params,
    ) -> AuthResult<Grant> {
        let PasswordAndCode { password, otp } = body.parse()?;
        let method = PasswordSignIn { login, password: &password };
        self.services.sign_in.sign_in(dialect, &method, otp.as_deref(), &requests::client(request, body)?).await
    }

    /// Trades the handoff cookie for a session, for every dialect.
    pub(super) async fn sign_in_with_handoff(
        &self,
        dialect: Dialect,
        request: &OwnRequest<'_>,
        body: &Params,
    ) -> AuthResult<Grant> {
        let handoff = requests::handoff(request)?;
        self.services.sign_in.redeem_handoff(dialect, handoff, &requests::client(request, body)?).await
    }

    async fn register(&self, request: &OwnRequest<'_>) -> AuthResult<Reply> {
        let registrations = &self.services.accounts.registrations;
        registrations.require_open()?;
        self.check_csrf(request)?;
        let body = Params::of_body(request)?;
        let RegisterRequest { email, password } = body.parse()?;
        let registration = NewRegistration { email: &email, password: &password, fields: body.as_map() };
        Ok(match registrations.register(Dialect::Auth, registration, &requests::client(request, &body)?).await? {
            Registered::SignedIn(grant) => self.token_pair(StatusCode::CREATED, *grant, request),
            Registered::LinkSent => reply::json(StatusCode::ACCEPTED, &json!({ "verificationRequired": true })),
        })
    }

    async fn login(&self, request: &OwnRequest<'_>) -> AuthResult<Reply> {
        self.check_csrf(request)?;
        let body = Params::of_body(request)?;
        let grant = match body.parse::<AuthStrategy>()?.is_oidc() {
            true => self.sign_in_with_handoff(Dialect::Auth, request, &body).await?,
            false => {
                self.sign_in_with_password(Dialect::Auth, &requests::login_or_email(&body)?, request, &body).await?
            }
        };
        Ok(self.token_pair(StatusCode::OK, grant, request))
    }

    async fn refresh(&self, request: &OwnRequest<'_>) -> AuthResult<Reply> {
        self.check_csrf(request)?;
        let body = Params::of_body(request)?;
        let token = match &self.refresh_cookie {
            Some(cookie) => cookie.read(request.headers())?,
            None => body.parse::<RefreshRequest>()?.refresh_token,
        };
        let token = token.ok_or_else(|| AuthError::refused("the request has no refresh token"))?;
        let grant = self.services.sessions.renewals.refresh(&token, &requests::client(request, &body)?).await?;
        Ok(self.token_pair(StatusCode::OK, grant, request))
    }

    async fn change_password(&self, request: &OwnRequest<'_>) -> AuthResult<Reply> {
        let caller = self.caller(request).await?;
        let body = Params::of_body(request)?;
        let ChangePasswordRequest { current_password, new_password } = body.parse()?;
        let client = requests::client(request, &body)?;
        self.services
            .accounts
            .password_changes
            .change(&caller, &current_password, &new_password, None, &client)
            .await?;
        Ok(reply::no_content())
    }

    async fn reauthenticate(&self, request: &OwnRequest<'_>) -> AuthResult<Reply> {
        let reauthenticator = &self.services.reauthenticator;
        let caller = self.caller(request).await?;
        let body = Params::of_body(request)?;
        let client = requests::client(request, &body)?;
        let proof = if body.parse::<AuthStrategy>()?.is_oidc() {
            reauthenticator.step_up_by_handoff(&caller, requests::handoff(request)?, &client).await?
        } else {
            let PasswordAndCode { password, otp } = body.parse()?;
            reauthenticator.step_up(&caller, &password, otp.as_deref(), &client).await?
        };
        Ok(reply::json(StatusCode::OK, &json!({ "accessToken": reauthenticator.token_after(&caller, proof).await? })))
    }

    async fn end_own_sessions(&self, request: &OwnRequest<'_>) -> AuthResult<Reply> {
        let devices = &self.services.sessions.devices;
        let caller = self.caller(request).await?;
        match Params::of_query(request)?.parse::<EndOwnSessionsQuery>()?.others {
            Some(true) => devices.end_others(&caller, None).await.map(|()| reply::no_content()),
            _ => devices.end_all(&caller).await.map(|()| self.signed_out(request)),
        }
    }

    fn token_pair(&self, status: StatusCode, grant: Grant, request: &OwnRequest) -> Reply {
        let mut reply = match &self.refresh_cookie {
            None => {
                reply::json(status, &json!({ "accessToken": grant.session_token, "refreshToken": grant.login_token }))
            }
            Some(cookie) => {
                let reply = reply::json(status, &json!({ "accessToken": grant.session_token }));
                cookie.set(reply, &grant.login_token, grant.expires_at.saturating_sub(clock::now()), request)
            }
        };
        reply.headers_mut().insert("accept-ch", HeaderValue::from_static(ClientInfo::WANTED_HINTS));
        reply
    }

    /// An empty response that clears the refresh cookie.
    fn signed_out(&self, request: &OwnRequest) -> Reply {
        match &self.refresh_cookie {
            Some(cookie) => cookie.set(reply::no_content(), "", 0, request),
            None => reply::no_content(),
        }
    }

    /// Where the refresh cookie is read or set, a page of a foreign origin must not be able to make the request.
    fn check_csrf(&self, request: &OwnRequest) -> AuthResult<()> {
        match request.csrf() {
            CsrfCheck::Foreign if self.refresh_cookie.is_some() => Err(AuthError::Forbidden),
            _ => Ok(()),
        }
    }
}

/// The user as they see themselves. They know their own address, so it is shown even if nobody has verified it.
pub fn profile(mut user: User) -> serde_json::Value {
    let is_verified = user.email.is_some();
    user.email = user.email.or_else(|| check_email(&user.login).ok().map(|()| user.login.clone()));
    user.fields.insert("emailVerified".into(), is_verified.into());
    json!(user)
}
