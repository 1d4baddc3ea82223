//! Tells a person what went wrong with the form that they sent.

use http::StatusCode;

use super::words::{count, label};
use crate::auth::AuthError;

pub(super) const WRONG_PASSWORD: &str = "That is not your current password.";

pub(super) struct FormError {
    pub status: StatusCode,
    /// The input that the error is about, or an empty text.
    pub field: String,
    pub text: String,
    pub retry_after: Option<u64>,
    /// Present if the person cannot put the error right by correcting the form, and so may have to ask for help.
    pub request_id: Option<String>,
}

impl FormError {
    /// `if_refused` is all that the user is told about a bad credential.
    pub fn new(request_id: &str, status: StatusCode, error: &AuthError, if_refused: &str) -> Self {
        let (field, text) = match error {
            AuthError::Invalid { field, message } => (field.as_str(), format!("{} {message}.", label(field))),
            AuthError::Taken(field) => (*field, format!("That {field} is already in use.")),
            AuthError::WrongCode => ("otp", "That code is wrong, or was already used.".into()),
            AuthError::Conflict(reason) => ("", format!("That cannot be done: {reason}.")),
            AuthError::NotFound(thing) => ("", format!("That {thing} no longer exists.")),
            AuthError::Unchangeable(_) => ("", "That cannot be changed here. Ask whoever manages your account.".into()),
            AuthError::Unavailable(_) => ("", "The service is unavailable just now. Try again in a moment.".into()),
            AuthError::Throttled { retry_after } => {
                ("", format!("Too many attempts. Try again in {}.", count(retry_after.div_ceil(60).max(1), "minute")))
            }
            _ => ("", if_refused.into()),
        };
        let retry_after = if let AuthError::Throttled { retry_after } = error { Some(*retry_after) } else { None };
        let needs_help =
            retry_after.is_some() || matches!(error, AuthError::Unavailable(_) | AuthError::Unchangeable(_));
        Self { status, field: field.into(), text, retry_after, request_id: needs_help.then(|| request_id.into()) }
    }
}
