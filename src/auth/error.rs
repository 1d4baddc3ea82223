//! Why an identity service refused a request.

use std::fmt::Display;

use http::StatusCode;

use crate::{
    config::Problem,
    pool::Busy,
    store::StoreError,
    token::TokenError,
    users::{Unavailable, edit::UpdateError},
};

pub type AuthResult<T> = Result<T, AuthError>;

/// How often a step starts over when another change to the same user or session gets in its way. After that it fails
/// with [`AuthError::contended`].
pub const TRIES: usize = 5;

const REPLACED_TOKEN: &str = "the login token was replaced";

/// The text is for the log and the command line. `api` and `pages` decide how much of it a client sees.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum AuthError {
    #[error("{field} {message}")]
    Invalid { field: String, message: String },
    /// The credential is wrong, expired or revoked.
    #[error("{0}")]
    Refused(String),
    /// The password was right, and the user also needs a code.
    #[error("this user has a second factor: send its code as `otp`")]
    CodeRequired,
    #[error("the code is wrong, or was used before")]
    WrongCode,
    /// The state of the account rules the request out. The user may see the text.
    #[error("{0}")]
    Conflict(&'static str),
    #[error("the caller may not do that")]
    Forbidden,
    #[error("this needs a sign-in with a second factor")]
    SecondFactorRequired,
    #[error("this needs a sign-in or a re-authentication within the last {max_age} seconds")]
    ReauthenticationRequired { max_age: u64 },
    #[error("a browser's token is not taken from a header here, since `auth.admin.forwardedTokens` is off")]
    ForwardedToken,
    #[error("the client's address is not in `auth.admin.networks`, or a proxy hides it")]
    WrongNetwork,
    #[error("registration is closed")]
    Closed,
    #[error("there is no such {0}")]
    NotFound(&'static str),
    #[error("that {0} is taken")]
    Taken(&'static str),
    /// The user is kept where the gateway cannot write.
    #[error("{0}")]
    Unchangeable(String),
    #[error("too many attempts")]
    Throttled { retry_after: u64 },
    /// Nothing is known about the credential, so the client must keep it.
    #[error("{0}")]
    Unavailable(String),
}

impl AuthError {
    pub fn invalid(field: &str, message: impl Display) -> Self {
        Self::Invalid { field: field.into(), message: message.to_string() }
    }

    pub fn refused(reason: impl Display) -> Self {
        Self::Refused(reason.to_string())
    }

    pub fn unavailable(reason: impl Display) -> Self {
        Self::Unavailable(reason.to_string())
    }

    pub fn ended() -> Self {
        Self::refused("the session has ended")
    }

    pub fn replaced_token() -> Self {
        Self::refused(REPLACED_TOKEN)
    }

    /// The session lives on under a newer login token, which the browser may have by now.
    pub fn is_replaced_token(&self) -> bool {
        matches!(self, Self::Refused(reason) if reason == REPLACED_TOKEN)
    }

    pub fn no_user() -> Self {
        Self::refused("the user was removed or disabled")
    }

    /// A step has started over as often as it may.
    pub fn contended() -> Self {
        Self::unavailable("the user or the session keeps changing")
    }

    pub fn is_unavailable(&self) -> bool {
        matches!(self, Self::Unavailable(_))
    }

    pub fn status(&self) -> StatusCode {
        match self {
            Self::Invalid { .. } => StatusCode::BAD_REQUEST,
            Self::Refused(_) | Self::CodeRequired | Self::WrongCode | Self::ReauthenticationRequired { .. } => {
                StatusCode::UNAUTHORIZED
            }
            Self::Forbidden | Self::SecondFactorRequired | Self::ForwardedToken | Self::WrongNetwork | Self::Closed => {
                StatusCode::FORBIDDEN
            }
            Self::NotFound(_) => StatusCode::NOT_FOUND,
            Self::Conflict(_) | Self::Taken(_) | Self::Unchangeable(_) => StatusCode::CONFLICT,
            Self::Throttled { .. } => StatusCode::TOO_MANY_REQUESTS,
            Self::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        }
    }
}

impl From<StoreError> for AuthError {
    fn from(error: StoreError) -> Self {
        Self::unavailable(error)
    }
}

impl From<Busy> for AuthError {
    fn from(busy: Busy) -> Self {
        Self::unavailable(busy)
    }
}

impl From<Unavailable> for AuthError {
    fn from(error: Unavailable) -> Self {
        Self::unavailable(error)
    }
}

impl From<TokenError> for AuthError {
    fn from(error: TokenError) -> Self {
        Self::refused(error)
    }
}

impl From<UpdateError> for AuthError {
    fn from(error: UpdateError) -> Self {
        match error {
            UpdateError::Outdated => Self::Conflict("the user was changed meanwhile"),
            UpdateError::Refused(problem) => problem.into(),
        }
    }
}

/// A problem arises only from an edit of the users file.
impl From<Problem> for AuthError {
    fn from(problem: Problem) -> Self {
        Self::Unchangeable(problem.to_string())
    }
}
