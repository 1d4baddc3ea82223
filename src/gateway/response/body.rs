//! The body of a response to a client.

use std::{
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http_body::{Frame, SizeHint};

use crate::{access::Refusal, gateway::streams::RevocationWatch, proxy::Download, telemetry::logs::REQUEST};

pub struct Body(BodyKind);

enum BodyKind {
    Own(Option<Bytes>),
    /// A backend's, which came with its head.
    Whole(Option<Bytes>),
    Stream(Box<Download>, Box<RevocationWatch>),
}

impl Body {
    pub(in crate::gateway) fn empty() -> Self {
        Self(BodyKind::Own(None))
    }

    pub(in crate::gateway) fn whole(bytes: impl Into<Bytes>) -> Self {
        Self(BodyKind::Own(Some(bytes.into()).filter(|bytes| !bytes.is_empty())))
    }

    pub(in crate::gateway) fn relayed(bytes: Bytes) -> Self {
        Self(BodyKind::Whole(Some(bytes).filter(|bytes| !bytes.is_empty())))
    }

    pub(in crate::gateway) fn stream(download: Box<Download>, watch: RevocationWatch) -> Self {
        Self(BodyKind::Stream(download, watch.into()))
    }

    /// Whether a backend may still be sending it.
    pub fn is_streamed(&self) -> bool {
        matches!(self.0, BodyKind::Stream(..)) && !http_body::Body::is_end_stream(self)
    }

    pub(in crate::gateway) fn is_from_backend(&self) -> bool {
        !matches!(self.0, BodyKind::Own(_))
    }
}

impl http_body::Body for Body {
    type Data = Bytes;
    type Error = Refusal;

    /// An error breaks the response off, so that the client cannot take it for complete.
    fn poll_frame(self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, Refusal>>> {
        let (download, watch) = match &mut self.get_mut().0 {
            BodyKind::Own(bytes) | BodyKind::Whole(bytes) => return Poll::Ready(bytes.take().map(Frame::data).map(Ok)),
            BodyKind::Stream(download, watch) => (download, watch),
        };
        let mut polled = Pin::new(&mut **download).poll_frame(context).map_err(Refusal::from);
        if let Poll::Ready(refusal) = watch.poll(download.is_end_stream(), context) {
            polled = Poll::Ready(Some(Err(refusal)));
        }
        if let Poll::Ready(Some(Err(reason))) = &polled {
            tracing::warn!(target: REQUEST, reason = reason.to_string(), "response broken off");
        }
        polled
    }

    fn is_end_stream(&self) -> bool {
        match &self.0 {
            BodyKind::Own(bytes) | BodyKind::Whole(bytes) => bytes.is_none(),
            BodyKind::Stream(download, _) => download.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match &self.0 {
            BodyKind::Own(bytes) | BodyKind::Whole(bytes) => {
                SizeHint::with_exact(bytes.as_ref().map_or(0, |bytes| bytes.len() as u64))
            }
            BodyKind::Stream(download, _) => download.size_hint(),
        }
    }
}
