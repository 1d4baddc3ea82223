//! HTTP/1.1 towards backends, on `httparse`.
//!
//! hyper's client runs each connection as a task of its own, with channels in between, and takes the request by value,
//! so that a retry needs a copy made in advance. Here the request's own task writes and reads the socket, from a
//! borrowed head. Clients are always read by hyper, and all that is written here comes from its checked types.

mod body;
mod field;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod head;
mod sender;

use std::{
    cell::RefCell,
    io,
    pin::{Pin, pin},
    rc::Rc,
    task::{Context, Poll, Waker},
};

pub(super) use body::Decoder;
use bytes::BytesMut;
pub(super) use head::Head;
pub(super) use sender::{RequestWriter, SendError};
use tokio::io::{AsyncRead, AsyncReadExt, ReadBuf};
use tokio_util::either::Either;

use super::connect::BackendStream;

/// What an idle connection keeps for the next response.
const SMALL_READ: usize = 4 << 10;

pub(super) struct Http1Connection {
    /// Shared with the [`RequestWriter`], which may outlast the start of the response.
    stream: Rc<RefCell<BackendStream>>,
    input: BytesMut,
    output: Vec<u8>,
    is_input_large: bool,
}

impl Http1Connection {
    pub fn new(stream: BackendStream) -> Self {
        Self {
            stream: Rc::new(RefCell::new(stream)),
            input: BytesMut::new(),
            output: Vec::new(),
            is_input_large: false,
        }
    }

    /// Whether the backend has neither closed nor sent anything since its last response. It costs no system call then.
    pub fn is_quiet(&self) -> bool {
        let mut byte = [0];
        match &mut *self.stream.borrow_mut() {
            Either::Left(plain) => {
                plain.try_read(&mut byte).is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
            }
            other => Pin::new(other)
                .poll_read(&mut Context::from_waker(Waker::noop()), &mut ReadBuf::new(&mut byte))
                .is_pending(),
        }
    }

    /// After a whole response: lets go of large buffers, and says whether nothing is left over.
    pub fn settle(&mut self) -> bool {
        let is_clean = self.input.is_empty();
        if std::mem::take(&mut self.is_input_large) {
            self.input = BytesMut::new();
        }
        is_clean
    }

    /// The stream after a 101, and what was already read from it.
    pub fn into_parts(self) -> Option<(BackendStream, BytesMut)> {
        Some((Rc::into_inner(self.stream)?.into_inner(), self.input))
    }

    /// Reads with room for at least `room` bytes. 0 is the end of the connection.
    fn poll_fill(&mut self, room: usize, context: &mut Context) -> Poll<io::Result<usize>> {
        self.input.reserve(room);
        self.is_input_large |= self.input.capacity() > 4 * SMALL_READ;
        match pin!(self.stream.borrow_mut().read_buf(&mut self.input)).poll(context) {
            // Python's servers, among others, close TLS without its last message. A length or chunks still show a cut.
            Poll::Ready(Err(error)) if error.kind() == io::ErrorKind::UnexpectedEof => Poll::Ready(Ok(0)),
            read => read,
        }
    }
}

fn invalid(reason: &'static str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, reason)
}

#[cfg(test)]
mod tests;
