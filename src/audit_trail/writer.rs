//! Writes the queued audit events to the store in the background, and deletes the old ones.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use tokio::{sync::Mutex, time::sleep};

use crate::{
    config::{self, Settings},
    store::{Store, StoreResult, StoredEvent},
    telemetry::{
        audit_queue::{self, NOT_STORED, QueuedEvent},
        clock,
    },
    token::random,
};

/// Events are gathered for this long, so that a busy gateway makes few writes.
const GATHER: Duration = Duration::from_millis(200);
const RETRY: Duration = Duration::from_secs(2);
const EVENTS_AT_ONCE: usize = 200;
/// The seconds between two events that say how many others were left out.
const GAP_REPORTS: u64 = 60;
const LONGEST_SWEEP_PERIOD: Duration = Duration::from_secs(600);

pub struct AuditTrail {
    pub(super) store: Arc<dyn Store>,
    pub(super) rules: config::Audit,
    backlog: Mutex<Backlog>,
}

#[derive(Default)]
struct Backlog {
    /// They have their ids already, so a write whose answer was lost can be repeated.
    events: Vec<StoredEvent>,
    last_micros: u64,
    /// [`NOT_STORED`] when it was last reported, and the time of that.
    reported: (u64, u64),
}

impl AuditTrail {
    pub fn new(settings: &Settings, store: Arc<dyn Store>) -> Self {
        Self { store, rules: settings.audit.clone(), backlog: Mutex::default() }
    }

    pub fn keeps_events(&self) -> bool {
        self.rules.keep.secs() > 0
    }

    /// From now on, this process's events are queued for [`AuditTrail::flush`].
    pub fn listen(&self) {
        if self.keeps_events() {
            audit_queue::open();
        }
    }

    /// Whether [`AuditTrail::flush`] has anything to write.
    pub async fn has_backlog(&self) -> bool {
        let mut backlog = self.backlog.lock().await;
        backlog.refill();
        !backlog.events.is_empty()
    }

    /// Writes all that has been queued until now.
    pub async fn flush(&self) -> StoreResult<()> {
        let mut backlog = self.backlog.lock().await;
        // First what an earlier call has left, and then the queue.
        for _ in 0..2 {
            backlog.refill();
            while let Some(batch) = backlog.events.chunks(EVENTS_AT_ONCE).next() {
                self.store.add_events(batch).await?;
                let written = batch.len();
                backlog.events.drain(..written);
            }
        }
        backlog.events.shrink_to_fit();
        Ok(())
    }

    pub async fn write_forever(self: Arc<Self>) {
        loop {
            audit_queue::arrival().await;
            sleep(GATHER).await;
            let mut is_reported = false;
            while let Err(error) = self.flush().await {
                if !std::mem::replace(&mut is_reported, true) {
                    tracing::warn!(%error, "audit events wait in memory until the store takes them");
                }
                sleep(RETRY).await;
            }
        }
    }

    pub async fn sweep_forever(self: Arc<Self>) {
        let period = if self.keeps_events() { self.rules.keep.get() } else { LONGEST_SWEEP_PERIOD };
        loop {
            // The follower reports an outage.
            let _ = self.sweep(clock::now()).await;
            sleep(period.min(LONGEST_SWEEP_PERIOD)).await;
        }
    }

    /// The id before which events are too old to keep or to show.
    pub(super) fn oldest_id(&self, now: u64) -> String {
        StoredEvent::id_at(now.saturating_sub(self.rules.keep.secs()).saturating_mul(1_000_000))
    }

    async fn sweep(&self, now: u64) -> StoreResult<()> {
        let mut before = self.oldest_id(now);
        if let Some(beyond) = self.store.event_beyond(self.rules.max_events).await?.filter(|id| *id >= before) {
            tracing::warn!(
                "audit events are deleted before `audit.keep` has passed, since there are over `audit.maxEvents`"
            );
            // The event itself goes too.
            before = beyond + "0";
        }
        while self.store.remove_events(&before).await? {
            sleep(Duration::from_millis(10)).await;
        }
        Ok(())
    }
}

impl Backlog {
    /// While the store is away, events stay in the queue, which is bounded.
    fn refill(&mut self) {
        if !self.events.is_empty() {
            return;
        }
        let gap = self.gap(clock::since_1970());
        for QueuedEvent { time, name, fields } in audit_queue::take().into_iter().chain(gap) {
            self.last_micros = u64::try_from(time.as_micros()).unwrap_or_default().max(self.last_micros + 1);
            let id = StoredEvent::id_at(self.last_micros) + &hex::encode(random::bytes::<3>());
            self.events.push(StoredEvent { id, event: name, fields });
        }
    }

    /// An event that tells the console's reader that only the log has some others.
    fn gap(&mut self, time: Duration) -> Option<QueuedEvent> {
        let (total, (reported, at)) = (NOT_STORED.load(Relaxed), self.reported);
        (total > reported && time.as_secs() >= at + GAP_REPORTS).then(|| {
            self.reported = (total, time.as_secs());
            let fields = vec![("count".into(), (total - reported).to_string())];
            QueuedEvent { time, name: "events_not_stored".into(), fields }
        })
    }
}
