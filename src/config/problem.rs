//! The error that an operator reads.

use std::fmt::Display;

/// Something the operator has to put right: where it is, then what is wrong and how to fix it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {message}")]
pub struct Problem {
    /// A file with its line, a variable, a flag or a setting.
    pub place: String,
    pub message: String,
}

impl Problem {
    pub fn new(place: impl Display, message: impl Display) -> Self {
        Self { place: place.to_string(), message: message.to_string() }
    }
}
