//! Why a sign-in at a provider does not succeed.

use crate::{
    token::TokenError,
    users::{
        Unavailable,
        external::{explained::Explained, jwks::Rejection},
    },
};

/// Why a sign-in did not succeed. The text is for the log.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// The callback does not answer this browser's attempt, or came too late. The user may start again.
    #[error("the callback {0}")]
    Callback(&'static str),
    /// The provider, or the user there, said no. It holds OAuth's error code.
    #[error("the provider declined: {0}")]
    Declined(String),
    #[error("the ID token was refused: {0}")]
    Token(#[from] TokenError),
    /// The client gets 403.
    #[error("{uid} meets no rule under `allow`")]
    NotAllowed { uid: String },
    /// The client gets 503.
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
}

impl From<Rejection> for Failure {
    fn from(rejection: Rejection) -> Self {
        match rejection {
            Rejection::Token(error) => error.into(),
            Rejection::NotAllowed { uid } => Self::NotAllowed { uid },
            Rejection::Unavailable(error) => error.into(),
        }
    }
}

impl From<Unavailable> for Explained<Failure> {
    fn from(unavailable: Unavailable) -> Self {
        Self::plain(unavailable)
    }
}

impl From<Explained<TokenError>> for Explained<Failure> {
    fn from(refused: Explained<TokenError>) -> Self {
        refused.widen()
    }
}
