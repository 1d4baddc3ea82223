//! What went wrong with the form that a person sent, and where its page shows that.

use http::StatusCode;

/// All that a user is told about a bad credential, and the input that it stands beside.
#[derive(Clone, Copy)]
pub(super) struct IfRefused {
    pub field: &'static str,
    pub message: &'static str,
}

pub(super) struct FormError {
    pub status: StatusCode,
    /// The input that the error is about, or an empty text.
    pub field: String,
    pub text: String,
    pub retry_after: Option<u64>,
    /// Present if the person cannot put the error right by correcting the form, and so may have to ask for help.
    pub request_id: Option<String>,
}

impl IfRefused {
    pub const WRONG_PASSWORD: Self = Self { field: "password", message: "refused-password" };
    pub const WRONG_LOGIN: Self = Self { field: "password", message: "refused-login" };
    pub const BAD_PASSKEY: Self = Self { field: "", message: "refused-passkey" };
    pub const EXPIRED_SIGN_IN: Self = Self { field: "", message: "refused-ticket" };
    pub const OTHER: Self = Self { field: "", message: "refused-other" };
}

impl FormError {
    pub fn is_beside(&self, field: &str) -> bool {
        self.field == field
    }

    /// Whether it is about one of these inputs, whose names are parted by spaces.
    pub fn is_about(&self, fields: &str) -> bool {
        fields.split_whitespace().any(|field| field == self.field)
    }
}
