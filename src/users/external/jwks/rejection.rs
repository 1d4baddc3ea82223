//! Why an external issuer's token is not accepted.

use crate::{
    token::TokenError,
    users::{Unavailable, external::explained::Explained},
};

/// Why an external issuer's token was not accepted.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Rejection {
    /// The client gets 401.
    #[error(transparent)]
    Token(#[from] TokenError),
    /// The token is sound. The client gets 403.
    #[error("{uid} meets no rule under `allow`")]
    NotAllowed { uid: String },
    /// The issuer's keys cannot be fetched. The client gets 503.
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
}

impl From<Unavailable> for Explained<Rejection> {
    fn from(unavailable: Unavailable) -> Self {
        Self::plain(unavailable)
    }
}

impl From<Explained<TokenError>> for Explained<Rejection> {
    fn from(refused: Explained<TokenError>) -> Self {
        refused.widen()
    }
}
