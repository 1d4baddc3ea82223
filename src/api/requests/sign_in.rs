//! Requests that open, renew and end a session.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    auth::{AuthError, AuthResult},
    web::{
        CsrfCheck, OwnRequest, Params,
        fields::{self, Password},
    },
};

#[derive(Deserialize, JsonSchema)]
pub struct TokenLoginName {
    pub login: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct LoginName {
    /// Either this or `email` is required with a password.
    login: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct EmailAsLogin {
    /// Means the same as `login`.
    email: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct PasswordAndCode {
    pub password: Password,
    /// A code of the second factor, or a recovery code.
    #[serde(deserialize_with = "fields::otp")]
    pub otp: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct AuthStrategy {
    /// `oidc` uses a return from an OpenID provider in place of a password, and needs no other field.
    strategy: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct FeathersStrategy {
    #[schemars(required, extend("enum" = ["local", "jwt", "oidc"]))]
    pub strategy: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FeathersAccessToken {
    /// For the strategy `jwt`.
    pub access_token: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct RefreshRequest {
    /// Required, unless it travels in a cookie.
    pub refresh_token: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FeathersRefresh {
    /// The uid.
    #[serde(rename = "_id", deserialize_with = "fields::required_text_or_number")]
    pub uid: String,
    pub refresh_token: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FeathersLogout {
    /// The refresh token of the session to end.
    pub refresh_token: String,
}

impl AuthStrategy {
    pub fn is_oidc(&self) -> bool {
        self.strategy.as_deref() == Some("oidc")
    }
}

/// The field `login`, or else `email`.
pub fn login_or_email(body: &Params) -> AuthResult<String> {
    match body.parse::<LoginName>()?.login {
        Some(login) => Ok(login),
        None => Ok(body.parse::<EmailAsLogin>()?.email),
    }
}

/// The token in the handoff cookie. A page of a foreign origin may not use it.
pub fn handoff<'a>(request: &OwnRequest<'a>) -> AuthResult<&'a str> {
    let token = request.handoff_cookie.filter(|_| request.csrf() != CsrfCheck::Foreign);
    token.ok_or_else(|| AuthError::refused("the request has no handoff cookie, or comes from a foreign origin"))
}
