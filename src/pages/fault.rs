//! Tells a person what went wrong with the form that they sent.

use http::StatusCode;

use super::{
    Visit,
    words::{count, label},
};
use crate::session::SessionError;

pub(super) struct Fault {
    pub status: StatusCode,
    /// The input to blame, or nothing.
    pub field: String,
    pub text: String,
    pub retry_after: Option<u64>,
}

impl Fault {
    /// `if_refused` is all that is told of a credential that is no good.
    pub fn new(visit: &Visit, error: &SessionError, if_refused: &str) -> Self {
        let (field, text) = match error {
            SessionError::Invalid { field, message } => (field.as_str(), format!("{} {message}.", label(field))),
            SessionError::Taken(field) => (*field, format!("That {field} is already in use.")),
            SessionError::WrongCode => ("otp", "That code is wrong, or was already used.".into()),
            SessionError::Conflict(reason) => ("", format!("That cannot be done: {reason}.")),
            SessionError::NotFound(thing) => ("", format!("That {thing} no longer exists.")),
            SessionError::Unchangeable(_) => {
                ("", "That cannot be changed here. Ask whoever manages your account.".into())
            }
            SessionError::Unavailable(_) => ("", "The service is unavailable just now. Try again in a moment.".into()),
            SessionError::Throttled { retry_after } => {
                ("", format!("Too many attempts. Try again in {}.", count(retry_after.div_ceil(60).max(1), "minute")))
            }
            _ => ("", if_refused.into()),
        };
        let retry_after = if let SessionError::Throttled { retry_after } = error { Some(*retry_after) } else { None };
        Self { status: visit.report(error), field: field.into(), text, retry_after }
    }
}
