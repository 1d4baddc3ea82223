//! `/healthz`, `/readyz` and `/metrics`.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

use http::{Request, StatusCode};
use hyper::body::Incoming;

use super::{
    accept::Acceptor,
    certificates::Certificates,
    listener::Listener,
    side_server::{self, SideReply, reply},
    worker::{Inbox, Worker},
};
use crate::{
    gateway::Shared,
    mail,
    store::health,
    telemetry::{
        audit_queue,
        exposition::Exposition,
        log_queue::{DROPPED_AUDIT_EVENTS, DROPPED_LINES},
        metrics::{self, WorkerMetrics},
        sign_ins,
    },
};

pub(super) static LAST_RELOAD_FAILED: AtomicBool = AtomicBool::new(false);

pub(super) struct OpsServer {
    pub is_draining: AtomicBool,
    shared: Arc<Shared>,
    certificates: Arc<Certificates>,
    workers: Vec<Arc<WorkerMetrics>>,
    inboxes: Vec<Inbox>,
    turned_away: Arc<AtomicU64>,
}

impl OpsServer {
    /// Also starts watching the store, for the log as well as the metrics.
    pub fn new(shared: Arc<Shared>, certificates: Arc<Certificates>, workers: &[Worker], acceptor: &Acceptor) -> Self {
        tokio::spawn(health::watch(shared.plan.load().settings.clone()));
        Self {
            is_draining: AtomicBool::new(false),
            shared,
            certificates,
            workers: workers.iter().map(|worker| worker.metrics.clone()).collect(),
            inboxes: workers.iter().map(|worker| worker.inbox.clone()).collect(),
            turned_away: acceptor.turned_away.clone(),
        }
    }

    pub async fn serve(self: Arc<Self>, listener: Listener) {
        side_server::serve(listener, tower::service_fn(move |request| self.clone().answer(request))).await;
    }

    async fn answer(self: Arc<Self>, request: Request<Incoming>) -> SideReply {
        let (status, text) = match request.uri().path() {
            "/metrics" => return reply(StatusCode::OK, Exposition::CONTENT_TYPE, self.metrics()),
            "/healthz" => (StatusCode::OK, "ok\n"),
            "/readyz" if self.is_draining.load(Relaxed) => (StatusCode::SERVICE_UNAVAILABLE, "draining\n"),
            "/readyz" if self.shared.services.revocations.is_ready() => (StatusCode::OK, "ready\n"),
            "/readyz" => (StatusCode::SERVICE_UNAVAILABLE, "not in step with the store\n"),
            _ => (StatusCode::NOT_FOUND, "There are /healthz, /readyz and /metrics.\n"),
        };
        reply(status, "text/plain; charset=utf-8", text)
    }

    fn metrics(&self) -> String {
        let mut out = Exposition::default();
        metrics::expose(&self.workers, &mut out);
        out.family("upstream_healthy", "gauge", "0 while a target is ejected or fails its health check.");
        for upstream in &self.shared.plan.load().upstreams {
            // A target may be listed twice, to give it twice the share.
            let targets = upstream.health().map(|(target, is_well)| (target.to_string(), is_well));
            for (target, is_well) in targets.collect::<std::collections::BTreeMap<_, _>>() {
                out.sample(&[("upstream", upstream.name()), ("target", &target)], u8::from(is_well));
            }
        }
        sign_ins::expose(&mut out);
        let services = &self.shared.services;
        services.revocations.expose(services.settings.revocation.max_staleness, &mut out);
        health::expose(&mut out);
        let open: usize = self.inboxes.iter().map(Inbox::open_connections).sum();
        out.family("open_connections", "gauge", "Open connections from clients.").sample(&[], open);
        out.family("connections_refused_total", "counter", "Connections past limits.connections.");
        out.sample(&[], self.turned_away.load(Relaxed));
        out.family(
            "last_reload_failed",
            "gauge",
            "1 while the files on disk are refused and older settings are in use.",
        );
        out.sample(&[], u8::from(LAST_RELOAD_FAILED.load(Relaxed)));
        out.family(
            "log_lines_dropped_total",
            "counter",
            "Lines, other than audit events, that the log could not keep up with.",
        );
        out.sample(&[], DROPPED_LINES.load(Relaxed));
        out.family("audit_events_dropped_total", "counter", "Audit events that the log could not keep up with.");
        out.sample(&[], DROPPED_AUDIT_EVENTS.load(Relaxed));
        out.family(
            "audit_events_not_stored_total",
            "counter",
            "Audit events that are in the log, but not in the store.",
        );
        out.sample(&[], audit_queue::NOT_STORED.load(Relaxed));
        mail::expose(&mut out);
        self.certificates.expose(&mut out);
        out.finish()
    }
}
