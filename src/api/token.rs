//! The routes of Node doorkeeper, and the JWKS.

use http::{HeaderValue, StatusCode, header};

use super::{
    Api,
    call::{Call, Fields},
    reply::{self, Reply},
};
use crate::{
    session::{SessionError, SessionResult},
    store::Dialect,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endpoint {
    Login,
    Session,
    Inspect,
    EndAll,
    Jwks,
}

pub const PATHS: [(&str, Endpoint); 5] = [
    ("/token/session", Endpoint::Session),
    ("/token/login", Endpoint::Login),
    ("/token", Endpoint::Inspect),
    ("/tokens", Endpoint::EndAll),
    ("/.well-known/jwks.json", Endpoint::Jwks),
];

impl Api {
    pub(super) async fn token(&self, endpoint: Endpoint, call: &Call<'_>) -> SessionResult<Reply> {
        let sessions = &self.sessions;
        Ok(match (endpoint, call.method()) {
            (Endpoint::Login, "POST") => {
                let body = call.body()?;
                let (login, password) = (body.required("login")?, body.required("password")?);
                let (otp, client) = (body.otp()?, call.client(&body)?);
                jwt(sessions.sign_in(Dialect::Token, &login, &password, otp.as_deref(), &client).await?.login_token)
            }
            (Endpoint::Session, "POST") => {
                let client = call.client(&Fields::default())?;
                jwt(sessions.renew(Dialect::Token, call.bearer()?, &client).await?.session_token)
            }
            (Endpoint::Inspect, "GET") => reply::json(StatusCode::OK, &sessions.inspect(call.bearer()?).await?),
            (Endpoint::EndAll, "DELETE") => {
                let admin = self.admin_caller(call).await?;
                let with_tokens = call.query()?.flag("sessions")?.unwrap_or(false);
                sessions.admin().end_all_sessions(with_tokens, &admin.sub).await?;
                reply::empty(StatusCode::OK)
            }
            (Endpoint::Jwks, "GET") => {
                let mut reply = reply::json(StatusCode::OK, &sessions.keys().jwks());
                reply.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("public, max-age=60"));
                reply
            }
            (Endpoint::Login | Endpoint::Session, _) => wrong_method("POST"),
            (Endpoint::Inspect | Endpoint::Jwks, _) => wrong_method("GET, HEAD"),
            (Endpoint::EndAll, _) => wrong_method("DELETE"),
        })
    }
}

/// Node doorkeeper's clients know one refusal, and it says nothing.
pub fn refusal(error: &SessionError) -> Reply {
    let status = match error {
        // These come only with settings that such a client never met, and ask something of the admin.
        SessionError::SecondFactorRequired
        | SessionError::ReauthenticationRequired { .. }
        | SessionError::ForwardedToken => {
            return reply::refusal(error);
        }
        SessionError::Throttled { .. } | SessionError::Unavailable(_) => error.status(),
        _ => StatusCode::BAD_REQUEST,
    };
    reply::with_advice(error, reply::empty(status))
}

fn wrong_method(allowed: &'static str) -> Reply {
    reply::allowing(allowed, reply::empty(StatusCode::BAD_REQUEST))
}

fn jwt(token: String) -> Reply {
    reply::text(StatusCode::OK, "application/jwt", token)
}
