//! One-time links: invitations, password resets and the verification of an email address.

mod forgotten;
mod issuer;
mod new_accounts;
mod reset;
mod reset_target;
mod validation;

pub(super) use forgotten::ForgottenPasswords;
pub use issuer::{IssuedLink, LinkIssuer};
pub use validation::{FIRST_LOGIN, LinkOutcome, Links, ValidLink};
