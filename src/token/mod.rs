//! Keys, claims, signing and verifying. This module does not deal with HTTP.

mod cache;
mod claims;
mod error;
pub(crate) mod key_files;
mod key_pair;
mod keys;
pub mod random;
mod session_id;
mod verify;

pub(crate) use cache::TokenCache;
pub(crate) use claims::{Claims, TokenType, amr};
pub use error::TokenError;
pub(crate) use key_pair::KeyKind;
pub(crate) use keys::Keys;
pub use session_id::SessionId;
pub(crate) use verify::{MAX_TOKEN_BYTES, named_issuer};

#[cfg(test)]
mod tests;
