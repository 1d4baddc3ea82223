//! The account pages, on which users look after their devices, password, second factor and API keys.

mod api_keys;
mod devices;
mod overview;
mod reauthentication;
mod second_factor;

pub(super) use overview::overview;
pub(super) use reauthentication::{after_step_up, reauthenticate};
pub(super) use second_factor::enrol;
