//! doorkeeper, an authentication gateway.
//!
//! The product's interface is its command line, settings, routes and headers. This library exists for the binary
//! and its tests; `docs/architecture.md` describes the modules.

mod access;
mod accounts;
mod acme;
mod admin;
mod api;
mod api_keys;
mod audit_trail;
mod auth;
pub mod cli;
pub mod config;
mod directory;
mod disk;
#[cfg(any(test, feature = "fuzzing"))]
pub mod fuzz;
mod gateway;
mod i18n;
mod mail;
mod outbound;
mod own_routes;
mod pages;
pub mod pem;
mod pool;
mod proxy;
mod revocation;
mod server;
mod services;
mod session;
mod sign_in;
pub mod store;
pub mod telemetry;
mod throttle;
pub mod token;
mod trust;
mod uid;
pub mod users;
mod web;

pub use access::RouteTable;
pub use gateway::own_paths;
