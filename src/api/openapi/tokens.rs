//! The `/token` routes and the JWKS.

use serde_json::json;

use super::{
    operation::{Operation, TOKENS},
    shapes::*,
};
use crate::api::{endpoints::TokenEndpoint, requests::*};

pub fn operations(endpoint: TokenEndpoint) -> Vec<Operation> {
    vec![match endpoint {
        TokenEndpoint::Login => TOKENS
            .operation("post", "getLoginToken", "Sign in")
            .takes::<TokenLoginName>()
            .takes::<PasswordAndCode>()
            .takes::<DeviceFields>()
            .gives_text(200, "A login token.", "application/jwt")
            .refuses(&[400, 429, 503]),
        TokenEndpoint::Session => TOKENS
            .operation("post", "getSessionToken", "Get a session token for a login token")
            .needs(&["loginToken"])
            .gives_text(200, "A session token.", "application/jwt")
            .refuses(&[400, 429, 503]),
        TokenEndpoint::Inspect => TOKENS
            .operation("get", "inspectToken", "Read a token that is still valid")
            .needs(&["sessionToken", "loginToken"])
            .gives(200, "Its claims.", named("Claims"))
            .refuses(&[400, 503]),
        TokenEndpoint::EndAll => TOKENS
            .operation("delete", "endAllLoginTokens", "End everyone's login tokens. For those whom `auth.admin` admits")
            .needs(&["sessionToken"])
            .query::<EndLoginTokensQuery>()
            .gives_nothing(200, "They have ended.")
            .gives(401, "`auth.admin.maxAge` asks for a re-authentication.", named("Error"))
            .gives(403, "`auth.admin` asks for a second factor, or for a token that is no browser's.", named("Error"))
            .refuses(&[400, 503]),
        TokenEndpoint::Jwks => {
            let key = with_more(object(json!({ "kty": text(""), "kid": text(""), "alg": text("") })));
            TOKENS.operation("get", "getKeys", "Get the public keys").gives(
                200,
                "The one that signs is first. With `jwt.secret` there are none.",
                object(json!({ "keys": list(key) })),
            )
        }
    }]
}
