//! Logs, metrics and the clock.

pub(crate) mod audit;
pub(crate) mod audit_queue;
pub mod clock;
pub(crate) mod exposition;
pub(crate) mod histogram;
pub(crate) mod log_queue;
pub(crate) mod logs;
pub(crate) mod metrics;
pub(crate) mod sign_ins;
