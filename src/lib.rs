//! doorkeeper, an authentication gateway.
//!
//! The product's interface is its command line, settings, routes and headers. This library exists for the binary
//! and its tests; `docs/architecture.md` describes the modules.

pub mod access;
pub mod api;
pub mod cli;
pub mod config;
pub mod disk;
#[cfg(any(test, feature = "fuzzing"))]
pub mod fuzz;
pub mod gateway;
pub mod pages;
pub mod pem;
pub mod pool;
pub mod proxy;
pub mod server;
pub mod session;
pub mod store;
pub mod telemetry;
pub mod token;
pub mod trust;
pub mod users;
