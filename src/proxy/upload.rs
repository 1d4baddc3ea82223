//! A request's body on its way to a backend, with a copy of its start for another attempt.

use std::{
    cell::RefCell,
    pin::Pin,
    rc::Rc,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::HeaderMap;
use http_body::{Body, Frame, SizeHint};
use tokio::time::Instant;

use super::UploadError;

/// A request that has sent more than this of its body is not sent again.
const MAX_COPY: usize = 1 << 20;

/// A request's body. The default is an empty one.
#[derive(Default)]
pub struct Upload(Option<Rc<RefCell<Tape>>>);

struct Tape {
    source: Pin<Box<dyn Body<Data = Bytes, Error = UploadError>>>,
    length: Option<u64>,
    /// All that was read so far, while there may be a use for it.
    copy: Option<Vec<u8>>,
    trailers: Option<HeaderMap>,
    has_begun: bool,
    has_ended: bool,
    failure: Option<UploadError>,
    /// The number of the only attempt that may read.
    attempt: u32,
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
    /// What earlier attempts had read.
    repeat: Option<Bytes>,
    repeat_trailers: Option<HeaderMap>,
    remaining: Option<u64>,
}

impl Upload {
    pub fn new(source: impl Body<Data = Bytes, Error = UploadError> + 'static) -> Self {
        Self(Some(Rc::new(RefCell::new(Tape {
            length: source.size_hint().exact(),
            source: Box::pin(source),
            copy: None,
            trailers: None,
            has_begun: false,
            has_ended: false,
            failure: None,
            attempt: 0,
            progress: UploadProgress { moved_at: Instant::now(), waits_for_client: false },
        }))))
    }

    /// The body from its start, unless that is gone. Earlier attempts can read no further.
    pub(super) fn attempt(&self) -> Option<AttemptBody> {
        let mut attempt =
            AttemptBody { tape: self.0.clone(), number: 0, repeat: None, repeat_trailers: None, remaining: Some(0) };
        let Some(tape) = &self.0 else { return Some(attempt) };
        let mut tape = tape.borrow_mut();
        if tape.has_begun {
            attempt.repeat = Some(Bytes::copy_from_slice(tape.copy.as_ref()?)).filter(|bytes| !bytes.is_empty());
            attempt.repeat_trailers = tape.trailers.clone();
        } else {
            tape.copy = Some(Vec::new());
        }
        tape.attempt += 1;
        (attempt.number, attempt.remaining) = (tape.attempt, tape.length);
        Some(attempt)
    }

    /// Frees the copy of the body, once there will be no other attempt.
    pub(super) fn drop_copy(&self) {
        if let Some(tape) = &self.0 {
            tape.borrow_mut().copy = None;
        }
    }

    pub(super) fn failure(&self) -> Option<UploadError> {
        self.0.as_ref()?.borrow().failure
    }

    pub(super) fn progress(&self) -> Option<UploadProgress> {
        Some(self.0.as_ref()?.borrow().progress)
    }
}

impl Tape {
    fn poll_next(&mut self, context: &mut Context) -> Poll<Option<Result<Frame<Bytes>, UploadError>>> {
        if self.has_ended {
            return Poll::Ready(None);
        }
        let polled = self.source.as_mut().poll_frame(context);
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
        self.has_ended = frame.is_trailers() || self.source.is_end_stream();
        match (&mut self.copy, frame.data_ref()) {
            (Some(copy), Some(data)) if copy.len() + data.len() <= MAX_COPY => copy.extend_from_slice(data),
            (Some(_), None) => self.trailers = frame.trailers_ref().cloned(),
            _ => self.copy = None,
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
        let polled = repeated.map_or_else(|| tape.poll_next(context), |frame| Poll::Ready(Some(Ok(frame))));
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
