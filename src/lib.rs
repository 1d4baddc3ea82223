//! doorkeeper, an authentication gateway.
//!
//! The product's interface is its command line, settings, routes and headers. This library exists for the binary
//! and its tests; `docs/architecture.md` describes the modules.

mod access;
mod api;
pub mod cli;
pub mod config;
mod disk;
#[cfg(any(test, feature = "fuzzing"))]
pub mod fuzz;
mod gateway;
mod pages;
pub mod pem;
mod pool;
mod proxy;
mod server;
mod session;
pub mod store;
pub mod telemetry;
pub mod token;
mod trust;
mod uid;
pub mod users;

pub use access::RouteTable;
pub use gateway::own_paths;
