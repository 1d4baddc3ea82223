//! Sends one request, again if that is safe, until a response begins.

use std::{error::Error, future::poll_fn, pin::pin, rc::Rc, task::Poll, time::Duration};

use http::{
    HeaderValue, Request, Response, StatusCode, Uri, Version,
    header::{CONTENT_LENGTH, HOST, TRANSFER_ENCODING},
    request::Parts,
    uri,
};
use hyper::body::Incoming;
use tokio::time::Instant;

use super::{
    Download, Passage, Pool, ProxyError, Target, Upload, UploadError,
    connect::Protocol,
    error::describe,
    has_plain_framing, hop_by_hop,
    pool::{Lease, Link},
    target::Scheme,
    upload::Attempt,
};

/// A request as the backend is to see it, with a path for its target.
pub struct Outgoing {
    /// Without `Host`, and without hop-by-hop headers.
    pub head: Parts,
    /// `None` sends the target's own.
    pub host: Option<HeaderValue>,
    pub passage: Passage,
    pub is_grpc: bool,
    pub body: Upload,
}

struct Failure {
    error: ProxyError,
    /// The request's head, if sending it again is safe.
    again: Option<Box<Parts>>,
}

impl Pool {
    pub async fn forward(self: &Rc<Self>, request: Outgoing, now: Instant) -> Result<Response<Download>, ProxyError> {
        let Outgoing { mut head, host, passage, is_grpc, body } = request;
        passage.restore(&mut head.headers);
        let (mut now, mut tried, mut retries) = (now, Vec::new(), self.upstream.settings.retries);
        let mut last_error = None;
        loop {
            let mut lease = self.lease(&tried, now)?;
            let protocol = match lease.target().scheme {
                Scheme::H2c if !passage.websocket => Protocol::Http2,
                Scheme::Https if is_grpc => Protocol::Http2,
                _ => Protocol::Http1,
            };
            // An HTTP/2 backend can say that it did not process a request, which makes any method safe to repeat.
            let may_repeat = head.method.is_idempotent() || protocol == Protocol::Http2;
            let Some(attempt) = body.attempt(may_repeat) else {
                return Err(last_error.unwrap_or(UploadError::Broken.into()));
            };
            // Where one pooled connection was stale, its neighbours probably are too.
            lease.link = if tried.contains(&lease.index) { None } else { lease.reuse(protocol, now) };
            let is_reused = lease.link.is_some();

            let failure = 'attempt: {
                if !is_reused {
                    match Box::pin(lease.connect(protocol)).await {
                        Ok(link) => (lease.link, now) = (Some(link), Instant::now()),
                        Err(error) => break 'attempt Failure { error, again: Some(Box::new(head)) },
                    }
                }
                let copy = may_repeat.then(|| head.clone());
                address(&mut head, host.as_ref(), lease.target(), protocol, &body)?;
                match exchange(&mut lease, Request::from_parts(head, attempt), copy, &body, now).await {
                    Ok(response) => return accept(response, lease, body, passage),
                    Err(failure) => failure,
                }
            };

            if let ProxyError::Upload(_) = failure.error {
                return Err(failure.error);
            }
            lease.retire();
            // A backend that closes an idle connection has not failed.
            let was_stale = is_reused && matches!(failure.error, ProxyError::Broken { .. });
            if !was_stale {
                self.upstream.failed(lease.index);
            }
            let is_free = was_stale && !tried.contains(&lease.index);
            head = match failure.again {
                Some(again) if is_free || retries > 0 => *again,
                _ => return Err(failure.error),
            };
            retries -= u32::from(!is_free);
            tried.push(lease.index);
            (last_error, now) = (Some(failure.error), Instant::now());
        }
    }
}

/// Names the host in the way of the protocol. It may have been done before, for another target.
fn address(
    head: &mut Parts,
    host: Option<&HeaderValue>,
    target: &Target,
    protocol: Protocol,
    body: &Upload,
) -> Result<(), ProxyError> {
    let invalid = |error: http::Error| ProxyError::Broken { target: target.to_string(), cause: describe(&error) };
    if protocol == Protocol::Http2 {
        let mut parts = std::mem::take(&mut head.uri).into_parts();
        parts.scheme = Some(if target.scheme == Scheme::Https { uri::Scheme::HTTPS } else { uri::Scheme::HTTP });
        parts.authority = host.and_then(|host| host.as_bytes().try_into().ok()).or(Some(target.authority.clone()));
        head.uri = Uri::from_parts(parts).map_err(|error| invalid(error.into()))?;
        head.headers.remove(HOST);
        head.version = Version::HTTP_2;
        return Ok(());
    }
    if let Some(path) = head.uri.authority().and(head.uri.path_and_query()) {
        head.uri = path.clone().into();
    }
    let own_host = || HeaderValue::from_str(target.authority.as_str()).map_err(|error| invalid(error.into()));
    head.headers.insert(HOST, host.cloned().map_or_else(own_host, Ok)?);
    // Without this, hyper takes a GET to have no body.
    if body.has_unknown_length() {
        head.headers.insert(TRANSFER_ENCODING, HeaderValue::from_static("chunked"));
    }
    head.version = Version::HTTP_11;
    Ok(())
}

