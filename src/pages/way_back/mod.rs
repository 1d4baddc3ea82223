//! What it takes to bring a person back to exactly where they were, beyond the `next` parameter.

mod fragment;
mod return_urls;

pub(super) use fragment::{FRAGMENT_SCRIPT, LinkButton};
pub(super) use return_urls::{ReturnUrl, ReturnUrls};
