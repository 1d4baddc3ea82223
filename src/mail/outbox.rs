//! The queue of mails. It is bounded and in memory, and a mail that fails is tried again without holding up the others.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::{
    sync::Semaphore,
    time::{sleep, timeout},
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{
    message::Message,
    server::{DeliveryFailure, SmtpServer},
};
use crate::{config::Settings, telemetry::exposition::Exposition};

const CAPACITY: u64 = 1000;
const CONNECTIONS: usize = 3;
/// The seconds before each further attempt. Together they are about an hour, the usual life of a reset link.
const PAUSES: [u64; 12] = [1, 2, 4, 8, 15, 30, 60, 120, 300, 600, 900, 1200];

static QUEUED: AtomicU64 = AtomicU64::new(0);
static SENT: AtomicU64 = AtomicU64::new(0);
static RETRIED: AtomicU64 = AtomicU64::new(0);
static FAILED: AtomicU64 = AtomicU64::new(0);
static DROPPED: AtomicU64 = AtomicU64::new(0);

pub(super) struct Outbox {
    settings: Arc<Settings>,
    connections: Semaphore,
    deliveries: TaskTracker,
    /// Ends the pauses, and makes the next attempt the last.
    closing: CancellationToken,
}

impl Outbox {
    pub fn new(settings: Arc<Settings>) -> Arc<Self> {
        let connections = Semaphore::new(CONNECTIONS);
        Arc::new(Self { settings, connections, deliveries: TaskTracker::new(), closing: CancellationToken::new() })
    }

    /// Must be called on the control runtime. It says whether there was room.
    pub fn push(self: &Arc<Self>, message: Message) -> bool {
        if QUEUED.fetch_update(Relaxed, Relaxed, |queued| (queued < CAPACITY).then_some(queued + 1)).is_err() {
            Self::drop_mail(&message, "1000 mails are waiting for the server in `mail.url` already");
            return false;
        }
        let outbox = self.clone();
        self.deliveries.spawn(async move {
            outbox.deliver(&message).await;
            QUEUED.fetch_sub(1, Relaxed);
        });
        true
    }

    pub fn drop_mail(message: &Message, reason: &str) {
        DROPPED.fetch_add(1, Relaxed);
        tracing::error!(kind = message.kind, to = message.to.address(), reason, "a mail is dropped");
    }

    /// Gives each waiting mail one last attempt, for up to `patience` in all. It says whether every mail was sent.
    pub async fn close(&self, patience: Duration) -> bool {
        self.closing.cancel();
        self.deliveries.close();
        if timeout(patience, self.deliveries.wait()).await.is_err() {
            tracing::error!(
                count = self.deliveries.len(),
                "mails are lost, since the server has not taken them in time"
            );
        }
        self.deliveries.is_empty() && FAILED.load(Relaxed) + DROPPED.load(Relaxed) == 0
    }

    async fn deliver(&self, message: &Message) {
        let (kind, to) = (message.kind, message.to.address());
        let mut pauses = PAUSES.into_iter();
        while let Err(DeliveryFailure { reason, is_final }) = self.attempt(message).await {
            let Some(seconds) = pauses.next().filter(|_| !is_final && !self.closing.is_cancelled()) else {
                FAILED.fetch_add(1, Relaxed);
                return tracing::error!(kind, to, reason, "a mail could not be sent");
            };
            RETRIED.fetch_add(1, Relaxed);
            tracing::warn!(kind, to, reason, seconds, "a mail will be tried again");
            self.closing.run_until_cancelled(sleep(Duration::from_secs(seconds))).await;
        }
        SENT.fetch_add(1, Relaxed);
        tracing::info!(kind, to, "sent a mail");
    }

    async fn attempt(&self, message: &Message) -> Result<(), DeliveryFailure> {
        let _turn = self.connections.acquire().await;
        // Each attempt reads the files again, so that a new password needs no restart.
        let server = SmtpServer::new(&self.settings);
        let server = server.map_err(|problem| DeliveryFailure { reason: problem.to_string(), is_final: false })?;
        server.deliver(Some(message)).await
    }
}

pub fn expose(out: &mut Exposition) {
    out.family("mails_total", "counter", "Mails, by what became of them.");
    for (outcome, count) in [("sent", &SENT), ("failed", &FAILED), ("dropped", &DROPPED)] {
        out.sample(&[("outcome", outcome)], count.load(Relaxed));
    }
    out.family("mail_retries_total", "counter", "Attempts to send a mail that failed and are repeated.");
    out.sample(&[], RETRIED.load(Relaxed));
    out.family("mails_queued", "gauge", "Mails that wait for the SMTP server.").sample(&[], QUEUED.load(Relaxed));
}
