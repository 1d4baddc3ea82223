//! Layered loading into checked, typed settings.

mod collect_errors;
mod document;
mod effects;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod key_path;
mod layers;
mod lenient;
mod origins;
mod problem;
mod schema;
mod settings;
mod syntax;
mod text;
mod validation;
mod values;

pub use document::Document;
pub use layers::Sources;
pub use problem::Problem;
pub use schema::json_schema;
pub use settings::*;
pub use syntax::FENCE_FIX;
pub use text::read_text;
pub use values::{Secret, Size, Span};
