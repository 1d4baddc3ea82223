//! The routes that Feathers' authentication client, and its refresh-token extension, speak.

use http::StatusCode;
use serde_json::{Value, json};

use super::{
    Api,
    auth::profile,
    call::{Call, Fields},
    reply::{self, Reply},
};
use crate::{
    session::{Grant, SessionError, SessionResult},
    store::Dialect,
    telemetry::clock,
    token::Claims,
    users::User,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    Authentication,
    RefreshTokens,
}

pub const PATHS: [(&str, Endpoint); 2] =
    [("/authentication", Endpoint::Authentication), ("/refresh-tokens", Endpoint::RefreshTokens)];

impl Api {
    pub(super) async fn feathers(&self, endpoint: Endpoint, call: &Call<'_>) -> SessionResult<Reply> {
        match (endpoint, call.method()) {
            (Endpoint::Authentication, "POST") => self.authenticate(call).await,
            (Endpoint::Authentication, "DELETE") => {
                let caller = self.sessions.identify(call.token(true)?)?;
                // The session must end also if its user's provider is away, or no longer knows them. A token that
                // has run out is told nothing that it did not hold.
                let now = clock::now();
                let user = match now < caller.exp && self.sessions.check(&caller, now).is_ok() {
                    true => self.sessions.current_user(&caller).await.ok(),
                    false => None,
                };
                self.sessions.log_out(&caller).await?;
                let user = user.unwrap_or_else(|| User::from(&caller));
                Ok(reply::json(StatusCode::OK, &result("jwt", call.token(true)?, user)))
            }
            (Endpoint::RefreshTokens, "POST") => {
                let body = call.body()?;
                let (uid, token) = (body.required("_id")?, body.required("refreshToken")?);
                self.refresh_token_of(&uid, &token)?;
                let grant = self.sessions.renew(Dialect::Feathers, &token, &call.client(&body)?).await?;
                Ok(reply::json(StatusCode::CREATED, &json!({ "accessToken": grant.session_token })))
            }
            (Endpoint::RefreshTokens, "PATCH") => self.end_by_refresh_token(call, call.body()?).await,
            (Endpoint::RefreshTokens, "DELETE") => self.end_by_refresh_token(call, call.query()?).await,
            (Endpoint::Authentication, _) => Ok(wrong_method("POST, DELETE")),
            (Endpoint::RefreshTokens, _) => Ok(wrong_method("POST, PATCH, DELETE")),
        }
    }

    async fn authenticate(&self, call: &Call<'_>) -> SessionResult<Reply> {
        let body = call.body()?;
        let answer = match body.optional("strategy")?.as_deref() {
            Some("local") => {
                let (login, password) = (body.login()?, body.required("password")?);
                let (otp, client) = (body.otp()?, call.client(&body)?);
                let grant =
                    self.sessions.sign_in(Dialect::Feathers, &login, &password, otp.as_deref(), &client).await?;
                opened("local", grant)
            }
            Some("oidc") => {
                let grant =
                    self.sessions.redeem_handoff(Dialect::Feathers, call.handoff()?, &call.client(&body)?).await?;
                opened("oidc", grant)
            }
            Some("jwt") => {
                let token = body.optional("accessToken")?.unwrap_or_default();
                let claims = self.sessions.authenticate(&token, clock::now()).await?;
                result("jwt", &token, self.sessions.current_user(&claims).await?)
            }
            // As Feathers itself answers.
            _ => return Err(SessionError::refused("the strategy is not local, oidc or jwt")),
        };
        Ok(reply::json(StatusCode::CREATED, &answer))
    }

    async fn end_by_refresh_token(&self, call: &Call<'_>, fields: Fields) -> SessionResult<Reply> {
        // This is these clients' logout. The access token may have run out, since the refresh token is the proof.
        let caller = &self.sessions.identify(call.token(true)?)?;
        if clock::now() < caller.exp {
            self.sessions.check(caller, clock::now())?;
        }
        self.sessions.refuse_forwarded(caller).await?;
        let claims = self.refresh_token_of(&caller.uid, &fields.required("refreshToken")?)?;
        let sid = claims.sid.ok_or(SessionError::NotFound("session"))?;
        self.sessions.end_own_session(caller, &sid.to_string()).await?;
        Ok(reply::json(StatusCode::OK, &json!({ "status": "ended" })))
    }

    fn refresh_token_of(&self, uid: &str, token: &str) -> SessionResult<Claims> {
        let claims = self.sessions.keys().verify_login(token.as_bytes(), clock::now())?;
        if *claims.uid == *uid { Ok(claims) } else { Err(SessionError::refused("the refresh token is another user's")) }
    }
}

pub fn refusal(error: &SessionError) -> Reply {
    let (status, (code, message)) = (error.status(), reply::describe(error));
    let mut body = error_body(status, &message);
    if let Some(field) = reply::field(error) {
        (body["errors"], body["data"]) = (json!({ field: message }), json!({ "error": code }));
    }
    reply::with_advice(error, reply::json(status, &body))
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
