//! A request's body on its way to a backend, with a copy of its start for another attempt.

use std::{
    cell::RefCell,
    future::poll_fn,
    pin::Pin,
    rc::Rc,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Bytes;
use http::HeaderMap;
use http_body::{Body, Frame, SizeHint};
use tokio::time::{Instant, sleep_until, timeout};

use super::UploadError;

/// A request that has sent more than this of its body is not sent again.
const MAX_COPY: usize = 1 << 20;
/// How much of a body is read, and for how long, to learn its length. A client's head and body often travel in separate
/// packets, even if it had both at hand.
const MAX_READ_AHEAD: usize = MAX_COPY / 2;
const READ_AHEAD_TIME: Duration = Duration::from_millis(25);
/// The size of an HTTP/2 frame.
const SMALL_PIECE: usize = 16 << 10;

/// A request's body. The default is an empty one.
#[derive(Clone, Default)]
pub struct Upload(Option<Rc<RefCell<Tape>>>);

struct Tape {
    /// `None` once no attempt can want the rest.
    source: Option<Pin<Box<dyn Body<Data = Bytes, Error = UploadError>>>>,
    length: Option<u64>,
    /// All that was read so far, while there may be a use for it.
    copy: Option<Vec<u8>>,
    trailers: Option<HeaderMap>,
    has_begun: bool,
    has_ended: bool,
    failure: Option<UploadError>,
    /// The number of the only attempt that may read.
    attempt: u32,
    /// Whether that attempt still has its body.
    has_reader: bool,
    progress: UploadProgress,
}

#[derive(Clone, Copy)]
pub(super) struct UploadProgress {
    pub moved_at: Instant,
    /// The upload waits for the client to send more. If false, it waits for the backend to read or to answer.
    pub waits_for_client: bool,
}

/// The body of one attempt.
pub(super) struct AttemptBody {
    tape: Option<Rc<RefCell<Tape>>>,
    number: u32,
    /// What was read before this attempt, or what is left of a piece over `max_piece`.
    repeat: Option<Bytes>,
    repeat_trailers: Option<HeaderMap>,
    remaining: Option<u64>,
    max_piece: usize,
}

impl Upload {
    pub fn new(source: impl Body<Data = Bytes, Error = UploadError> + 'static) -> Self {
        Self(Some(Rc::new(RefCell::new(Tape {
            length: source.size_hint().exact(),
            source: Some(Box::pin(source)),
            copy: None,
            trailers: None,
            has_begun: false,
            has_ended: false,
            failure: None,
            attempt: 0,
            has_reader: false,
            progress: UploadProgress { moved_at: Instant::now(), waits_for_client: false },
        }))))
    }

    /// Whether nothing says how long the body is, and none of it has been read.
    pub(super) fn is_unmeasured(&self) -> bool {
        self.0.as_ref().map(|tape| tape.borrow()).is_some_and(|tape| tape.length.is_none() && tape.attempt == 0)
    }

    /// Learns the length of a body that has already ended, or is just about to. Trailers need chunks, so a body that has
    /// them stays without a length. Call this before the first attempt.
    pub(super) async fn measure(&self) -> Result<(), UploadError> {
        let Some(tape) = &self.0 else { return Ok(()) };
        tape.borrow_mut().copy = Some(Vec::new());
        let read_ahead = poll_fn(|context| tape.borrow_mut().poll_length(context));
        timeout(READ_AHEAD_TIME, read_ahead).await.unwrap_or(Ok(()))
    }

    /// The body from its start, unless that is gone. Earlier attempts can read no further.
    pub(super) fn attempt(&self) -> Option<AttemptBody> {
        let mut attempt = AttemptBody {
            tape: self.0.clone(),
            number: 0,
            repeat: None,
            repeat_trailers: None,
            remaining: Some(0),
            max_piece: usize::MAX,
        };
        let Some(tape) = &self.0 else { return Some(attempt) };
        let mut tape = tape.borrow_mut();
        if tape.has_begun {
            attempt.repeat = Some(Bytes::copy_from_slice(tape.copy.as_ref()?)).filter(|bytes| !bytes.is_empty());
            attempt.repeat_trailers = tape.trailers.clone();
        } else {
            tape.copy = Some(Vec::new());
        }
        tape.attempt += 1;
        tape.has_reader = true;
        (attempt.number, attempt.remaining) = (tape.attempt, tape.length);
        Some(attempt)
    }

    /// Frees the copy of the body, once there will be no other attempt.
    pub(super) fn drop_copy(&self) {
        if let Some(tape) = &self.0 {
            let mut tape = tape.borrow_mut();
            tape.copy = None;
            tape.drop_unwanted_source();
        }
    }

    pub(super) fn failure(&self) -> Option<UploadError> {
        self.0.as_ref()?.borrow().failure
    }

    pub(super) fn progress(&self) -> Option<UploadProgress> {
        Some(self.0.as_ref()?.borrow().progress)
    }

    /// The backend has taken some of what was read earlier.
    pub(super) fn note_progress(&self) {
        if let Some(tape) = &self.0 {
            tape.borrow_mut().progress.moved_at = Instant::now();
        }
    }

    /// Resolves once the body has stood still for as long as the side that it waits for is allowed.
    pub(super) async fn stalled(&self, for_client: Duration, for_backend: Duration) {
        let began = Instant::now();
        while let Some(progress) = self.progress() {
            let limit = progress.moved_at.max(began) + if progress.waits_for_client { for_client } else { for_backend };
            let now = Instant::now();
            if limit <= now {
                return;
            }
            sleep_until(limit.min(now + for_client.min(for_backend))).await;
        }
    }
}

impl Tape {
    /// Lets the client finish an upload that the backend has stopped reading, while the response is still on its way.
    fn drop_unwanted_source(&mut self) {
        if !self.has_reader && self.copy.is_none() {
            self.source = None;
        }
    }

    fn poll_length(&mut self, context: &mut Context) -> Poll<Result<(), UploadError>> {
        while let Some(size) = self.copy.as_ref().map(Vec::len).filter(|size| *size <= MAX_READ_AHEAD) {
            if self.has_ended {
                self.length = self.trailers.is_none().then_some(size as u64);
                break;
            }
            ready!(self.poll_next(context)).transpose()?;
        }
        Poll::Ready(Ok(()))
    }

    fn poll_next(&mut self, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, UploadError>>> {
        if self.has_ended {
            return Poll::Ready(None);
        }
        let Some(source) = &mut self.source else { return Poll::Ready(Some(Err(UploadError::Broken))) };
        let polled = source.as_mut().poll_frame(context);
        self.progress.waits_for_client = polled.is_pending();
        match &polled {
            Poll::Pending => return polled,
            Poll::Ready(None) => self.has_ended = true,
            Poll::Ready(Some(Err(error))) => self.failure = Some(*error),
            Poll::Ready(Some(Ok(frame))) => self.record(frame),
        }
        self.progress.moved_at = Instant::now();
        polled
    }

    fn record(&mut self, frame: &Frame<Bytes>) {
        self.has_begun = true;
        self.has_ended = frame.is_trailers() || self.source.as_ref().is_some_and(Body::is_end_stream);
        match (&mut self.copy, frame.data_ref()) {
            (Some(copy), Some(data)) if copy.len() + data.len() <= MAX_COPY => copy.extend_from_slice(data),
            (Some(_), None) => self.trailers = frame.trailers_ref().cloned(),
            _ => self.copy = None,
        }
    }
}

impl AttemptBody {
    /// hyper's HTTP/2 client shows that the backend reads only by asking for the next piece.
    pub fn in_small_pieces(mut self) -> Self {
        self.max_piece = SMALL_PIECE;
        self
    }
}

impl Drop for AttemptBody {
    fn drop(&mut self) {
        let tape = self.tape.as_ref().and_then(|tape| tape.try_borrow_mut().ok());
        if let Some(mut tape) = tape.filter(|tape| tape.attempt == self.number) {
            tape.has_reader = false;
            tape.drop_unwanted_source();
        }
    }
}

impl Body for AttemptBody {
    type Data = Bytes;
    type Error = UploadError;

    fn poll_frame(self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, UploadError>>> {
        let this = self.get_mut();
        let Some(tape) = &this.tape else { return Poll::Ready(None) };
        let mut tape = tape.borrow_mut();
        if tape.attempt != this.number {
            return Poll::Ready(Some(Err(UploadError::Withdrawn)));
        }
        let repeated = this.repeat.take().map(Frame::data).or_else(|| this.repeat_trailers.take().map(Frame::trailers));
        let mut polled = match repeated {
            Some(frame) => {
                tape.progress = UploadProgress { moved_at: Instant::now(), waits_for_client: false };
                Poll::Ready(Some(Ok(frame)))
            }
            None => tape.poll_next(context),
        };
        if let Poll::Ready(Some(Ok(frame))) = &mut polled
            && let Some(data) = frame.data_mut().filter(|data| data.len() > this.max_piece)
        {
            this.repeat = Some(data.split_off(this.max_piece));
        }
        if let (Poll::Ready(Some(Ok(frame))), Some(remaining)) = (&polled, &mut this.remaining) {
            *remaining = remaining.saturating_sub(frame.data_ref().map_or(0, |data| data.len() as u64));
        }
        polled
    }

    fn is_end_stream(&self) -> bool {
        let has_ended = |tape: &Rc<RefCell<Tape>>| {
            let tape = tape.borrow();
            tape.has_ended && tape.attempt == self.number
        };
        self.tape.as_ref().is_none_or(has_ended) && self.repeat.is_none() && self.repeat_trailers.is_none()
    }

    fn size_hint(&self) -> SizeHint {
        self.remaining.map_or_else(SizeHint::new, SizeHint::with_exact)
    }
}
