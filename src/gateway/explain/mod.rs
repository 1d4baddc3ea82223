//! Tells what would become of a request, for `doorkeeper explain` and for the admin console.

mod report;
mod request;
mod running;

pub use report::{Explanation, Sender};
pub use request::TrialRequest;
