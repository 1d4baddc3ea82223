//! Writes a request. Its framing is always ours, never a header of the client's.

use std::{
    cell::RefCell,
    io::{self, IoSlice, Write},
    pin::Pin,
    rc::Rc,
    task::{Context, Poll, ready},
};

use bytes::{Buf, Bytes};
use http::{
    HeaderMap, HeaderName, HeaderValue, Method,
    header::{CONTENT_LENGTH, HOST},
};
use http_body::{Body, Frame};
use tokio::io::AsyncWrite;

use super::{Http1Connection, SMALL_READ};
use crate::{
    config::HeaderCase,
    proxy::{Outgoing, Target, Upload, UploadError, connect::BackendStream, is_hop_by_hop, upload::AttemptBody},
};

/// A future that writes one request, and resolves when all of it is written.
pub struct RequestWriter {
    stream: Rc<RefCell<BackendStream>>,
    /// The head, framing, and small pieces of the body.
    output: Vec<u8>,
    written: usize,
    /// A large piece of the body, which follows `output` without being copied.
    piece: Bytes,
    body: Option<AttemptBody>,
    /// Is told when the backend takes a part of `piece`.
    upload: Upload,
    framing: Framing,
    header_case: HeaderCase,
    pub has_begun: bool,
}

pub enum SendError {
    Upload(UploadError),
    /// The backend stopped reading. It may have answered all the same.
    Closed,
}

enum Framing {
    /// What is still to come.
    Length(u64),
    Chunked {
        is_chunk_open: bool,
    },
}

impl RequestWriter {
    pub fn new(
        connection: &mut Http1Connection,
        request: &Outgoing,
        target: &Target,
        header_case: HeaderCase,
        body: AttemptBody,
    ) -> Self {
        let mut output = std::mem::take(&mut connection.output);
        let length = body.size_hint().exact();
        write_head(&mut output, request, target, length);
        set_case(&mut output, header_case);
        Self {
            stream: connection.stream.clone(),
            output,
            written: 0,
            piece: Bytes::new(),
            upload: request.body.clone(),
            header_case,
            body: (length != Some(0)).then_some(body),
            framing: length.map_or(Framing::Chunked { is_chunk_open: false }, Framing::Length),
            has_begun: false,
        }
    }

    /// Leaves the buffer to the connection's next request.
    pub fn finish(self, connection: &mut Http1Connection) {
        if self.output.is_empty() && self.output.capacity() <= 4 * SMALL_READ {
            connection.output = self.output;
        }
    }

    /// Takes what the body has ready, so that a small one leaves in one packet with the head.
    fn gather(&mut self, context: &mut Context) -> Result<(), UploadError> {
        while let Some(body) = self.body.as_mut().filter(|_| self.piece.is_empty() && self.output.len() < SMALL_READ) {
            let Poll::Ready(frame) = Pin::new(&mut *body).poll_frame(context) else { break };
            let is_last = body.is_end_stream();
            match frame.transpose()?.map(Frame::into_data) {
                Some(Ok(data)) => self.add_data(data)?,
                Some(Err(trailers)) => self.end(trailers.trailers_ref())?,
                None => self.end(None)?,
            }
            if is_last && matches!(self.framing, Framing::Length(0)) {
                self.body = None;
            }
        }
        Ok(())
    }

    fn add_data(&mut self, data: Bytes) -> Result<(), UploadError> {
        match &mut self.framing {
            Framing::Length(left) => *left = left.checked_sub(data.len() as u64).ok_or(UploadError::Broken)?,
            // A chunk of no bytes would end the body.
            Framing::Chunked { .. } if data.is_empty() => return Ok(()),
            Framing::Chunked { is_chunk_open } => {
                let _ = write!(self.output, "{:x}\r\n", data.len());
                *is_chunk_open = true;
            }
        }
        if data.len() > SMALL_READ {
            self.piece = data;
        } else {
            self.output.extend_from_slice(&data);
            self.close_chunk();
        }
        Ok(())
    }

    fn close_chunk(&mut self) {
        if let Framing::Chunked { is_chunk_open: is_open @ true } = &mut self.framing {
            *is_open = false;
            self.output.extend_from_slice(b"\r\n");
        }
    }

