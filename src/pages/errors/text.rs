//! What the error pages say: what happened, and what the person can do about it.

use http::StatusCode;

/// Names the messages `error-NAME-title` and `error-NAME-body`.
#[derive(Clone, Copy)]
pub(in crate::pages) struct ErrorText(pub &'static str);

impl ErrorText {
    pub const FOREIGN_ORIGIN: Self = Self("foreign-origin");
    pub const REGISTRATION_CLOSED: Self = Self("registration-closed");
    pub const NOT_SENT: Self = Self("not-sent");
    pub const NOT_SENT_UNCONFIRMED: Self = Self("not-sent-unconfirmed");
    pub const NOT_CONFIRMED_BY_PROVIDER: Self = Self("not-confirmed");
    pub const COOKIES_WITHHELD: Self = Self("cookies-withheld");

    /// The text for an error of which only the status is known.
    pub fn for_status(status: StatusCode) -> Self {
        Self(match status.as_u16() {
            401 => "401",
            403 => "403",
            404 => "404",
            405 => "405",
            408 => "408",
            413 => "413",
            429 => "429",
            431 => "431",
            502 => "502",
            504 => "504",
            500.. => "503",
            _ => "400",
        })
    }

    /// The id of the message for its `title` or its `body`.
    pub fn id(self, part: &str) -> String {
        format!("error-{}-{part}", self.0)
    }
}
