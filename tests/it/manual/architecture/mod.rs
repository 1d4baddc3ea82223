//! The source has the structure that docs/architecture.md describes.

mod circles;
mod order;
mod reader;
mod source;
mod type_names;
