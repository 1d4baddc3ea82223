//! Settings for the audit events that the store keeps.

use super::macros::section;
use crate::config::Span;

section! {
    /// The audit events that the store keeps for the admin console. The log gets every event, whatever is set here.
    Audit {
        /// How long an event is kept. 0 keeps none.
        keep: Span = Span::from_secs(90 * 86_400),
        /// Past this many events, the oldest are deleted early.
        max_events: u64 = 1_000_000,
    }
}
