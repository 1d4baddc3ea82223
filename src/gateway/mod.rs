//! The pipeline that every request goes through. `pipeline.rs` shows it from top to bottom.
//!
//! | step | module |
//! |---|---|
//! | read who is asking | `request` |
//! | answer for ourselves | `forward_auth`, `own_routes`, `oauth_resource` |
//! | pick the route, authenticate, authorize | `admission` |
//! | send the request to a backend | `forwarding` |
//! | answer the client | `response` |
//! | close a stream that may no longer stay open | `streams` |
//!
//! The steps share `exchange`, which is what is known about one request, `state`, which is what outlives a request, and
//! `identity`, which is the caller and the headers that name them.

mod admission;
mod dry_run;
mod exchange;
mod explain;
mod forward_auth;
mod forwarding;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod identity;
mod oauth_resource;
mod own_routes;
mod pipeline;
mod request;
mod response;
mod state;
mod streams;

pub use dry_run::DryRun;
pub use explain::{Sender, TrialRequest};
pub use own_routes::own_paths;
pub use request::ClientConnection;
pub use response::Body;
pub use state::{Gateway, Plan, Shared};
