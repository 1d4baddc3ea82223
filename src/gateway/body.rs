//! The body of a response to a client.

use std::{
    pin::Pin,
    task::{Context, Poll},
};

use bytes::Bytes;
use http_body::{Frame, SizeHint};

use super::cutoff::Cutoff;
use crate::{access::Refusal, proxy::Download, telemetry::logs::REQUEST};

pub struct Body(Kind);

enum Kind {
    Own(Option<Bytes>),
    /// A backend's, which came with its head.
    Whole(Option<Bytes>),
    Stream(Box<Download>, Box<Cutoff>),
}

impl Body {
    pub(super) fn empty() -> Self {
        Self(Kind::Own(None))
    }

    pub(super) fn whole(bytes: impl Into<Bytes>) -> Self {
        Self(Kind::Own(Some(bytes.into()).filter(|bytes| !bytes.is_empty())))
    }

    pub(super) fn relayed(bytes: Bytes) -> Self {
        Self(Kind::Whole(Some(bytes).filter(|bytes| !bytes.is_empty())))
    }

    pub(super) fn stream(download: Box<Download>, cutoff: Cutoff) -> Self {
        Self(Kind::Stream(download, cutoff.into()))
    }

    pub(super) fn is_from_backend(&self) -> bool {
        !matches!(self.0, Kind::Own(_))
    }
}

impl http_body::Body for Body {
    type Data = Bytes;
    type Error = Refusal;

    /// An error breaks the response off, so that the client cannot take it for complete.
    fn poll_frame(self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, Refusal>>> {
        let (download, cutoff) = match &mut self.get_mut().0 {
            Kind::Own(bytes) | Kind::Whole(bytes) => return Poll::Ready(bytes.take().map(Frame::data).map(Ok)),
            Kind::Stream(download, cutoff) => (download, cutoff),
        };
        let mut polled = Pin::new(&mut **download).poll_frame(context).map_err(Refusal::from);
        if let Poll::Ready(refusal) = cutoff.poll(download.is_end_stream(), context) {
            polled = Poll::Ready(Some(Err(refusal)));
        }
        if let Poll::Ready(Some(Err(reason))) = &polled {
            tracing::warn!(target: REQUEST, reason = reason.to_string(), "response broken off");
        }
        polled
    }

    fn is_end_stream(&self) -> bool {
        match &self.0 {
            Kind::Own(bytes) | Kind::Whole(bytes) => bytes.is_none(),
            Kind::Stream(download, _) => download.is_end_stream(),
        }
    }

    fn size_hint(&self) -> SizeHint {
        match &self.0 {
            Kind::Own(bytes) | Kind::Whole(bytes) => {
                SizeHint::with_exact(bytes.as_ref().map_or(0, |bytes| bytes.len() as u64))
            }
            Kind::Stream(download, _) => download.size_hint(),
        }
    }
}
