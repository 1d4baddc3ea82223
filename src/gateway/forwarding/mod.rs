//! Turns an admitted request into the one that the backend gets.

mod extra_headers;
pub mod outgoing;
mod prefix;
pub mod redirects;
mod upload;

pub use upload::checked_upload;
