//! Two-factor authentication with an authenticator app (TOTP) and recovery codes.

pub mod codes;
mod encryption;
mod tickets;
mod verifier;

pub use encryption::{OldStoreKey, Reencryption};
pub(super) use tickets::Tickets;
pub use verifier::Totp;
