//! Writes the log to standard error, off the threads that serve requests.

use std::io::{IsTerminal, stderr};

use tracing::{Level, Metadata};
use tracing_appender::non_blocking::{ErrorCounter, NonBlocking, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::{Layer, filter::Targets, fmt, prelude::*};

use crate::config::{Log, LogLevel};

/// The target of the lines that a client can cause at will: requests and their refusals.
pub const REQUEST: &str = "request";

const QUEUED_LINES: usize = 8192;

/// Dropping it writes what is still queued.
pub struct Logs {
    dropped: ErrorCounter,
    _writers: [WorkerGuard; 2],
}

/// Lines about requests are dropped when the log cannot keep up. They cannot crowd out the others, which wait.
struct Queues {
    requests: NonBlocking,
    others: NonBlocking,
}

impl Logs {
    pub fn start(settings: &Log) -> Self {
        let queue = |lossy| {
            NonBlockingBuilder::default()
                .buffered_lines_limit(QUEUED_LINES)
                .lossy(lossy)
                .thread_name("log")
                .finish(stderr())
        };
        let ((requests, first), (others, second)) = (queue(true), queue(false));
        let dropped = requests.error_counter();
        let layer = fmt::layer().with_writer(Queues { requests, others });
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
        let ours = Targets::new().with_targets([("doorkeeper", level), (REQUEST, level), ("audit", Level::INFO)]);
        // This fails only if there already is a subscriber, which then gets the lines.
        let _ = tracing_subscriber::registry().with(layer).with(ours).try_init();
        Self { dropped, _writers: [first, second] }
    }

    /// Counts the lines about requests that were dropped.
    pub fn dropped(&self) -> ErrorCounter {
        self.dropped.clone()
    }
}

impl fmt::MakeWriter<'_> for Queues {
    type Writer = NonBlocking;

    fn make_writer(&self) -> NonBlocking {
        self.others.clone()
    }

    fn make_writer_for(&self, line: &Metadata) -> NonBlocking {
        if line.target() == REQUEST { self.requests.clone() } else { self.others.clone() }
    }
}
