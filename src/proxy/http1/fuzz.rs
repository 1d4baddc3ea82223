//! A fuzz target for the reader of backends' responses.

#![allow(clippy::unwrap_used, reason = "this is how a target fails")]

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
};

use bytes::{Buf, Bytes, BytesMut};
use futures_util::FutureExt;
use http::{HeaderMap, Request, StatusCode, header::CONTENT_LENGTH};
use http_body_util::{BodyExt, Empty};
use httparse::Status;
use hyper_util::rt::TokioIo;
use tokio::io::AsyncWriteExt;

use super::head::parse;
use crate::{fuzz::Target, proxy::is_hop_by_hop};

/// A byte for the size of the pieces, and then all that a backend sends. The pieces make no difference, the headers
/// that pass tell the truth about the body, and hyper's client reads the same response.
pub const RESPONSES: Target = Target {
    name: "responses",
    check,
    seeds: &[
        b"\x03HTTP/1.1 200 OK\r\nContent-Length: 2\r\nContent-Length: 2\r\nConnection: x-a, close\r\nX-A: 1\r\n\r\nabc",
        b"\x01HTTP/1.1 103 Hints\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2;a=b\r\nab\r\n0\r\nX-Sum: 7\r\n\r\nc",
        b"\x07HTTP/1.1 500 x\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\nA\r\n0123456789\r\n0\r\n\r\n",
        b"\x02HTTP/1.0 204\r\nKeep-Alive: timeout=5\r\nConnection: keep-alive\r\nX-Old : a\r\n b\r\n\r\n",
        b"\x05HTTP/1.1 200 OK\nUpgrade: websocket\n\nuntil the end",
        b"\x04HTTP/1.1 200 OK\r\nTransfer-Encoding: identity\r\nContent-Length: 2\r\n\r\nabc",
        b"\x06HTTP/1.1 200 OK\r\nTransfer-Encoding: Identity\r\n\r\n1\r\na\r\n0\r\n\r\n",
        b"\x00HTTP/1.1 200 OK\r\nTransfer-Encoding: identity, chunked\r\n\r\n1\r\na\r\n0\r\n\r\n",
        b"\x08HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\nTransfer-Encoding: identity\r\n\r\n0\r\n\r\n",
    ],
};

#[derive(Debug, PartialEq)]
struct Read {
    status: StatusCode,
    headers: HeaderMap,
    body: Vec<u8>,
    trailers: Option<HeaderMap>,
    /// What the next request on the connection would find there, if it may serve one.
    left_over: Option<Vec<u8>>,
}

fn check(input: &[u8]) {
    let Some((step, bytes)) = input.split_first() else { return };
    let whole = read(bytes, bytes.len().max(1));
    assert_eq!(read(bytes, usize::from(step % 16) + 1), whole);
    let Some(Read { status, headers, body, left_over, .. }) = whole else { return };

    assert!(!headers.keys().any(is_hop_by_hop), "{headers:?}");
    let lengths: Vec<usize> =
        headers.get_all(CONTENT_LENGTH).iter().map(|n| n.to_str().unwrap().parse().unwrap()).collect();
    let has_no_body = matches!(status.as_u16(), 101 | 204 | 304);
    assert!(lengths.len() <= 1 && (has_no_body || lengths.iter().all(|length| *length == body.len())), "{headers:?}");
    // We take a response to end here, so it must not need what follows, and must need all that comes before.
    if let Some(end) = left_over.as_ref().map(|rest| bytes.len() - rest.len()) {
        assert_eq!(read(&bytes[..end], end).map(|read| read.body).as_ref(), Some(&body));
        assert_eq!(read(&bytes[..end - 1], end), None);
    }
    if let Some(mut theirs) = read_with_hyper(bytes) {
        // Beside `identity`, hyper ignores the length. We keep to it as nginx does, and give the connection up.
        let says_identity = bytes.windows(8).any(|word| word.eq_ignore_ascii_case(b"identity"));
        if says_identity && left_over.is_none() && !lengths.is_empty() {
            theirs.1.truncate(body.len());
        }
        assert_eq!((status, body), theirs);
    }
}

/// `None` for a response that is broken or cut off.
fn read(bytes: &[u8], step: usize) -> Option<Read> {
    let (mut pieces, mut input) = (bytes.chunks(step), BytesMut::new());
    let mut request = Request::new(()).into_parts().0;
    let mut head = loop {
        match parse(&input, &mut request).ok()? {
            Status::Partial => input.extend_from_slice(pieces.next()?),
            Status::Complete((size, head)) => {
                input.advance(size);
                let Some(head) = head else { continue };
                break head;
            }
        }
    };
    let (mut body, mut trailers) = (Vec::new(), None);
    while !head.body.has_ended() {
        match head.body.decode(&mut input).ok()?.map(|frame| frame.into_data()) {
            Some(Ok(data)) => body.extend(data),
            Some(Err(frame)) => trailers = frame.into_trailers().ok(),
            None if head.body.has_ended() => {}
            None => match pieces.next() {
                Some(piece) => input.extend_from_slice(piece),
                None if head.body.ends_with_connection() => break,
                None => return None,
            },
        }
    }
    let left_over = head.keep_alive.map(|_| input.iter().chain(pieces.flatten()).copied().collect());
    let parts = head.response.into_parts().0;
    Some(Read { status: parts.status, headers: parts.headers, body, trailers, left_over })
}

/// The status and the body. Nothing here waits for anything outside, so it needs no runtime.
fn read_with_hyper(bytes: &[u8]) -> Option<(StatusCode, Vec<u8>)> {
    let (near, mut far) = tokio::io::duplex(bytes.len() + 100);
    let mut builder = hyper::client::conn::http1::Builder::new();
    builder.allow_obsolete_multiline_headers_in_responses(true).allow_spaces_after_header_name_in_responses(true);
    let (mut sender, connection) = builder.handshake(TokioIo::new(near)).now_or_never()?.ok()?;
    let response = sender.send_request(Request::new(Empty::<Bytes>::new()));
    let mut connection = pin!(connection.fuse());
    let mut answer = pin!(async {
        far.write_all(bytes).await.ok()?;
        far.shutdown().await.ok()?;
        let response = response.await.ok()?;
        Some((response.status(), response.collect().await.ok()?.to_bytes().to_vec()))
    });
    let context = &mut Context::from_waker(Waker::noop());
    loop {
        let _ = connection.as_mut().poll(context);
        if let Poll::Ready(answer) = answer.as_mut().poll(context) {
            return answer;
        }
    }
}
