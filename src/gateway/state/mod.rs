//! What outlives a request: the plan that the settings give, and what each worker keeps for it.

mod forward_auth_paths;
mod plan;
mod worker;

pub use forward_auth_paths::{ForwardAuthDialect, ForwardAuthPaths};
pub use plan::Plan;
pub use worker::{Gateway, Shared, View};
