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
    /// With `credential`, as the ceremony's options gave it.
    #[serde(default)]
    pub ceremony: String,
    /// What a passkey's authenticator has answered, as JSON.
    #[serde(default)]
    pub credential: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct SignUpForm {
    pub email: String,
    /// With `auth.verifyEmail` it is not needed, since the link's page asks for it.
    #[serde(default)]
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
    pub ceremony: String,
    pub credential: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct ForgotForm {
    /// A login, or the email address of a user of the users file.
    pub login: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct LinkQuery {
    /// A form may also send it in its body.
    pub token: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct LinkForm {
    /// Only the link that makes the first admin takes one. By default, `admin`.
    #[serde(default)]
    pub login: String,
    /// The new password.
    #[serde(default)]
    pub password: Password,
    /// With `credential`, as the ceremony's options gave it.
    #[serde(default)]
    pub ceremony: String,
    /// What a passkey's authenticator has answered, as JSON.
    #[serde(default)]
    pub credential: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct PasskeyOptionsForm {
    /// The token of an invitation, to make a passkey. Without it, the ceremony proves having one.
    #[serde(default)]
    pub token: String,
}

#[derive(Deserialize, JsonSchema)]
pub struct PasskeyChangeQuery {
    /// `password` gives a password to an account that has only passkeys.
    #[schemars(extend("enum" = ["add", "rename", "remove", "password"]))]
    pub change: String,
    /// The passkey to rename or to remove.
    #[serde(default)]
    pub id: String,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PasskeyChangeForm {
    /// `create` if `credential` is the new passkey. Otherwise the form is a re-authentication.
    #[serde(default)]
    pub step: String,
    /// The passkey's name.
    #[serde(default)]
    pub name: String,
    #[serde(default)]
    pub new_password: Password,
    #[serde(default)]
    pub password: Password,
    #[serde(default)]
    pub otp: String,
    /// With `credential`, as the ceremony's options gave it.
    #[serde(default)]
    pub ceremony: String,
    /// What a passkey's authenticator has answered, as JSON.
    #[serde(default)]
    pub credential: String,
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
