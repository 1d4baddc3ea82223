//! Two-factor authentication with an authenticator app (TOTP) and recovery codes.

pub mod codes;
mod tickets;
mod verifier;

pub(super) use tickets::Tickets;
pub use verifier::Totp;