async fn exchange(
    lease: &mut Lease,
    request: Request<Attempt>,
    copy: Option<Parts>,
    body: &Upload,
    sent_at: Instant,
) -> Result<Response<Incoming>, Failure> {
    let outcome = match &mut lease.link {
        Some(Link::Http1(link)) => {
            let response = link.sender.try_send_request(request);
            in_time(response, lease, body, sent_at).await
        }
        Some(Link::Http2(link)) => {
            let response = link.sender.clone().try_send_request(request);
            Box::pin(in_time(response, lease, body, sent_at)).await
        }
        None => Err(ProxyError::NoHealthyTarget),
    };
    let mut failed = match outcome.map_err(|error| Failure { error, again: None })? {
        Ok(response) => return Ok(response),
        Err(failed) => failed,
    };
    if let Some(failure) = body.failure() {
        return Err(Failure { error: failure.into(), again: None });
    }
    let unsent = failed.take_message().map(|request| request.into_parts().0);
    let cause = failed.into_error();
    let repeatable = copy.filter(|head| head.method.is_idempotent() && !cause.is_parse() || was_not_processed(&cause));
    let error = ProxyError::Broken { target: lease.target().to_string(), cause: describe(&cause) };
    Err(Failure { error, again: unsent.or(repeatable).map(Box::new) })
}

/// Waits for a response for as long as the backend, or a client that is still sending, may keep silent.
async fn in_time<T>(
    response: impl Future<Output = T>,
    lease: &mut Lease,
    body: &Upload,
    sent_at: Instant,
) -> Result<T, ProxyError> {
    let settings = &lease.pool.upstream.settings;
    let (backend_patience, client_patience) = (settings.response_timeout.get(), settings.idle_timeout.get());
    let mut response = pin!(response);
    let mut deadline = sent_at + backend_patience.min(client_patience);
    poll_fn(|context| {
        if let Poll::Ready(response) = response.as_mut().poll(context) {
            return Poll::Ready(Ok(response));
        }
        // An upload moves in another task, so its progress is only looked at when the timer ends.
        while lease.timer(deadline).poll(context).is_ready() {
            let progress = body.progress();
            let waits_for_client = progress.is_some_and(|progress| progress.waits_for_client);
            let since = progress.map_or(sent_at, |progress| progress.moved_at.max(sent_at));
            let limit = since + if waits_for_client { client_patience } else { backend_patience };
            if limit <= deadline {
                let silent = ProxyError::Silent { target: lease.target().to_string() };
                return Poll::Ready(Err(if waits_for_client { UploadError::Silent.into() } else { silent }));
            }
            deadline = limit.min(deadline + backend_patience.min(client_patience));
        }
        Poll::Pending
    })
    .await
}

/// RFC 9113, section 8.7: the stream was refused, or came after the last one that the backend took on.
fn was_not_processed(error: &hyper::Error) -> bool {
    let reset = error.source().and_then(|cause| cause.downcast_ref::<h2::Error>());
    reset.filter(|reset| reset.is_remote()).is_some_and(|reset| match reset.reason() {
        Some(h2::Reason::REFUSED_STREAM) => true,
        Some(h2::Reason::NO_ERROR) => reset.is_go_away(),
        _ => false,
    })
}

fn accept(
    mut response: Response<Incoming>,
    lease: Lease,
    upload: Upload,
    passage: Passage,
) -> Result<Response<Download>, ProxyError> {
    let upstream = &lease.pool.upstream;
    upstream.answered(lease.index);
    upload.drop_copy();
    let invalid = |cause: &str| ProxyError::Broken { target: lease.target().to_string(), cause: cause.into() };
    let is_upgrade = response.status() == StatusCode::SWITCHING_PROTOCOLS;
    let headers = response.headers_mut();
    if is_upgrade && !(passage.websocket && hop_by_hop::is_websocket(headers)) {
        return Err(invalid("it switched to a protocol that was not asked for"));
    }
    if headers.contains_key(TRANSFER_ENCODING) {
        if !has_plain_framing(headers) {
            return Err(invalid("it used a transfer coding other than chunked"));
        }
        headers.remove(CONTENT_LENGTH);
    }
    // Let go before the backend does: a POST that meets its closing cannot be sent again.
    let announced = hop_by_hop::announced_keep_alive(headers).map(|time| time.saturating_sub(Duration::from_secs(1)));
    let keep_alive = announced.unwrap_or(Duration::MAX).min(upstream.settings.keep_alive.get());
    hop_by_hop::remove(headers);
    if is_upgrade {
        hop_by_hop::name_websocket(headers);
    }
    *response.version_mut() = Version::HTTP_11;
    Ok(response.map(|body| Download::new(body, lease, upload, keep_alive)))
}
