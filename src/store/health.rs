//! What is risky about the stores, by the settings and while running.

use crate::config::{Problem, Settings};

/// For the start and for `check`. It connects to nothing.
pub fn warnings(settings: &Settings) -> Vec<Problem> {
    super::sql::warnings(settings)
}
