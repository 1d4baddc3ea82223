//! Holds the audit events that are on their way to the store.
//!
//! Anyone can cause a failed sign-in, so a flood of them must neither fill the store nor push other events out of it.
//! Only so many failures are queued in each window. The log has them all.

use std::{
    collections::HashMap,
    fmt::Debug,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::sync::Notify;
use tracing::{
    Event, Subscriber,
    field::{Field, Visit},
};
use tracing_subscriber::{Layer, layer::Context};

use super::{audit::AUDIT, clock, metrics::lock};

const CAPACITY: usize = 10_000;
const MAX_VALUE_CHARS: usize = 1000;
const WINDOW: u64 = 900;
const FAILURES_PER_WINDOW: u32 = 500;
const FAILURES_PER_ADDRESS: u32 = 50;

/// Events that the store does not get, as failures past the limits or because the queue was full.
pub static NOT_STORED: AtomicU64 = AtomicU64::new(0);
/// `None` while no events are kept.
static QUEUE: Mutex<Option<AuditQueue>> = Mutex::new(None);
static ARRIVAL: Notify = Notify::const_new();

pub struct QueuedEvent {
    /// Since 1970.
    pub time: Duration,
    pub name: String,
    pub fields: Vec<(String, String)>,
}

/// Copies each line of the audit log into the queue, so that the two cannot differ.
pub(super) struct AuditCapture;

#[derive(Default)]
struct AuditQueue {
    events: Vec<QueuedEvent>,
    window: u64,
    failures: u32,
    failures_by_address: HashMap<String, u32>,
}

/// From now on, events are queued.
pub fn open() {
    lock(&QUEUE).get_or_insert_default();
}

/// Waits until there may be something to [`take`].
pub async fn arrival() {
    ARRIVAL.notified().await;
}

pub fn take() -> Vec<QueuedEvent> {
    lock(&QUEUE).as_mut().map(|queue| std::mem::take(&mut queue.events)).unwrap_or_default()
}

impl<S: Subscriber> Layer<S> for AuditCapture {
    fn on_event(&self, line: &Event, _: Context<S>) {
        if line.metadata().target() != AUDIT {
            return;
        }
        let mut event = QueuedEvent { time: clock::since_1970(), name: String::new(), fields: Vec::new() };
        line.record(&mut event);
        if let Some(queue) = lock(&QUEUE).as_mut() {
            if queue.has_room_for(&event) {
                queue.events.push(event);
            } else {
                NOT_STORED.fetch_add(1, Relaxed);
            }
            ARRIVAL.notify_one();
        }
    }
}

impl AuditQueue {
    fn has_room_for(&mut self, event: &QueuedEvent) -> bool {
        let field = |wanted| event.fields.iter().find(|(name, _)| name == wanted).map(|(_, value)| value);
        if self.events.len() >= CAPACITY {
            return false;
        }
        // Only a failure has a reason.
        if field("reason").is_none() {
            return true;
        }
        let window = event.time.as_secs() / WINDOW;
        if window != self.window {
            (self.window, self.failures, self.failures_by_address) = (window, 0, HashMap::new());
        }
        if self.failures >= FAILURES_PER_WINDOW {
            return false;
        }
        let of_address = self.failures_by_address.entry(field("address").cloned().unwrap_or_default()).or_default();
        let has_room = *of_address < FAILURES_PER_ADDRESS;
        *of_address += u32::from(has_room);
        self.failures += u32::from(has_room);
        has_room
    }
}

impl Visit for QueuedEvent {
    fn record_str(&mut self, field: &Field, value: &str) {
        let value = value.chars().take(MAX_VALUE_CHARS).collect();
        match field.name() {
            "event" => self.name = value,
            name => self.fields.push((name.into(), value)),
        }
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_of_failures_is_cut_off_by_address_and_in_all_but_never_crowds_out_a_success() {
        let event = |seconds, address: u32, is_failure: bool| {
            let reason = is_failure.then(|| ("reason".into(), "wrong".into()));
            let fields = [("address".into(), address.to_string())].into_iter().chain(reason).collect();
            QueuedEvent { time: Duration::from_secs(seconds), name: String::new(), fields }
        };
        let mut queue = AuditQueue::default();
        assert_eq!((0..100).filter(|_| queue.has_room_for(&event(1, 0, true))).count(), 50);
        assert_eq!((1..1000).filter(|address| queue.has_room_for(&event(2, *address, true))).count(), 450);
        assert!(queue.has_room_for(&event(3, 0, false)) && queue.has_room_for(&event(WINDOW, 0, true)));
    }
}
