//! What users do with their own account: register, change the password, and set up two-factor authentication.

mod new_password;
mod password_change;
mod registration;
mod services;
mod two_factor;

pub use new_password::NewPassword;
pub use registration::NewRegistration;
pub use services::AccountServices;
pub use two_factor::{Enrolment, FactorStatus};
