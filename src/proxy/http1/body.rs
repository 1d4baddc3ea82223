//! Reads a response's body.

use std::{
    io,
    task::{Context, Poll, ready},
};

use bytes::{Buf, Bytes, BytesMut};
use http::{HeaderMap, header::CONTENT_LENGTH};
use http_body::Frame;
use httparse::Status;

use super::{Http1Connection, SMALL_READ, field::checked, invalid};
use crate::proxy::is_hop_by_hop;

const LARGE_READ: usize = 128 << 10;
/// For a chunk's size with its extensions, and for the trailers.
const MAX_FRAMING: usize = 64 << 10;
const MAX_TRAILERS: usize = 100;

pub struct Decoder {
    state: DecoderState,
    /// Follows how much the last read brought, so that a quiet stream holds little memory.
    read_size: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum DecoderState {
    /// So many bytes are left.
    Length(u64),
    UntilClose,
    ChunkSize,
    Chunk(u64),
    ChunkEnd,
    Trailers,
}

const ENDED: DecoderState = DecoderState::Length(0);

impl Decoder {
    pub(super) fn of_length(length: u64) -> Self {
        Self { state: DecoderState::Length(length), read_size: LARGE_READ }
    }

    pub(super) fn chunked() -> Self {
        Self { state: DecoderState::ChunkSize, read_size: SMALL_READ }
    }

    pub(super) fn until_close() -> Self {
        Self { state: DecoderState::UntilClose, read_size: SMALL_READ }
    }

    pub(super) fn ends_with_connection(&self) -> bool {
        self.state == DecoderState::UntilClose
    }

    pub fn has_ended(&self) -> bool {
        self.state == ENDED
    }

    /// The bytes that are left, if the head announced them.
    pub fn length(&self) -> Option<u64> {
        if let DecoderState::Length(left) = self.state { Some(left) } else { None }
    }

    /// The whole body, if it came with the head.
    pub fn take_whole(&mut self, connection: &mut Http1Connection) -> Option<Bytes> {
        let length = usize::try_from(self.length()?).ok().filter(|length| *length <= connection.input.len())?;
        self.state = ENDED;
        Some(connection.input.split_to(length).freeze())
    }

    pub fn poll_frame(
        &mut self,
        connection: &mut Http1Connection,
        context: &mut Context,
    ) -> Poll<io::Result<Option<Frame<Bytes>>>> {
        loop {
            let frame = self.decode(&mut connection.input)?;
            if frame.is_some() || self.has_ended() {
                return Poll::Ready(Ok(frame));
            }
            let room = self.length().map_or(self.read_size, |left| left.min(self.read_size as u64) as usize);
            let count = ready!(connection.poll_fill(room, context))?;
            self.read_size = (count * 4).clamp(SMALL_READ, LARGE_READ);
            match (count, self.state) {
                (0, DecoderState::UntilClose) => self.state = ENDED,
                (0, _) => Err(io::Error::new(io::ErrorKind::UnexpectedEof, "it closed the connection mid-body"))?,
                _ => {}
            }
        }
    }

    /// `None` at the end, and where more input is needed.
    pub(super) fn decode(&mut self, input: &mut BytesMut) -> io::Result<Option<Frame<Bytes>>> {
        while !input.is_empty() && !self.has_ended() {
            let mut take = |most: u64| input.split_to(most.min(input.len() as u64) as usize).freeze();
            let data = match self.state {
                DecoderState::UntilClose => take(u64::MAX),
                DecoderState::Length(left) => {
                    let data = take(left);
                    self.state = DecoderState::Length(left - data.len() as u64);
                    data
                }
                DecoderState::Chunk(left) => {
                    let data = take(left);
                    self.state = if left > data.len() as u64 {
                        DecoderState::Chunk(left - data.len() as u64)
                    } else {
                        DecoderState::ChunkEnd
                    };
                    // Most bodies end right here, and then the last piece can say so.
                    if let (DecoderState::ChunkEnd, Some(rest)) = (self.state, input.strip_prefix(b"\r\n0\r\n\r\n")) {
                        input.advance(input.len() - rest.len());
                        self.state = ENDED;
                    }
                    data
                }
                _ => match self.read_framing(input)? {
                    Status::Complete(Some(trailers)) => return Ok(Some(Frame::trailers(trailers))),
                    Status::Complete(None) => continue,
                    Status::Partial if input.len() > MAX_FRAMING => {
                        return Err(invalid("its chunks' framing is too long"));
                    }
                    Status::Partial => break,
                },
            };
            return Ok(Some(Frame::data(data)));
        }
        Ok(None)
    }

    /// Takes what stands between chunks, or after the last.
    fn read_framing(&mut self, input: &mut BytesMut) -> io::Result<Status<Option<HeaderMap>>> {
        let mut trailers = HeaderMap::new();
        let (size, next) = match (self.state, &input[..]) {
            (DecoderState::ChunkEnd, [b'\r']) => return Ok(Status::Partial),
            (DecoderState::ChunkEnd, [b'\r', b'\n', ..]) => (2, DecoderState::ChunkSize),
            (DecoderState::ChunkSize, line @ [digit, ..]) if digit.is_ascii_hexdigit() => {
                match httparse::parse_chunk_size(line).map_err(|_| invalid("invalid chunk size"))? {
                    Status::Complete((size, 0)) => (size, DecoderState::Trailers),
                    Status::Complete((size, length)) => (size, DecoderState::Chunk(length)),
                    Status::Partial => return Ok(Status::Partial),
                }
            }
            (DecoderState::Trailers, lines) => {
                let mut fields = [httparse::EMPTY_HEADER; MAX_TRAILERS];
                let parsed = httparse::parse_headers(lines, &mut fields).map_err(|_| invalid("invalid trailers"))?;
                let Status::Complete((size, fields)) = parsed else { return Ok(Status::Partial) };
                for field in fields {
                    let (name, value) = checked(field)?;
                    if !is_hop_by_hop(&name) && name != CONTENT_LENGTH {
                        trailers.append(name, value);
                    }
                }
                (size, ENDED)
            }
            _ => return Err(invalid("invalid chunk")),
        };
        input.advance(size);
        self.state = next;
        Ok(Status::Complete((!trailers.is_empty()).then_some(trailers)))
    }
}
