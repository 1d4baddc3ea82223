//! What OpenID Connect and GitHub share: OAuth's authorization code flow, with PKCE.

mod attempt;
mod error_response;
mod failure;
mod form;
mod sign_in;
mod without_passwords;

pub use attempt::{Attempt, Callback};
pub use error_response::OAuthError;
pub use failure::Failure;
pub use form::{FORM, form, form_encoded};
pub use sign_in::{SignIn, SsoPrompt};

pub(super) use without_passwords::without_passwords;
