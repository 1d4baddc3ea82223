//! The audit events in the store: writing them, deleting the old ones, and searching them.

mod search;
mod writer;

pub use search::{AuditPage, AuditSearch};
pub use writer::AuditTrail;
