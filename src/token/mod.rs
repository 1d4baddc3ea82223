//! Keys, claims, signing and verifying. Knows nothing of HTTP.

mod cache;
mod claims;
mod error;
pub mod key_files;
mod key_pair;
mod keys;
pub mod random;
mod session_id;
mod verify;

pub use cache::TokenCache;
pub use claims::{Claims, TokenType, amr};
pub use error::TokenError;
pub use key_pair::KeyKind;
pub use keys::Keys;
pub use session_id::SessionId;
pub use verify::named_issuer;

#[cfg(test)]
mod tests;
