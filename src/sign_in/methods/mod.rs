//! The ways to sign in, one module each.

pub mod oidc;
pub mod passkey;
pub mod password;
