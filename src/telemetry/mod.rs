//! Logs, metrics and the clock.

pub mod clock;
pub mod exposition;
pub mod histogram;
pub mod log_queue;
pub mod logs;
pub mod metrics;
pub mod sign_ins;
