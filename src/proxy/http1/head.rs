//! Reads a response's head, and from it how the body ends (RFC 9112, section 6.3).

use std::{
    io,
    mem::MaybeUninit,
    task::{Context, Poll, ready},
    time::Duration,
};

use bytes::Buf;
use http::{HeaderName, Method, Response, StatusCode, header::*, request::Parts};
use httparse::{ParserConfig, Status};
use hyper::ext::ReasonPhrase;

use super::{Decoder, Http1Connection, SMALL_READ, field::checked, invalid};
use crate::proxy::is_hop_by_hop;

const MAX_SIZE: usize = 256 << 10;
const USUAL_FIELDS: usize = 64;
const MAX_FIELDS: usize = 1000;

pub struct Head {
    /// Without hop-by-hop headers.
    pub response: Response<()>,
    pub body: Decoder,
    /// How long the connection may wait for another request. `None` if it cannot serve one.
    pub keep_alive: Option<Duration>,
    /// The backend switched to WebSocket.
    pub is_websocket: bool,
}

/// What the headers about this one connection say.
#[derive(Default)]
struct Hop {
    length: Option<u64>,
    is_chunked: bool,
    /// `Transfer-Encoding` names `identity`, which older versions of HTTP had for no coding at all.
    says_identity: bool,
    says_close: bool,
    says_keep_alive: bool,
    timeout: Option<Duration>,
    names_websocket: bool,
    named_for_removal: Vec<HeaderName>,
}

impl Http1Connection {
    /// Informational responses are passed over. The final one takes the memory of the request's headers for its own,
    /// so after it, or after an error of the kind `InvalidData`, the request cannot be sent again.
    pub fn poll_head(&mut self, request: &mut Parts, context: &mut Context) -> Poll<io::Result<Head>> {
        loop {
            if !self.input.is_empty() {
                match parse(&self.input, request)? {
                    Status::Complete((size, head)) => {
                        self.input.advance(size);
                        match head {
                            Some(head) => return Poll::Ready(Ok(head)),
                            None => continue,
                        }
                    }
                    Status::Partial if self.input.len() > MAX_SIZE => Err(invalid("its headers are over 256 KiB"))?,
                    Status::Partial => {}
                }
            }
            if ready!(self.poll_fill(SMALL_READ, context))? == 0 {
                return Poll::Ready(Err(io::Error::new(io::ErrorKind::UnexpectedEof, "it closed the connection")));
            }
        }
    }
}

