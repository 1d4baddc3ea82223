//! What a store reports about its memory.

use super::Finding;

pub struct MemoryReport {
    pub eviction: Eviction,
    /// What to do about it, if it is full.
    pub full: Option<&'static str>,
}

/// Whether the store deletes data when it is full, with the message for the operator.
#[derive(PartialEq)]
pub enum Eviction {
    Never,
    WhenFull(String),
    Unknown(String),
}

impl Eviction {
    pub fn finding(self) -> Option<Finding> {
        match self {
            Self::Never => None,
            Self::WhenFull(message) => Some(Finding::Error(message)),
            Self::Unknown(message) => Some(Finding::Warning(message)),
        }
    }
}
