//! Carries lines to the thread that writes them. Whoever logs never waits, whatever reads the log.

use std::{
    io::{self, Write, stderr},
    sync::{
        Arc,
        atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
        mpsc::{self, Receiver, Sender},
    },
    time::Duration,
};

use super::audit::AuditEvent;

/// For a last flush, when the reader has stalled.
const PATIENCE: Duration = Duration::from_secs(2);

pub static DROPPED_LINES: AtomicU64 = AtomicU64::new(0);
pub static DROPPED_AUDIT_EVENTS: AtomicU64 = AtomicU64::new(0);

#[derive(Clone)]
pub struct LogQueue {
    sender: Sender<LogMessage>,
    waiting_bytes: Arc<AtomicUsize>,
}

/// The way in for one line.
pub struct Entrance<'a> {
    pub queue: &'a LogQueue,
    /// The line is dropped if more than this is waiting.
    pub room: usize,
    pub dropped: &'static AtomicU64,
}

enum LogMessage {
    Line(Vec<u8>),
    /// Is dropped once all before it is written.
    Flush(Sender<()>),
}

impl LogQueue {
    pub fn start() -> Self {
        let ((sender, receiver), waiting_bytes) = (mpsc::channel(), Arc::<AtomicUsize>::default());
        let waiting = waiting_bytes.clone();
        // Without the thread, every line counts as dropped.
        let _ = std::thread::Builder::new().name("log".into()).spawn(move || write_all(&receiver, &waiting));
        Self { sender, waiting_bytes }
    }

    pub fn flush(&self) {
        let (sender, written) = mpsc::channel();
        let _ = self.sender.send(LogMessage::Flush(sender));
        let _ = written.recv_timeout(PATIENCE);
    }
}

impl Write for Entrance<'_> {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let LogQueue { sender, waiting_bytes } = self.queue;
        let has_room = waiting_bytes.fetch_add(line.len(), Relaxed) <= self.room;
        if !has_room || sender.send(LogMessage::Line(line.into())).is_err() {
            waiting_bytes.fetch_sub(line.len(), Relaxed);
            self.dropped.fetch_add(1, Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn write_all(receiver: &Receiver<LogMessage>, waiting_bytes: &AtomicUsize) {
    let mut reported = 0;
    for message in receiver {
        match message {
            // One write for each, since a pipe that others share keeps only short writes in one piece.
            LogMessage::Line(line) => {
                let _ = stderr().write_all(&line);
                waiting_bytes.fetch_sub(line.len(), Relaxed);
            }
            LogMessage::Flush(done) => drop(done),
        }
        let dropped = DROPPED_AUDIT_EVENTS.load(Relaxed);
        if dropped > reported && waiting_bytes.load(Relaxed) == 0 {
            AuditEvent::EventsDropped { count: dropped - reported }.record();
            reported = dropped;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_nobody_reading_a_line_is_dropped_past_its_room_and_leaves_room_for_graver_ones() {
        static DROPPED: AtomicU64 = AtomicU64::new(0);
        let (sender, receiver) = mpsc::channel();
        let queue = LogQueue { sender, waiting_bytes: Arc::default() };
        for room in [[25; 10], [65; 10]].concat() {
            Entrance { queue: &queue, room, dropped: &DROPPED }.write_all(b"ten bytes\n").unwrap();
        }
        assert_eq!((receiver.try_iter().count(), DROPPED.load(Relaxed)), (3 + 4, 13));
    }
}
