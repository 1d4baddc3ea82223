//! What users do with their own account: register, follow a link, and look after their password and other credentials.

mod extra_fields;
mod links;
mod new_password;
mod passkeys;
mod password_change;
mod registration;
mod services;
mod two_factor;

pub use links::{FIRST_LOGIN, IssuedLink, LinkIssuer, LinkOutcome, ValidLink};
pub use new_password::NewPassword;
pub use passkeys::{OwnPasskeys, PasskeyName};
pub use registration::{NewRegistration, Registered};
pub use services::{AccountParts, AccountServices};
pub use two_factor::{Enrolment, FactorStatus};
