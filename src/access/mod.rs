//! The route table, the readings of a request, and the decision. Proxying and forward-auth share all of it.

mod admin_hosts;
mod allow;
pub mod cookies;
mod cors;
mod decision;
mod destination;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod header_name;
mod host;
mod index;
mod max_age;
mod method;
mod mistakes;
mod networks;
pub mod origin;
mod overlap;
mod path;
mod pattern;
mod rate_limit;
mod refusal;
mod route;
mod subtree;
mod table;

pub use admin_hosts::AdminHosts;
pub use allow::NotAllowed;
pub use cors::{CorsPolicy, preflight_method};
pub use decision::{NetworkPermit, Permit, authorize, check_csrf};
pub use destination::{DESTINATION, Destination};
pub use header_name::dashed;
pub use host::{read_host, read_host_pattern};
pub use max_age::check_max_age;
pub use method::overriding_methods;
pub use networks::{AddressKind, ClientAddress, WrongNetwork};
pub use rate_limit::RateLimiter;
pub use refusal::Refusal;
pub use route::CheckedRoute;
pub use table::{Question, RouteTable};
