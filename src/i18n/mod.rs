//! The texts of the pages and the mails, in the user's language. They are written in Fluent.

mod built_in;
mod catalog;
mod custom;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod language;
#[cfg(test)]
mod tests;
mod time;

pub use catalog::Catalog;
pub use language::{Argument, Language, Text};
