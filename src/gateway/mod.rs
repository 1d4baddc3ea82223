//! The pipeline that every request goes through. `pipeline.rs` shows it from top to bottom.

mod admission;
mod api_keys;
mod arrival;
mod assertions;
mod body;
mod browser;
mod caller;
mod credential;
mod cutoff;
mod exchange;
mod forward_auth;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod header_faults;
mod identity_headers;
mod outgoing;
mod outside_tokens;
mod own_routes;
mod pipeline;
mod plan;
mod prefix;
mod readmission;
mod rehearsal;
mod reserved_headers;
mod respond;
mod upload;
mod worker_state;

pub use arrival::Client;
pub use body::Body;
pub use own_routes::own_paths;
pub use plan::Plan;
pub use rehearsal::{Forwarded, Outcome, Rehearsal};
pub use worker_state::{Gateway, Shared};
