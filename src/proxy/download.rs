//! A response's body on its way from a backend.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use http_body::{Body, Frame, SizeHint};
use hyper::body::Incoming;
use tokio::time::{Instant, timeout};

use super::{
    ProxyError, Upload,
    error::describe,
    pool::{Lease, Link},
};

/// Once complete, it gives its connection back to the pool. Dropped before, it cancels the request.
pub struct Download {
    body: Incoming,
    lease: Lease,
    upload: Upload,
    keep_alive: Duration,
    silent_since: Option<Instant>,
    /// The body may have trailers, and then only they or its end tell that it is complete.
    has_ended: bool,
}

impl Download {
    pub(super) fn new(body: Incoming, lease: Lease, upload: Upload, keep_alive: Duration) -> Self {
        Self { body, lease, upload, keep_alive, silent_since: None, has_ended: false }
    }

    /// How long a tunnel that takes this response's place may be silent.
    pub(super) fn idle_timeout(&self) -> Duration {
        self.lease.pool.upstream.settings.idle_timeout.get()
    }

    fn poll_silence(&mut self, context: &mut Context) -> Poll<ProxyError> {
        let since = *self.silent_since.get_or_insert_with(Instant::now);
        let since = self.upload.progress().map_or(since, |progress| progress.moved_at.max(since));
        let deadline = since + self.idle_timeout();
        ready!(self.lease.timer(deadline).poll(context));
        Poll::Ready(ProxyError::Silent { target: self.lease.target().to_string() })
    }
}

impl Body for Download {
    type Data = Bytes;
    type Error = ProxyError;

    fn poll_frame(self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, ProxyError>>> {
        let this = self.get_mut();
        let Poll::Ready(frame) = Pin::new(&mut this.body).poll_frame(context) else {
            return this.poll_silence(context).map(|error| Some(Err(error)));
        };
        this.silent_since = None;
        this.has_ended = frame.as_ref().is_none_or(|frame| frame.as_ref().is_ok_and(Frame::is_trailers));
        let blame = |error: hyper::Error| match this.upload.failure() {
            Some(failure) => failure.into(),
            None => ProxyError::Broken { target: this.lease.target().to_string(), cause: describe(&error) },
        };
        Poll::Ready(frame.map(|frame| frame.map_err(blame)))
    }

    fn is_end_stream(&self) -> bool {
        self.has_ended || self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl Drop for Download {
    fn drop(&mut self) {
        if !self.is_end_stream() {
            return;
        }
        if self.upload.has_ended() && self.upload.progress().is_none() {
            return self.lease.release(self.keep_alive, Instant::now());
        }
        // A backend may answer first and read the rest of the request afterwards.
        match self.lease.link.take() {
            Some(Link::Http1(mut link)) if !link.sender.is_ready() => {
                let patience = self.idle_timeout();
                tokio::task::spawn_local(async move { timeout(patience, link.sender.ready()).await });
            }
            link => {
                self.lease.link = link;
                self.lease.release(self.keep_alive, Instant::now());
            }
        }
    }
}
