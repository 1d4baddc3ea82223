//! Tells the operator what a store did unasked, such as creating a database.

use std::{
    fmt::Arguments,
    io::{Write, stderr},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

static IS_COMMAND: AtomicBool = AtomicBool::new(false);

/// Sends these notices to standard error. A command may have no log, and its standard output is its result.
pub fn use_standard_error() {
    IS_COMMAND.store(true, Relaxed);
}

pub(super) fn tell_operator(what: Arguments) {
    match IS_COMMAND.load(Relaxed) {
        true => drop(writeln!(stderr(), "note: {what}")),
        false => tracing::info!("{what}"),
    }
}

pub(super) fn warn_operator(what: Arguments) {
    match IS_COMMAND.load(Relaxed) {
        true => drop(writeln!(stderr(), "warning: {what}")),
        false => tracing::warn!("{what}"),
    }
}
