//! The forms and queries that the pages take. The OpenAPI document derives its schemas from these.
//!
//! A field that a browser leaves out is read as empty. `#[serde(default)]` marks those that it may rightly leave out.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::web::fields::Password;

#[derive(Deserialize, JsonSchema)]
pub struct NextField {
    /// Where to go afterwards.
    #[serde(default)]
    pub next: String,
}

#[derive(Deserialize)]
pub struct SignInQuery {
    pub next: String,
    /// What has just succeeded.
    pub done: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct SignInForm {
    #[serde(default)]
    pub login: String,
    #[serde(default)]
    pub password: Password,
    /// A code of the second factor, or a recovery code.
    #[serde(default)]
    pub otp: String,
    /// Where to go afterwards.
    #[serde(default)]
    pub next: String,
    /// From the page that asks for the code, in place of login and password.
    #[serde(default)]
    pub ticket: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct SignUpForm {
    pub email: String,
    pub password: Password,
    /// Where to go afterwards.
    #[serde(default)]
    pub next: String,
}

#[derive(Deserialize)]
pub struct DeniedQuery {
    pub next: String,
    /// What the user lacks, if it is not a role.
    pub lacks: String,
}

#[derive(Deserialize)]
pub struct AccountQuery {
    /// The action that has just succeeded.
    pub done: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct AccountForm {
    #[schemars(extend(
        "enum" = ["end-session", "end-others", "password", "remove-factor", "recovery-codes", "create-key", "revoke-key"]
    ))]
    pub action: String,
    /// The session or the API key to end.
    #[serde(default)]
    pub id: String,
    #[serde(default)]
    pub password: Password,
    #[serde(default)]
    pub current_password: Password,
    #[serde(default)]
    pub new_password: Password,
    /// What a new API key is for.
    #[serde(default)]
    pub name: String,
    /// The roles that a new API key carries.
    #[serde(default)]
    pub roles: Vec<String>,
    /// The lifetime of a new API key.
    pub expires_in: Option<String>,
}

#[derive(Deserialize, JsonSchema)]
pub struct EnrolForm {
    pub secret: String,
    pub password: Password,
    /// A code made from `secret`.
    pub otp: String,
}

#[derive(Deserialize)]
pub struct ReauthenticationForm {
    pub password: Password,
    pub otp: String,
}

#[derive(Default, Deserialize, JsonSchema)]
pub struct OidcStartQuery {
    /// Where to go afterwards.
    #[serde(default)]
    pub next: String,
    /// `tokens` ends in a handoff to a script, instead of a session in cookies.
    #[serde(default, rename = "for")]
    pub purpose: String,
    /// Asks the provider for a fresh sign-in of the session's user.
    #[serde(default)]
    #[schemars(extend("type" = "boolean"))]
    pub reauthenticate: String,
    /// `select_account` asks the provider for its account chooser, and `login` for its sign-in form.
    #[serde(default)]
    pub prompt: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct SignedOutQuery {
    /// The value that was sent to the provider.
    #[serde(default)]
    pub state: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct OidcCallbackQuery {
    /// The value that was sent to the provider.
    pub state: String,
    /// Present unless the provider declined.
    #[serde(default)]
    pub code: String,
    /// Present if the provider declined.
    #[serde(default)]
    pub error: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct BackChannelLogoutForm {
    pub logout_token: String,
}