/// The size of the first head in `input`, and the head unless it is informational.
pub(super) fn parse(input: &[u8], request: &mut Parts) -> io::Result<Status<(usize, Option<Head>)>> {
    let mut config = ParserConfig::default();
    config.allow_obsolete_multiline_headers_in_responses(true).allow_spaces_after_header_name_in_responses(true);
    config.allow_multiple_spaces_in_response_status_delimiters(true);
    let mut usual = [const { MaybeUninit::uninit() }; USUAL_FIELDS];
    let mut many = Vec::new();
    let mut parsed = httparse::Response::new(&mut []);
    let mut status = config.parse_response_with_uninit_headers(&mut parsed, input, &mut usual);
    if status == Err(httparse::Error::TooManyHeaders) {
        many.resize(MAX_FIELDS, MaybeUninit::uninit());
        status = config.parse_response_with_uninit_headers(&mut parsed, input, &mut many);
    }
    let Status::Complete(size) = status.map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))? else {
        return Ok(Status::Partial);
    };
    let status =
        parsed.code.and_then(|code| StatusCode::from_u16(code).ok()).ok_or_else(|| invalid("invalid status"))?;
    if status.is_informational() && status != StatusCode::SWITCHING_PROTOCOLS {
        return Ok(Status::Complete((size, None)));
    }

    let mut response = Response::new(());
    *response.status_mut() = status;
    if let Some(reason) = parsed.reason.filter(|reason| Some(*reason) != status.canonical_reason()) {
        ReasonPhrase::try_from(reason.as_bytes()).ok().map(|reason| response.extensions_mut().insert(reason));
    }
    let headers = response.headers_mut();
    let mut hop = Hop::default();
    *headers = std::mem::take(&mut request.headers);
    headers.clear();
    for field in parsed.headers.iter() {
        let (name, value) = checked(field)?;
        if hop.note(&name, value.as_bytes())? {
            headers.try_append(name, value).map_err(|_| invalid("too many headers"))?;
        }
    }
    for name in &hop.named_for_removal {
        headers.remove(name);
    }
    // Some frameworks give a 204 a body, which would come before the next response and which HTTP/2 clients refuse.
    let is_contradictory = match status {
        StatusCode::NO_CONTENT => hop.is_chunked || hop.length.is_some_and(|length| length > 0),
        _ => hop.is_chunked && hop.length.is_some(),
    };
    if is_contradictory {
        headers.remove(CONTENT_LENGTH);
    }

    let is_old = parsed.version == Some(0);
    let body = match hop.length {
        _ if request.method == Method::HEAD || matches!(status.as_u16(), 101 | 204 | 304) => Decoder::of_length(0),
        _ if hop.is_chunked && is_old => return Err(invalid("it sent chunks in HTTP/1.0")),
        _ if hop.is_chunked => Decoder::chunked(),
        Some(length) => Decoder::of_length(length),
        None => Decoder::until_close(),
    };
    // Readers disagree on whether a length counts beside `identity`, so nothing that follows is taken for a response.
    let is_end_in_doubt = is_contradictory || hop.says_identity;
    let stays_open =
        !(hop.says_close || is_old && !hop.says_keep_alive || is_end_in_doubt || body.ends_with_connection());
    // Let go before the backend does: a POST that meets its closing cannot be sent again.
    let patience = hop.timeout.map_or(Duration::MAX, |timeout| timeout.saturating_sub(Duration::from_secs(1)));
    let head = Head { response, body, keep_alive: stays_open.then_some(patience), is_websocket: hop.names_websocket };
    Ok(Status::Complete((size, Some(head))))
}

impl Hop {
    /// Says whether the field goes on to the client.
    fn note(&mut self, name: &HeaderName, value: &[u8]) -> io::Result<bool> {
        let mut items = value.split(|byte| *byte == b',').map(<[u8]>::trim_ascii);
        match *name {
            CONTENT_LENGTH => {
                let length = number(value).filter(|length| self.length.is_none_or(|earlier| earlier == *length));
                return Ok(self.length.replace(length.ok_or_else(|| invalid("invalid Content-Length"))?).is_none());
            }
            TRANSFER_ENCODING if value.eq_ignore_ascii_case(b"chunked") => self.is_chunked = true,
            TRANSFER_ENCODING => items.try_for_each(|coding| self.note_coding(coding))?,
            UPGRADE => self.names_websocket |= items.any(|item| item.eq_ignore_ascii_case(b"websocket")),
            CONNECTION => items.for_each(|item| match item {
                _ if item.eq_ignore_ascii_case(b"keep-alive") => self.says_keep_alive = true,
                _ if item.eq_ignore_ascii_case(b"close") => self.says_close = true,
                _ => self.named_for_removal.extend(HeaderName::from_bytes(item)),
            }),
            _ if !is_hop_by_hop(name) => return Ok(true),
            _ if name.as_str() == "keep-alive" => {
                self.timeout = items.find_map(|item| number(item.strip_prefix(b"timeout=")?)).map(Duration::from_secs);
            }
            _ => {}
        }
        Ok(false)
    }

    fn note_coding(&mut self, coding: &[u8]) -> io::Result<()> {
        match coding {
            _ if self.is_chunked => return Err(invalid("it named a transfer coding after chunked")),
            _ if coding.eq_ignore_ascii_case(b"chunked") => self.is_chunked = true,
            _ if coding.eq_ignore_ascii_case(b"identity") => self.says_identity = true,
            _ => return Err(invalid("it used a transfer coding other than chunked")),
        }
        Ok(())
    }
}

/// Digits only: `parse` would also take a sign.
fn number(text: &[u8]) -> Option<u64> {
    let add_digit =
        |number: u64, digit: &u8| number.checked_mul(10)?.checked_add(char::from(*digit).to_digit(10)?.into());
    text.iter().try_fold(0, add_digit).filter(|_| !text.is_empty())
}
