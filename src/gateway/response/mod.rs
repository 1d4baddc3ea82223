//! The last step: what goes back to the client.

mod body;
mod browser;
mod dry_run;
pub mod respond;

pub use body::Body;
pub use browser::BrowserExtras;
pub use dry_run::{DryRunOutcome, Forwarded};
