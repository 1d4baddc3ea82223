//! The error that an operator reads.

use std::fmt::Display;

use super::key_path::is_within;

/// Something the operator has to put right: where it is, then what is wrong and how to fix it.
#[derive(Debug, Clone, PartialEq, Eq, Hash, serde::Serialize, thiserror::Error)]
#[error("{place}: {message}")]
pub struct Problem {
    /// A file with its line, a variable, a flag or a setting.
    pub place: String,
    /// The value that it is about, such as `routes[2].roles`. The message begins with it.
    pub key: Option<String>,
    pub message: String,
}

impl Problem {
    pub fn new(place: impl Display, message: impl Display) -> Self {
        Self { place: place.to_string(), key: None, message: message.to_string() }
    }

    /// Fails with the first of `problems`, if there is any. For callers that cannot go on after a problem.
    pub fn first_or<T>((value, problems): (T, Vec<Self>)) -> Result<T, Self> {
        problems.into_iter().next().map_or(Ok(value), Err)
    }

    /// Whether it is about `key`, or a part of it.
    pub fn touches(&self, key: &str) -> bool {
        self.key.as_deref().is_some_and(|own| is_within(own, key))
    }
}
