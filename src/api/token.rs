//! The routes of Node doorkeeper, and the JWKS.

use http::{HeaderValue, StatusCode, header};

use super::{
    Api,
    endpoints::TokenEndpoint,
    errors,
    requests::{EndLoginTokensQuery, TokenLoginName},
};
use crate::{
    auth::{AuthError, AuthResult},
    store::Dialect,
    web::{OwnRequest, Params, Reply, reply},
};

impl Api {
    pub(super) async fn token(&self, endpoint: TokenEndpoint, request: &OwnRequest<'_>) -> AuthResult<Reply> {
        use TokenEndpoint::{EndAll, Inspect, Jwks, Login, Session};
        let renewals = &self.services.sessions.renewals;
        Ok(match (endpoint, request.method()) {
            (Login, "POST") => {
                let body = Params::of_body(request)?;
                let TokenLoginName { login } = body.parse()?;
                jwt(self.sign_in_with_password(Dialect::Token, &login, request, &body).await?.login_token)
            }
            (Session, "POST") => {
                jwt(renewals.renew(Dialect::Token, self.bearer(request)?, &request.client()).await?.session_token)
            }
            (Inspect, "GET") => reply::json(StatusCode::OK, &renewals.inspect(self.bearer(request)?).await?),
            (EndAll, "DELETE") => {
                let proof = self.admin_proof(request).await?;
                let EndLoginTokensQuery { sessions } = Params::of_query(request)?.parse()?;
                self.services.admin.sessions.end_everyones(&proof, sessions.unwrap_or(false)).await?;
                reply::empty(StatusCode::OK)
            }
            (Jwks, "GET") => {
                let mut reply = reply::json(StatusCode::OK, &self.services.keys.get().jwks());
                reply.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("public, max-age=60"));
                reply
            }
            (Login | Session, _) => wrong_method(request, "POST"),
            (Inspect | Jwks, _) => wrong_method(request, "GET, HEAD"),
            (EndAll, _) => wrong_method(request, "DELETE"),
        })
    }
}

/// Node doorkeeper's clients expect an empty 400 for every refusal.
pub fn refusal(error: &AuthError) -> Reply {
    let status = match error {
        // These come only with settings that such a client never met, and ask something of the admin.
        AuthError::SecondFactorRequired
        | AuthError::ReauthenticationRequired { .. }
        | AuthError::ForwardedToken
        | AuthError::WrongNetwork => {
            return errors::refusal(error);
        }
        AuthError::Throttled { .. } | AuthError::Unavailable(_) => error.status(),
        _ => StatusCode::BAD_REQUEST,
    };
    errors::with_advice(error, reply::empty(status))
}

fn wrong_method(request: &OwnRequest, allowed: &'static str) -> Reply {
    request.report(&AuthError::refused(
        "the gateway answers this path itself, and not for this method. If the request is for a backend, move the \
         gateway's token routes with `token.prefix`, or turn them off with `token.enabled`",
    ));
    reply::allowing(allowed, reply::empty(StatusCode::BAD_REQUEST))
}

fn jwt(token: String) -> Reply {
    reply::text(StatusCode::OK, "application/jwt", token)
}
