//! Requests by which users look after their own account.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::{
    api_keys::NewApiKey,
    auth::{AuthError, AuthResult},
    web::fields::{self, Password},
};

#[derive(Deserialize, JsonSchema)]
pub struct RegisterRequest {
    pub email: String,
    pub password: Password,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ChangePasswordRequest {
    pub current_password: Password,
    pub new_password: Password,
}

#[derive(Deserialize, JsonSchema)]
pub struct EndOwnSessionsQuery {
    /// Keeps the session that asks.
    #[serde(deserialize_with = "fields::flag")]
    pub others: Option<bool>,
}

#[derive(Deserialize, JsonSchema)]
pub struct PasswordOnly {
    pub password: Password,
}

#[derive(Deserialize, JsonSchema)]
pub struct AddFactorRequest {
    pub password: Password,
    pub secret: String,
    /// A code made from `secret`.
    #[serde(deserialize_with = "fields::required_otp")]
    pub otp: String,
}

/// Unknown fields are refused, since a misspelt expiry would give a key that lives longer than was meant.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", deny_unknown_fields)]
pub struct CreateOwnKeyRequest {
    /// Required, except of a user of single sign-on, who must have authenticated within 15 minutes instead.
    pub password: Option<Password>,
    /// What the key is for.
    pub name: String,
    /// The roles that the key carries, which its owner must have.
    #[serde(deserialize_with = "fields::list")]
    pub roles: Option<Vec<String>>,
    /// Seconds, or text such as 30d.
    #[serde(deserialize_with = "fields::text_or_number")]
    #[schemars(extend("type" = ["integer", "string"]))]
    pub expires_in: Option<String>,
}

pub fn new_api_key(name: String, roles: Option<Vec<String>>, expires_in: Option<String>) -> AuthResult<NewApiKey> {
    let unreadable = |_| AuthError::invalid("expiresIn", "must be seconds, or text such as 12h or 30d");
    let lifetime = expires_in.map(|text| text.parse()).transpose().map_err(unreadable)?;
    Ok(NewApiKey { name, roles: roles.unwrap_or_default(), lifetime })
}
