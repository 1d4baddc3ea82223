//! Tells the operator what a store did unasked, such as creating a database.

use std::{
    fmt::Arguments,
    io::{Write, stderr},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

static IS_COMMAND: AtomicBool = AtomicBool::new(false);

/// For a command, which may have no log, and whose standard output is its result.
pub fn use_standard_error() {
    IS_COMMAND.store(true, Relaxed);
}

pub(super) fn tell_operator(what: Arguments) {
    if IS_COMMAND.load(Relaxed) {
        let _ = writeln!(stderr(), "note: {what}");
    } else {
        tracing::info!("{what}");
    }
}
