//! Why a token is refused.

/// Why a token was refused. The message is meant for the log, and holds nothing from the token.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum TokenError {
    #[error("the token is not a JWT")]
    Malformed,
    #[error("the token is longer than 64 KiB")]
    TooLong,
    #[error("the token's algorithm is not that of a configured key")]
    WrongAlgorithm,
    #[error("the token names a key that is not known here")]
    UnknownKey,
    #[error("the token's signature is wrong")]
    BadSignature,
    #[error("the token lacks a required claim, or has one of the wrong type")]
    BadClaims,
    #[error("the token is from another issuer")]
    WrongIssuer,
    #[error("the token is for another audience")]
    WrongAudience,
    #[error("the token is of a type that does not count here")]
    WrongType,
    #[error("the token has no expiry")]
    NoExpiry,
    #[error("the token has expired")]
    Expired,
    #[error("the token is not valid yet")]
    NotYetValid,
}
