//! Hands each new connection to the worker that has the fewest, up to `limits.connections`.

use std::{
    net::{SocketAddr, TcpStream},
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use tokio::sync::Semaphore;

use super::{
    listener::Listener,
    socket::{self, MAX_TURNING_AWAY},
    worker::{Inbox, Worker},
};
use crate::telemetry::logs::REQUEST;

/// Bounds the time of closing, since more connections keep arriving meanwhile.
const MAX_TAKEN_AT_CLOSE: usize = 4096;

pub(super) struct Acceptor {
    inboxes: Vec<Inbox>,
    limit: usize,
    turning_away: Arc<Semaphore>,
    pub turned_away: Arc<AtomicU64>,
}

impl Acceptor {
    pub fn new(workers: &[Worker], limit: usize) -> Self {
        let inboxes = workers.iter().map(|worker| worker.inbox.clone()).collect();
        Self { inboxes, limit, turning_away: Arc::new(Semaphore::new(MAX_TURNING_AWAY)), turned_away: Arc::default() }
    }

    /// Never ends.
    pub async fn run(&self, listener: &Listener, is_https: bool) {
        loop {
            let (stream, peer) = listener.accept().await;
            self.hand_over(stream, peer, is_https);
        }
    }

    /// Stops listening. What is in the backlog is still served: its clients take themselves for connected.
    pub fn close(&self, http: Listener, https: Option<Listener>) {
        for (listener, is_https) in [(http, false)].into_iter().chain(https.map(|https| (https, true))) {
            for (stream, peer) in listener.close().take(MAX_TAKEN_AT_CLOSE) {
                self.hand_over(stream, peer, is_https);
            }
        }
    }

    pub fn open_connections(&self) -> usize {
        self.inboxes.iter().map(Inbox::open_connections).sum()
    }

    fn hand_over(&self, stream: TcpStream, peer: SocketAddr, is_https: bool) {
        let emptiest = self.inboxes.iter().min_by_key(|inbox| inbox.open_connections());
        if let Some(inbox) = emptiest.filter(|_| self.open_connections() < self.limit) {
            return inbox.deliver(stream, peer.ip(), is_https);
        }
        self.turned_away.fetch_add(1, Relaxed);
        tracing::warn!(target: REQUEST, address = %peer.ip(), reason = "over limits.connections", "connection refused");
        // A TLS handshake is too dear to spend on a refusal.
        if let (false, Ok(permit)) = (is_https, self.turning_away.clone().try_acquire_owned())
            && let Ok(stream) = tokio::net::TcpStream::from_std(stream)
        {
            tokio::spawn(async move {
                socket::refuse(stream, "503 Service Unavailable", "too_many_connections").await;
                drop(permit);
            });
        }
    }
}
