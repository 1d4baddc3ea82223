//! Logs, metrics and the clock.

pub mod clock;
pub mod exposition;
pub mod logs;
pub mod metrics;
