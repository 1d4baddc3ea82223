//! What OpenID Connect and GitHub share: OAuth's authorization code flow, with PKCE.

mod attempt;
mod error_response;
mod failure;
mod sign_in;
mod without_passwords;

pub use attempt::{Attempt, Callback};
pub use error_response::OAuthError;
pub use failure::Failure;
pub use sign_in::{SignIn, SsoPrompt};

pub(super) use without_passwords::without_passwords;

pub const FORM: &str = "application/x-www-form-urlencoded";

pub fn form<'a>(fields: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()
}
