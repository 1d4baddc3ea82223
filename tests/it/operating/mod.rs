//! Running the gateway: its settings, limits, reloads, its end, and what it reports.

mod audit;
mod drain;
mod limits;
mod log;
mod ops;
mod reload;
pub mod settings;
