//! Writes a command's output.

use std::io::{Write, stdout};

use crate::config::Problem;

/// It is not an error if the reader stops early, as `head` does.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Problem> {
    match stdout().write_all(text.as_ref()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(Problem::new("standard output", error)),
        _ => Ok(()),
    }
}
