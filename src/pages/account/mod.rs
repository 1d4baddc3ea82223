//! The account pages, on which users find their applications, and look after their devices and credentials.

mod api_keys;
mod apps;
mod devices;
mod navigation;
mod overview;
mod passkeys;
mod reauthentication;
mod second_factor;
mod step_up;

pub(super) use apps::apps;
pub(super) use devices::device_title;
pub(super) use navigation::Navigation;
pub(super) use overview::overview;
pub(super) use passkeys::change_passkeys;
pub(super) use reauthentication::{after_step_up, reauthenticate};
pub(super) use second_factor::enrol;
