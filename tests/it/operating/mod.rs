//! Running the gateway: its settings, limits, reloads, its end, and what it reports.

mod drain;
mod limits;
mod ops;
mod reload;
pub mod settings;
