//! Brute-force protection: limits on failed logins, wrong codes, registrations and renewals.
//!
//! The counts are kept in the store, so that all gateways share them.

mod known_clients;
mod limits;
mod passwords;
mod queues;

pub use known_clients::KNOWN_FOR;
pub use limits::{Throttler, network, within_limit};
pub use passwords::CheckOutcome;
