//! Sends one request, again if that is safe, until a response begins.

use std::rc::Rc;

use bytes::Bytes;
use http::Response;
use tokio::time::Instant;

use super::{
    Download, Outgoing, Pool, ProxyError, Tunnel, UploadError, attempt, connect::Protocol, pool::Link, target::Scheme,
};

/// What follows a response's head.
pub enum Answer {
    /// It came with the head, and the connection is free again.
    Whole(Bytes),
    Stream(Box<Download>),
    /// The backend has agreed to a WebSocket.
    Tunnel(Box<Tunnel>),
}

pub(super) struct Failure {
    pub error: ProxyError,
    pub may_repeat: bool,
}

impl Pool {
    pub async fn forward(
        self: &Rc<Self>,
        request: &mut Outgoing<'_>,
        mut now: Instant,
    ) -> Result<Response<Answer>, ProxyError> {
        request.passage.restore(&mut request.head.headers);
        let (mut tried, mut retries) = (Vec::new(), self.upstream.settings.retries);
        let mut last_error = None;
        loop {
            let lease = self.lease(&tried, now)?;
            let (index, protocol) = (lease.index, protocol(lease.target().scheme, request));
            // An HTTP/2 backend can say that it did not process a request, which makes any method safe to repeat.
            let Some(body) = request.body.attempt(request.head.method.is_idempotent() || protocol == Protocol::Http2)
            else {
                return Err(last_error.map_or(UploadError::Broken.into(), |error: Box<_>| *error));
            };
            // Where one pooled connection was stale, its neighbours probably are too.
            let reused = if tried.contains(&index) { None } else { lease.reuse(protocol, now) };
            let is_reused = reused.is_some();
            let link = match reused {
                Some(link) => Ok(link),
                None => Box::pin(lease.connect(protocol)).await.inspect(|_| now = Instant::now()),
            };
            let outcome = match link {
                Ok(Link::Http1(link)) => attempt::http1(lease, link, request, body, now).await,
                Ok(Link::Http2(link)) => Box::pin(attempt::http2(lease, link, request, body, now)).await,
                Err(error) => Err(Failure { error, may_repeat: true }),
            };
            let Failure { error, may_repeat } = match outcome {
                Ok(response) => {
                    self.upstream.answered(index);
                    return Ok(response);
                }
                Err(Failure { error: error @ ProxyError::Upload(_), .. }) => return Err(error),
                Err(failure) => failure,
            };

            // A backend that closes an idle connection has not failed.
            let was_stale = is_reused && matches!(error, ProxyError::Broken { .. });
            if !was_stale {
                self.upstream.failed(index);
            }
            let is_free = was_stale && !tried.contains(&index);
            if !may_repeat || !is_free && retries == 0 {
                return Err(error);
            }
            retries -= u32::from(!is_free);
            tried.push(index);
            (last_error, now) = (Some(Box::new(error)), Instant::now());
        }
    }
}

fn protocol(scheme: Scheme, request: &Outgoing) -> Protocol {
    match scheme {
        _ if request.passage.websocket => Protocol::Http1,
        Scheme::H2c => Protocol::Http2,
        Scheme::Https if request.is_grpc => Protocol::Http2,
        Scheme::Http | Scheme::Https => Protocol::Http1,
    }
}
