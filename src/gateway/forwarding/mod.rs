//! Turns an admitted request into the one that the backend gets.

mod extra_headers;
pub mod outgoing;
pub mod prefix;
mod upload;

pub use upload::checked_upload;
