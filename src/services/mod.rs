//! Builds the identity services and owns them: for a gateway, for a command, or for a dry run.

mod command;
mod dry_run;
#[cfg(debug_assertions)]
pub mod failpoints;
mod first_admin;
mod foundation;
mod gateway;
mod reload;
mod sweep;
#[cfg(test)]
mod tests;

pub use command::CommandServices;
pub use dry_run::DryRunServices;
pub use first_admin::FirstAdmin;
pub use gateway::Services;
