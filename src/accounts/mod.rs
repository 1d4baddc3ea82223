//! What users do with their own account: register, change the password, and set up two-factor authentication.

mod new_password;
mod password_change;
mod registration;
mod two_factor;

pub use new_password::NewPassword;
pub use password_change::PasswordChanges;
pub use registration::{NewRegistration, Registrations};
pub use two_factor::{Enrolment, FactorStatus, TwoFactor};
