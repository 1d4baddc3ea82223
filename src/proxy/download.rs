//! A response's body on its way from a backend.

use std::{
    pin::Pin,
    rc::Rc,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};
use hyper::body::Incoming;
use tokio::{
    task::{JoinHandle, spawn_local},
    time::Instant,
};
use tokio_util::task::AbortOnDropHandle;

use super::{
    ProxyError, Upload,
    http1::{Decoder, SendError},
    pool::{Http1, Http2, Lease},
};

/// How long a backend that has refused a request may take none of its body. Most never read the rest, and the client may
/// not look at the response before it has sent everything.
const PATIENCE_AFTER_REFUSAL: Duration = Duration::from_secs(5);

/// A response's body. Its end returns the connection to the pool, and dropping it earlier cancels the request.
pub struct Download {
    /// `None` only while the download is being dropped.
    source: Option<BodySource>,
    lease: Lease,
    upload: Upload,
    silent_since: Option<Instant>,
    /// An error that is held back until the next poll.
    failure: Option<ProxyError>,
}

pub(super) enum BodySource {
    Http1 {
        link: Box<Http1>,
        decoder: Decoder,
        keep_alive: Option<Duration>,
        /// The rest of the request, if the response began before its end.
        sending: Option<JoinHandle<Result<(), SendError>>>,
        /// The backend has accepted the request, so the client counts on all of it being delivered.
        is_success: bool,
    },
    Http2 {
        link: Rc<Http2>,
        body: Incoming,
    },
}

type Polled = Poll<Option<Result<Frame<Bytes>, ProxyError>>>;

impl Download {
    pub(super) fn new(source: BodySource, lease: Lease, upload: Upload) -> Box<Self> {
        upload.drop_copy();
        Box::new(Self { source: Some(source), lease, upload, silent_since: None, failure: None })
    }

    fn poll_source(&mut self, context: &mut Context) -> Polled {
        let frame = match &mut self.source {
            Some(BodySource::Http1 { link, decoder, keep_alive, sending, .. }) => {
                if let Some(Poll::Ready(sent)) = sending.as_mut().map(|task| Pin::new(task).poll(context)) {
                    (*sending, *keep_alive) = (None, keep_alive.filter(|_| matches!(sent, Ok(Ok(())))));
                    if let Ok(Err(SendError::Upload(error))) = sent {
                        return Poll::Ready(Some(Err(error.into())));
                    }
                }
                ready!(decoder.poll_frame(&mut link.connection, context))
                    .map_err(|error| self.lease.broken(&error))
                    .transpose()
            }
            Some(BodySource::Http2 { body, .. }) => {
                let blame = |error| self.upload.failure().map_or_else(|| self.lease.broken(&error), ProxyError::from);
                ready!(Pin::new(body).poll_frame(context)).map(|frame| frame.map_err(blame))
            }
            None => None,
        };
        Poll::Ready(frame)
    }

    fn poll_silence(&mut self, context: &mut Context) -> Poll<ProxyError> {
        let since = *self.silent_since.get_or_insert_with(Instant::now);
        let since = self.upload.progress().map_or(since, |progress| progress.moved_at.max(since));
        let deadline = since + self.lease.idle_timeout();
        self.lease.timer(deadline).poll(context).map(|()| self.lease.silent())
    }
}

impl Body for Download {
    type Data = Bytes;
    type Error = ProxyError;

    fn poll_frame(self: Pin<&mut Self>, context: &mut Context) -> Polled {
        let this = self.get_mut();
        if let Some(failure) = this.failure.take() {
            return Poll::Ready(Some(Err(failure)));
        }
        match this.poll_source(context) {
            Poll::Pending => this.poll_silence(context).map(|error| Some(Err(error))),
            // At an error, hyper drops what it has not yet written. A client that then sees no response at all takes
            // its connection for stale, and may send even a POST again.
            Poll::Ready(Some(Err(failure))) => {
                this.failure = Some(failure);
                context.waker().wake_by_ref();
                Poll::Pending
            }
            polled => {
                this.silent_since = None;
                polled
            }
        }
    }

    fn is_end_stream(&self) -> bool {
        match &self.source {
            _ if self.failure.is_some() => false,
            Some(BodySource::Http1 { decoder, .. }) => decoder.has_ended(),
            Some(BodySource::Http2 { body, .. }) => body.is_end_stream(),
            None => true,
        }
    }

    fn size_hint(&self) -> SizeHint {
        match &self.source {
            Some(BodySource::Http1 { decoder, .. }) => {
                decoder.length().map_or_else(SizeHint::new, SizeHint::with_exact)
            }
            Some(BodySource::Http2 { body, .. }) => body.size_hint(),
            None => SizeHint::with_exact(0),
        }
    }
}

impl Drop for Download {
    fn drop(&mut self) {
        let is_complete = self.is_end_stream();
        match self.source.take() {
            Some(BodySource::Http1 { link, keep_alive, sending: None, .. }) if is_complete => {
                self.lease.release(link, keep_alive, Instant::now());
            }
            // A backend may answer first and read the rest of the request afterwards.
            Some(BodySource::Http1 { sending: Some(task), is_success, .. }) if is_complete => {
                let (upload, patience) = (std::mem::take(&mut self.upload), self.lease.idle_timeout());
                let for_backend = if is_success { patience } else { patience.min(PATIENCE_AFTER_REFUSAL) };
                let sending = AbortOnDropHandle::new(task);
                spawn_local(async move {
                    tokio::select! {
                        _ = sending => {}
                        () = upload.stalled(patience, for_backend) => {}
                    }
                });
            }
            Some(BodySource::Http1 { sending, .. }) => sending.iter().for_each(JoinHandle::abort),
            Some(BodySource::Http2 { link, .. }) => self.lease.release_stream(&link),
            None => {}
        }
    }
}
