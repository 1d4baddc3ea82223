//! A request's body as it comes from the client, whose rest is discarded if the response does not need it.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use http::Version;
use http_body::{Body, Frame, SizeHint};
use http_body_util::BodyExt;
use hyper::body::Incoming;
use tokio::{
    runtime::Handle,
    time::{Instant, sleep, timeout},
};

/// What a client may still send of a request that has been answered.
pub mod discard_limits {
    use std::time::Duration;

    pub const SIZE: usize = 64 << 20;
    pub const TIME: Duration = Duration::from_secs(10);
    pub const SILENCE: Duration = Duration::from_secs(2);
}

/// How long an upload may pause before [`UploadPace::settled`] gives up on it, and how often that looks.
const MAX_PAUSE: Duration = Duration::from_millis(500);
const PACE_CHECK: Duration = Duration::from_millis(10);

/// Dropping hyper's body before its end resets an HTTP/2 stream, and some clients then report the reset in place of the
/// response. Dropping this one reads on instead. In HTTP/1.1, the connection does that as it closes.
pub struct ClientBody {
    /// `None` for an empty body.
    incoming: Option<Incoming>,
    is_http2: bool,
    /// Counts the frames, and is dropped after the last.
    pace: Option<Arc<AtomicUsize>>,
    _counted: Option<Arc<()>>,
}

/// Shows whether a body is still arriving, wherever it is being read.
pub struct UploadPace(Arc<AtomicUsize>);

impl ClientBody {
    /// Unless the body is empty, it holds a reference to `uploads`, by which a connection counts its open bodies.
    pub fn new(incoming: Incoming, version: Version, uploads: &Arc<()>) -> Self {
        let incoming = Some(incoming).filter(|incoming| !incoming.is_end_stream());
        let _counted = incoming.as_ref().map(|_| uploads.clone());
        Self { incoming, is_http2: version == Version::HTTP_2, pace: None, _counted }
    }

    /// Only for an HTTP/2 body of announced length. One without a length may be a dialogue with the backend.
    pub fn follow_pace(&mut self) -> Option<UploadPace> {
        self.incoming.as_ref().filter(|_| self.is_http2)?.size_hint().exact()?;
        Some(UploadPace(self.pace.insert(Arc::default()).clone()))
    }
}

impl UploadPace {
    pub fn is_open(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    /// Resolves when the body has ended, has paused, or has had as long as a discarded one gets.
    pub async fn settled(self) {
        let began = Instant::now();
        let (mut frames, mut moved_at) = (self.0.load(Relaxed), began);
        while self.is_open() && moved_at.elapsed() < MAX_PAUSE && began.elapsed() < discard_limits::TIME {
            sleep(PACE_CHECK).await;
            if self.0.load(Relaxed) != frames {
                (frames, moved_at) = (self.0.load(Relaxed), Instant::now());
            }
        }
    }
}

impl Body for ClientBody {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        let Some(incoming) = &mut self.incoming else { return Poll::Ready(None) };
        let frame = ready!(Pin::new(incoming).poll_frame(context));
        match &self.pace {
            Some(_) if self.is_end_stream() || !matches!(frame, Some(Ok(_))) => self.pace = None,
            Some(frames) => drop(frames.fetch_add(1, Relaxed)),
            None => {}
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.incoming.as_ref().is_none_or(Incoming::is_end_stream)
    }

    fn size_hint(&self) -> SizeHint {
        self.incoming.as_ref().map_or_else(|| SizeHint::with_exact(0), Incoming::size_hint)
    }
}

impl Drop for ClientBody {
    fn drop(&mut self) {
        if let Some(rest) = self.incoming.take_if(|rest| self.is_http2 && !rest.is_end_stream())
            && let Ok(runtime) = Handle::try_current()
        {
            // It does not count as HTTP/2, so that dropping it in turn resets the stream.
            let rest = Self { incoming: Some(rest), is_http2: false, pace: self.pace.take(), _counted: None };
            runtime.spawn(async { timeout(discard_limits::TIME, discard(rest)).await });
        }
    }
}

/// The stream stays open meanwhile, so `limits.http2Streams` bounds how many of these a connection can cause.
async fn discard(mut rest: ClientBody) {
    let mut size = 0;
    while size <= discard_limits::SIZE
        && let Ok(Some(Ok(frame))) = timeout(discard_limits::SILENCE, rest.frame()).await
    {
        size += frame.data_ref().map_or(0, Bytes::len);
    }
}
