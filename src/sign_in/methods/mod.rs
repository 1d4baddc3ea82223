//! The ways to sign in, one module each.

pub mod oidc;
pub mod password;
