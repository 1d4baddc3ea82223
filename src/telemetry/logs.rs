//! Writes the log to standard error, off the threads that serve requests.

use std::{
    error::Error,
    io::{IsTerminal, stderr},
};

use http::{HeaderName, HeaderValue};
use tracing::{Level, Metadata};
use tracing_subscriber::{Layer, filter::Targets, fmt, prelude::*};

use super::{
    audit::AUDIT,
    audit_queue::AuditCapture,
    log_queue::{DROPPED_AUDIT_EVENTS, DROPPED_LINES, Entrance, LogQueue},
};
use crate::config::{Log, LogLevel};

/// The target of the lines that a client can cause at will: requests and their refusals.
pub const REQUEST: &str = "request";
/// The target of the warnings about settings. They are logged at every level, since each may be of a guard that is off.
pub const SETTINGS: &str = "doorkeeper::settings";

pub const TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");

/// How much may be waiting before a line is dropped. Lines that any client can cause are dropped first.
const ROOM_FOR_REQUESTS: usize = 2 << 20;
const ROOM_FOR_FAILURES: usize = 8 << 20;
const ROOM_FOR_THE_REST: usize = 32 << 20;

/// Dropping it writes what is still queued.
pub struct Logs(LogQueue);

impl Logs {
    pub fn start(settings: &Log) -> Self {
        let queue = LogQueue::start();
        let layer = fmt::layer().with_writer(queue.clone());
        let layer = match settings.pretty {
            true => layer.with_ansi(stderr().is_terminal()).boxed(),
            false => layer.json().flatten_event(true).boxed(),
        };
        let level = match settings.level {
            LogLevel::Error => Level::ERROR,
            LogLevel::Warn => Level::WARN,
            LogLevel::Info => Level::INFO,
            LogLevel::Debug => Level::DEBUG,
        };
        // Libraries stay out of the log: they would write statements, headers and URLs.
        let ours = Targets::new().with_targets([
            ("doorkeeper", level),
            (REQUEST, level),
            (SETTINGS, Level::WARN),
            (AUDIT, Level::INFO),
        ]);
        // This fails only if there already is a subscriber, which then gets the lines.
        let _ = tracing_subscriber::registry().with(layer).with(AuditCapture).with(ours).try_init();
        Self(queue)
    }
}

impl Drop for Logs {
    fn drop(&mut self) {
        self.0.flush();
    }
}

impl<'a> fmt::MakeWriter<'a> for LogQueue {
    type Writer = Entrance<'a>;

    fn make_writer(&'a self) -> Entrance<'a> {
        Entrance { queue: self, room: ROOM_FOR_THE_REST, dropped: &DROPPED_LINES }
    }

    fn make_writer_for(&'a self, line: &Metadata) -> Entrance<'a> {
        let (room, dropped) = match line.target() {
            REQUEST => (ROOM_FOR_REQUESTS, &DROPPED_LINES),
            AUDIT if line.fields().field("reason").is_some() => (ROOM_FOR_FAILURES, &DROPPED_AUDIT_EVENTS),
            AUDIT => (ROOM_FOR_THE_REST, &DROPPED_AUDIT_EVENTS),
            _ => return self.make_writer(),
        };
        Entrance { queue: self, room, dropped }
    }
}

/// The trace id in a `traceparent` header, if it is well-formed.
pub fn trace_id(traceparent: Option<&HeaderValue>) -> Option<&str> {
    let id = traceparent?.to_str().ok()?.split('-').nth(1)?;
    (id.len() == 32 && id.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(id)
}

/// An error with its causes, since the text of one from hyper names only the kind.
pub fn with_causes(error: &(dyn Error + 'static)) -> String {
    let causes = std::iter::successors(Some(error), |&error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
