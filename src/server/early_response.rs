//! Holds back the part of an HTTP/2 response that would disturb a client which is still sending its body.
//!
//! curl 7.88 shows both problems. At an error status it ends its body short of the announced length, for which h2 resets
//! the stream, and what has not yet been sent of the response is lost. After the end of a successful response it stops
//! reading, so it misses our window updates and its upload hangs. An error that is sent in one piece needs no delay.

use std::{
    pin::Pin,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use futures_util::{FutureExt, future::LocalBoxFuture};
use http::Response;
use http_body::{Body as _, Frame};

use crate::{access::Refusal, gateway::Body, proxy::UploadPace};

type NextFrame = Option<Result<Frame<Bytes>, Refusal>>;

/// Keeps the last frame of a streamed response until the upload has settled.
pub(super) struct HeldEnd {
    /// It begins to wait when it is first polled.
    settled: LocalBoxFuture<'static, ()>,
    last: Option<NextFrame>,
}

/// Resolves when the head may be sent. If the end of the body must wait instead, it gives what holds that.
pub(super) async fn hold(response: &Response<Body>, upload: UploadPace) -> Option<Box<HeldEnd>> {
    match (response.status().is_success(), response.body().is_streamed()) {
        (true, true) => return Some(Box::new(HeldEnd { settled: upload.settled().boxed_local(), last: None })),
        (true, false) | (false, true) => upload.settled().await,
        (false, false) => {}
    }
    None
}

impl HeldEnd {
    /// The next frame of `body`. The flag says that it is the last, after which this must not be polled again.
    pub fn poll_frame(&mut self, body: &mut Body, context: &mut Context) -> Poll<(NextFrame, bool)> {
        if self.last.is_none() {
            match ready!(Pin::new(&mut *body).poll_frame(context)) {
                Some(Ok(frame)) if frame.is_data() && !body.is_end_stream() => {
                    return Poll::Ready((Some(Ok(frame)), false));
                }
                failure @ Some(Err(_)) => return Poll::Ready((failure, true)),
                last => self.last = Some(last),
            }
        }
        ready!(self.settled.poll_unpin(context));
        Poll::Ready((self.last.take().flatten(), true))
    }
}
