//! The routes that Feathers' authentication client, and its refresh-token extension, speak.

use http::StatusCode;
use serde_json::{Value, json};

use super::{
    Api,
    auth::profile,
    endpoints::FeathersEndpoint,
    errors,
    requests::{self, FeathersAccessToken, FeathersLogout, FeathersRefresh, FeathersStrategy},
};
use crate::{
    auth::{AuthError, AuthResult},
    session::Grant,
    store::Dialect,
    telemetry::clock,
    token::Claims,
    uid::Uid,
    users::User,
    web::{OwnRequest, Params, Reply, reply},
};

impl Api {
    pub(super) async fn feathers(&self, endpoint: FeathersEndpoint, request: &OwnRequest<'_>) -> AuthResult<Reply> {
        use FeathersEndpoint::{Authentication, RefreshTokens};
        match (endpoint, request.method()) {
            (Authentication, "POST") => self.authenticate(request).await,
            (Authentication, "DELETE") => self.unauthenticate(request).await,
            (RefreshTokens, "POST") => {
                let body = Params::of_body(request)?;
                let FeathersRefresh { uid, refresh_token } = body.parse()?;
                self.refresh_token_of(&Uid::new(uid), &refresh_token)?;
                let client = requests::client(request, &body)?;
                let grant = self.services.sessions.renewals.renew(Dialect::Feathers, &refresh_token, &client).await?;
                Ok(reply::json(StatusCode::CREATED, &json!({ "accessToken": grant.session_token })))
            }
            (RefreshTokens, "PATCH") => self.end_by_refresh_token(request, Params::of_body(request)?).await,
            (RefreshTokens, "DELETE") => self.end_by_refresh_token(request, Params::of_query(request)?).await,
            (Authentication, _) => Ok(wrong_method("POST, DELETE")),
            (RefreshTokens, _) => Ok(wrong_method("POST, PATCH, DELETE")),
        }
    }

    async fn authenticate(&self, request: &OwnRequest<'_>) -> AuthResult<Reply> {
        let body = Params::of_body(request)?;
        let answer = match body.parse::<FeathersStrategy>()?.strategy.as_deref() {
            Some("local") => {
                let login = requests::login_or_email(&body)?;
                opened("local", self.sign_in_with_password(Dialect::Feathers, &login, request, &body).await?)
            }
            Some("oidc") => opened("oidc", self.sign_in_with_handoff(Dialect::Feathers, request, &body).await?),
            Some("jwt") => {
                let callers = &self.services.sessions.callers;
                let token = body.parse::<FeathersAccessToken>()?.access_token.unwrap_or_default();
                let claims = callers.authenticate(&token, clock::now()).await?;
                result("jwt", &token, callers.current_user(&claims).await?)
            }
            // Feathers itself answers 401 here too.
            _ => return Err(AuthError::refused("the strategy is not local, oidc or jwt")),
        };
        Ok(reply::json(StatusCode::CREATED, &answer))
    }

    async fn unauthenticate(&self, request: &OwnRequest<'_>) -> AuthResult<Reply> {
        let sessions = &self.services.sessions;
        let token = self.bearer_or_bare(request)?;
        let caller = sessions.callers.identify(token)?;
        // The session must end even if its user's provider is unreachable, or no longer knows them. The holder of an
        // expired token is told nothing that the token does not hold.
        let now = clock::now();
        let user = match now < caller.exp && self.services.revocations.check(&caller, now).is_ok() {
            true => sessions.callers.current_user(&caller).await.ok(),
            false => None,
        };
        sessions.sign_out.by_session_token(&caller).await?;
        Ok(reply::json(StatusCode::OK, &result("jwt", token, user.unwrap_or_else(|| User::from(&caller)))))
    }

    /// This is how these clients sign out. The access token may be expired, since the refresh token is the proof.
    async fn end_by_refresh_token(&self, request: &OwnRequest<'_>, sent: Params) -> AuthResult<Reply> {
        let sessions = &self.services.sessions;
        let caller = &sessions.callers.identify(self.bearer_or_bare(request)?)?;
        if clock::now() < caller.exp {
            self.services.revocations.check(caller, clock::now())?;
        }
        sessions.callers.refuse_forwarded(caller).await?;
        let claims = self.refresh_token_of(&caller.uid(), &sent.parse::<FeathersLogout>()?.refresh_token)?;
        let sid = claims.sid.ok_or(AuthError::NotFound("session"))?;
        sessions.devices.end(caller, &sid.to_string()).await?;
        Ok(reply::json(StatusCode::OK, &json!({ "status": "ended" })))
    }

    fn refresh_token_of(&self, uid: &Uid, token: &str) -> AuthResult<Claims> {
        let claims = self.services.keys.get().verify_login(token.as_bytes(), clock::now())?;
        if claims.uid() == *uid { Ok(claims) } else { Err(AuthError::refused("the refresh token is another user's")) }
    }
}

pub fn refusal(error: &AuthError) -> Reply {
    let status = error.status();
    let (code, message) = errors::describe(error);
    let mut body = error_body(status, &message);
    if let Some(field) = errors::field(error) {
        (body["errors"], body["data"]) = (json!({ field: message }), json!({ "error": code }));
    }
    errors::with_advice(error, reply::json(status, &body))
}

fn wrong_method(allowed: &'static str) -> Reply {
    let status = StatusCode::METHOD_NOT_ALLOWED;
    reply::allowing(allowed, reply::json(status, &error_body(status, "this method is not allowed")))
}

/// Feathers' client picks the class of error that it throws by `name`.
fn error_body(status: StatusCode, message: &str) -> Value {
    let (name, class) = match status.as_u16() {
        400 => ("BadRequest", "bad-request"),
        401 => ("NotAuthenticated", "not-authenticated"),
        403 => ("Forbidden", "forbidden"),
        404 => ("NotFound", "not-found"),
        405 => ("MethodNotAllowed", "method-not-allowed"),
        409 => ("Conflict", "conflict"),
        429 => ("TooManyRequests", "too-many-requests"),
        _ => ("Unavailable", "unavailable"),
    };
    json!({ "name": name, "message": message, "code": status.as_u16(), "className": class })
}

fn opened(strategy: &str, grant: Grant) -> Value {
    let mut answer = result(strategy, &grant.session_token, grant.user);
    answer["refreshToken"] = grant.login_token.into();
    answer
}

fn result(strategy: &str, token: &str, user: User) -> Value {
    let (uid, email) = (user.uid.clone(), user.email.clone().unwrap_or_else(|| user.login.clone()));
    let mut user = profile(user);
    (user["_id"], user["email"]) = (uid.into(), email.into());
    json!({ "accessToken": token, "authentication": { "strategy": strategy }, "user": user })
}
