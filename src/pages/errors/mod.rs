//! The error pages, which a person sees in place of a plain refusal.

mod page;
mod refusal;
mod text;

pub use refusal::RefusedBy;
pub(super) use refusal::SECOND_FACTOR;
pub(super) use text::ErrorText;
