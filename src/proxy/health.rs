//! Active health checks of an upstream's targets.

use std::sync::{Arc, Weak, atomic::Ordering::Relaxed};

use bytes::Bytes;
use http::{Request, header};
use http_body_util::Empty;
use hyper::client::conn::{http1, http2};
use hyper_util::rt::{TokioExecutor, TokioIo};
use tokio::time::{sleep, timeout};

use super::{
    Target, UpstreamGroup,
    connect::open,
    resolver::look_up,
    target::{Protocol, Scheme},
};
use crate::{
    config::{HeaderCase, HealthCheck},
    telemetry::logs::with_causes,
};

impl UpstreamGroup {
    /// Starts the health checks, if there are any. They end when the upstream is dropped.
    pub fn start_checks(self: &Arc<Self>) {
        if let Some(check) = &self.settings.health_check {
            for index in 0..self.backends.len() {
                tokio::spawn(keep_checking(Arc::downgrade(self), index, check.clone()));
            }
        }
    }

    /// For `check --connect`: connects, and sends no request but the health check. The error names the target.
    pub async fn probe(&self, target: &Target) -> Result<(), String> {
        let connect = async { open(self, target, &look_up(target).await?, protocol(target)).await };
        let patience = self.settings.connect_timeout;
        match timeout(patience.get(), connect).await {
            Ok(connected) => {
                drop(connected.map_err(|error| format!("cannot connect to {target}: {}", with_causes(&error)))?)
            }
            Err(_) => return Err(format!("no connection to {target} within {patience}")),
        }
        let Some(check) = &self.settings.health_check else { return Ok(()) };
        check_once(self, target, check).await.map_err(|cause| format!("{target} fails its health check: {cause}"))
    }
}

async fn keep_checking(upstream: Weak<UpstreamGroup>, index: usize, check: HealthCheck) {
    while let Some(upstream) = upstream.upgrade() {
        let backend = &upstream.backends[index];
        let target = &backend.target;
        let outcome = check_once(&upstream, target, &check).await;
        match (backend.fails_check.swap(outcome.is_err(), Relaxed), outcome) {
            (false, Err(cause)) => {
                tracing::warn!(upstream = upstream.name(), %target, cause, "target fails its health check");
            }
            (true, Ok(())) => {
                upstream.answered(index);
                tracing::info!(upstream = upstream.name(), %target, "target passes its health check again");
            }
            _ => {}
        }
        drop(upstream);
        sleep(check.interval.get()).await;
    }
}

async fn check_once(upstream: &UpstreamGroup, target: &Target, check: &HealthCheck) -> Result<(), String> {
    let outcome = timeout(check.timeout.get(), ask(upstream, target, &check.path)).await;
    outcome.map_err(|_| "no answer in time")?.map_err(|error| with_causes(&*error))
}

fn protocol(target: &Target) -> Protocol {
    if target.scheme == Scheme::H2c { Protocol::Http2 } else { Protocol::Http1 }
}

async fn ask(
    upstream: &UpstreamGroup,
    target: &Target,
    path: &str,
) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let protocol = protocol(target);
    let (stream, _) = open(upstream, target, &look_up(target).await?, protocol).await?;
    let request = Request::builder().header(header::USER_AGENT, "doorkeeper-health-check");
    let empty = Empty::<Bytes>::new();
    // Either connection ends by itself once its sender and response are dropped.
    let response = if protocol == Protocol::Http2 {
        let (mut sender, connection) = http2::handshake(TokioExecutor::new(), TokioIo::new(stream)).await?;
        tokio::spawn(connection);
        sender.send_request(request.uri(format!("http://{}{path}", target.authority)).body(empty)?).await?
    } else {
        let (mut sender, connection) = http1::Builder::new()
            .title_case_headers(upstream.settings.header_case == HeaderCase::Title)
            .handshake(TokioIo::new(stream))
            .await?;
        tokio::spawn(connection);
        sender.send_request(request.uri(path).header(header::HOST, target.authority.as_str()).body(empty)?).await?
    };
    match response.status() {
        status if status.is_success() || status.is_redirection() => Ok(()),
        status => Err(format!("it answered {status}").into()),
    }
}
