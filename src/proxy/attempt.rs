//! Sends a request once, on one connection, and waits for the response to begin.

use std::{
    error::Error,
    future::poll_fn,
    io::ErrorKind,
    pin::{Pin, pin},
    rc::Rc,
    task::{Context, Poll},
};

use http::{Request, Response, StatusCode, Uri, Version, header::HOST, uri};
use tokio::{task::spawn_local, time::Instant};

use super::{
    Answer, Download, Outgoing, ProxyError, Target, Tunnel, Upload, UploadError,
    download::BodySource,
    hop_by_hop,
    http1::{Head, RequestWriter, SendError},
    pool::{Http1, Http2, Lease},
    target::Scheme,
    upload::AttemptBody,
};

pub(super) struct AttemptFailure {
    pub error: ProxyError,
    pub may_repeat: bool,
}

pub(super) async fn http1(
    mut lease: Lease,
    mut link: Box<Http1>,
    request: &mut Outgoing<'_>,
    body: AttemptBody,
    sent_at: Instant,
) -> Result<Response<Answer>, AttemptFailure> {
    let header_case = lease.pool.upstream.settings.header_case;
    let mut sender = RequestWriter::new(&mut link.connection, request, lease.target(), header_case, body);
    let mut sent = None;
    let mut deadline = None;
    // Both at once: a backend may answer before it has read the whole request.
    let head = poll_fn(|context| {
        if sent.is_none() {
            sent = match Pin::new(&mut sender).poll(context) {
                Poll::Ready(Err(SendError::Upload(error))) => return Poll::Ready(Err(final_failure(error))),
                Poll::Ready(outcome) => Some(outcome.is_ok()),
                Poll::Pending => None,
            };
            if !is_safe_to_repeat(request, &sender) {
                request.body.drop_copy();
            }
        }
        match link.connection.poll_head(request.head, context) {
            Poll::Ready(head) => Poll::Ready(head.map_err(|error| {
                let is_safe = is_safe_to_repeat(request, &sender);
                AttemptFailure {
                    error: lease.broken(&error),
                    may_repeat: is_safe && error.kind() != ErrorKind::InvalidData,
                }
            })),
            Poll::Pending => poll_patience(&mut lease, &request.body, sent_at, &mut deadline, context).map(Err),
        }
    });
    let Head { mut response, body: mut decoder, keep_alive, is_websocket } = head.await?;

    if response.status() == StatusCode::SWITCHING_PROTOCOLS {
        drop(sender);
        let is_asked_for = request.passage.websocket && is_websocket && sent == Some(true);
        let Some((stream, early)) = link.connection.into_parts().filter(|_| is_asked_for) else {
            return Err(final_failure(
                lease.broken(&std::io::Error::other("it switched to a protocol that was not asked for")),
            ));
        };
        hop_by_hop::name_websocket(response.headers_mut());
        return Ok(response.map(|()| Answer::Tunnel(Box::new(Tunnel::new(stream, early.freeze(), lease)))));
    }
    let keep_alive = keep_alive.filter(|_| sent != Some(false));
    let sending = match sent {
        Some(_) => {
            sender.finish(&mut link.connection);
            if let Some(whole) = decoder.take_whole(&mut link.connection) {
                lease.release(link, keep_alive, sent_at);
                return Ok(response.map(|()| Answer::Whole(whole)));
            }
            None
        }
        // In a task of its own, it goes on while the client is not reading the response.
        None => Some(spawn_local(sender)),
    };
    let source = BodySource::Http1 { link, decoder, keep_alive, sending, is_success: response.status().is_success() };
    Ok(response.map(|()| Answer::Stream(Download::new(source, lease, std::mem::take(&mut request.body)))))
}

pub(super) async fn http2(
    mut lease: Lease,
    link: Rc<Http2>,
    request: &mut Outgoing<'_>,
    body: AttemptBody,
    sent_at: Instant,
) -> Result<Response<Answer>, AttemptFailure> {
    let message = http2_request(request, lease.target(), body.in_small_pieces())
        .map_err(|error| final_failure(lease.broken(&error)))?;
    let mut response = pin!(link.sender.clone().try_send_request(message));
    let mut deadline = None;
    let outcome = poll_fn(|context| match response.as_mut().poll(context) {
        Poll::Ready(outcome) => Poll::Ready(Ok(outcome)),
        Poll::Pending => poll_patience(&mut lease, &request.body, sent_at, &mut deadline, context).map(Err),
    });
    let failure = match (outcome.await, request.body.failure()) {
        (Ok(Ok(mut response)), _) => {
            hop_by_hop::remove(response.headers_mut());
            *response.version_mut() = Version::HTTP_11;
            let upload = std::mem::take(&mut request.body);
            return Ok(
                response.map(|body| Answer::Stream(Download::new(BodySource::Http2 { link, body }, lease, upload)))
            );
        }
        (_, Some(error)) => return Err(final_failure(error)),
        (Ok(Err(mut failed)), None) => {
            let is_safe = failed.take_message().is_some() || request.head.method.is_idempotent();
            let cause = failed.into_error();
            AttemptFailure { error: lease.broken(&cause), may_repeat: is_safe || was_not_processed(&cause) }
        }
        (Err(silence), None) => silence,
    };
    lease.retire(&link);
    Err(failure)
}

fn http2_request(request: &Outgoing, target: &Target, body: AttemptBody) -> Result<Request<AttemptBody>, http::Error> {
    let mut message = Request::from_parts(request.head.clone(), body);
    let mut parts = request.head.uri.clone().into_parts();
    parts.scheme = Some(if target.scheme == Scheme::Https { uri::Scheme::HTTPS } else { uri::Scheme::HTTP });
    parts.authority = Some(request.host.map_or(Ok(target.authority.clone()), |host| host.as_bytes().try_into())?);
    (*message.uri_mut(), *message.version_mut()) = (Uri::from_parts(parts)?, Version::HTTP_2);
    message.headers_mut().remove(HOST);
    message.headers_mut().extend(request.added.iter().map(|(name, value)| (name.clone(), value.clone())));
    Ok(message)
}

/// Resolves with a failure once the backend, or a client that is still sending, has been silent for too long.
fn poll_patience(
    lease: &mut Lease,
    body: &Upload,
    sent_at: Instant,
    deadline: &mut Option<Instant>,
    context: &mut Context,
) -> Poll<AttemptFailure> {
    let settings = &lease.pool.upstream.settings;
    let (for_backend, for_client) = (settings.response_timeout.get(), settings.idle_timeout.get());
    let deadline = deadline.get_or_insert(sent_at + for_backend.min(for_client));
    // An upload's progress is only looked at when the timer ends, which spares moving it for each piece.
    while lease.timer(*deadline).poll(context).is_ready() {
        let progress = body.progress();
        let waits_for_client = progress.is_some_and(|progress| progress.waits_for_client);
        let since = progress.map_or(sent_at, |progress| progress.moved_at.max(sent_at));
        let limit = since + if waits_for_client { for_client } else { for_backend };
        if limit <= *deadline {
            return Poll::Ready(final_failure(if waits_for_client {
                UploadError::Silent.into()
            } else {
                lease.silent()
            }));
        }
        *deadline = limit.min(*deadline + for_backend.min(for_client));
    }
    Poll::Pending
}

fn is_safe_to_repeat(request: &Outgoing, sender: &RequestWriter) -> bool {
    request.head.method.is_idempotent() || !sender.has_begun
}

fn final_failure(error: impl Into<ProxyError>) -> AttemptFailure {
    AttemptFailure { error: error.into(), may_repeat: false }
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