    fn end(&mut self, trailers: Option<&HeaderMap>) -> Result<(), UploadError> {
        self.body = None;
        match self.framing {
            Framing::Length(0) => {}
            Framing::Length(_) => return Err(UploadError::Broken),
            Framing::Chunked { .. } => {
                let start = self.output.len();
                self.output.extend_from_slice(b"0\r\n");
                let trailers = trailers.into_iter().flatten().filter(|(name, _)| !is_hop_by_hop(name));
                write_fields(&mut self.output, trailers);
                set_case(&mut self.output[start..], self.header_case);
                self.output.extend_from_slice(b"\r\n");
            }
        }
        Ok(())
    }

    fn poll_write(&mut self, context: &mut Context) -> Poll<io::Result<()>> {
        let output = &self.output[self.written..];
        let stream = self.stream.clone();
        let mut stream = stream.borrow_mut();
        let count = ready!(match (output, &*self.piece) {
            (only, []) | ([], only) => Pin::new(&mut *stream).poll_write(context, only),
            (output, piece) => Pin::new(&mut *stream).poll_write_vectored(context, &[output, piece].map(IoSlice::new)),
        })?;
        if count == 0 {
            return Poll::Ready(Err(io::ErrorKind::WriteZero.into()));
        }
        self.has_begun = true;
        if !self.piece.is_empty() {
            self.upload.note_progress();
        }
        self.piece.advance(count.saturating_sub(output.len()));
        self.written += count.min(output.len());
        if self.written == self.output.len() {
            self.output.clear();
            self.written = 0;
        }
        if self.piece.is_empty() {
            self.close_chunk();
        }
        Poll::Ready(Ok(()))
    }
}

impl Future for RequestWriter {
    type Output = Result<(), SendError>;

    fn poll(self: Pin<&mut Self>, context: &mut Context) -> Poll<Self::Output> {
        let this = self.get_mut();
        loop {
            this.gather(context).map_err(SendError::Upload)?;
            if this.output.is_empty() && this.piece.is_empty() {
                ready!(Pin::new(&mut *this.stream.borrow_mut()).poll_flush(context)).map_err(|_| SendError::Closed)?;
                return if this.body.is_none() { Poll::Ready(Ok(())) } else { Poll::Pending };
            }
            ready!(this.poll_write(context)).map_err(|_| SendError::Closed)?;
        }
    }
}

fn write_head(output: &mut Vec<u8>, request: &Outgoing, target: &Target, length: Option<u64>) {
    let head = &*request.head;
    let path = head.uri.path_and_query().map_or("/", |path| path.as_str());
    let host = request.host.map_or(target.authority.as_str().as_bytes(), HeaderValue::as_bytes);
    for part in [head.method.as_str().as_bytes(), b" ", path.as_bytes(), b" HTTP/1.1\r\nhost: ", host, b"\r\n"] {
        output.extend_from_slice(part);
    }
    write_fields(output, head.headers.iter());
    write_fields(output, request.added.iter());
    let expects_body = matches!(head.method, Method::POST | Method::PUT | Method::PATCH);
    match length {
        None => output.extend_from_slice(b"transfer-encoding: chunked\r\n"),
        Some(0) if !expects_body && !head.headers.contains_key(CONTENT_LENGTH) => {}
        Some(length) => drop(write!(output, "content-length: {length}\r\n")),
    }
    output.extend_from_slice(b"\r\n");
}

/// Rewrites the names of the fields that follow the first line. They come in lower case, and no value has a line break.
fn set_case(lines: &mut [u8], case: HeaderCase) {
    if case == HeaderCase::Lower {
        return;
    }
    let fields = lines.split_mut(|byte| *byte == b'\n').skip(1);
    for name in fields.filter_map(|field| field.split_mut(|byte| *byte == b':').next()) {
        name.split_mut(|byte| *byte == b'-').filter_map(<[u8]>::first_mut).for_each(u8::make_ascii_uppercase);
    }
}

fn write_fields<'a>(output: &mut Vec<u8>, fields: impl Iterator<Item = (&'a HeaderName, &'a HeaderValue)>) {
    for (name, value) in fields.filter(|(name, _)| !matches!(**name, HOST | CONTENT_LENGTH)) {
        output.extend_from_slice(name.as_str().as_bytes());
        output.extend_from_slice(b": ");
        output.extend_from_slice(value.as_bytes());
        output.extend_from_slice(b"\r\n");
    }
}
