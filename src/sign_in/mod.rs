//! Proves who someone is.
//!
//! A way to sign in is one module in [`methods`] that implements [`SignInMethod`]. It only says whether a credential is
//! right. [`SignInService`] runs it within the limits on guessing, asks for the second factor, writes the audit log, and
//! is the only holder of the right to open a session.

mod attempts;
mod flow;
mod key_owners;
mod method;
pub mod methods;
pub mod passkey;
mod reauthentication;
mod services;
pub mod totp;

pub use flow::{SignInService, SignInStep};
pub use key_owners::KeyOwners;
pub use method::SignInMethod;
pub use reauthentication::{Reauthenticated, Reauthenticator, require_recent};
pub use services::SignInServices;
