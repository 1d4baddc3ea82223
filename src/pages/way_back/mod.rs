//! What it takes to bring a person back to exactly where they were, beyond the `next` parameter.

mod destinations;
mod fragment;

pub(super) use destinations::{Destination, Destinations};
pub(super) use fragment::{FRAGMENT_SCRIPT, LinkButton};
