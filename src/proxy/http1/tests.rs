//! Reading backends' responses, however they are cut into pieces.

use std::time::Duration;

use bytes::BytesMut;
use httparse::Status;
use proptest::{prelude::*, test_runner::RngSeed};

use super::{Decoder, Head, head::parse};

fn head(method: &str, text: &str) -> Result<Head, String> {
    let mut request = http::Request::builder().method(method).header("x-asked", "1").body(()).unwrap().into_parts().0;
    match parse(text.replace('\n', "\r\n").as_bytes(), &mut request).map_err(|error| error.to_string())? {
        Status::Complete((_, Some(head))) => Ok(head),
        _ => Err("no final head".into()),
    }
}

/// The data, the trailers, and what is left over.
type Decoded = (Vec<u8>, String, Vec<u8>);

/// `None` if the chunks, which arrive in pieces of `step` bytes, have no end.
fn dechunk(bytes: &[u8], step: usize) -> std::io::Result<Option<Decoded>> {
    let (mut decoder, mut input) = (Decoder::chunked(), BytesMut::new());
    let (mut data, mut trailers) = (Vec::new(), String::new());
    for piece in bytes.chunks(step) {
        input.extend_from_slice(piece);
        while let Some(frame) = decoder.decode(&mut input)? {
            match frame.into_data() {
                Ok(more) => data.extend(more),
                Err(frame) => trailers = format!("{:?}", frame.trailers_ref().unwrap()),
            }
        }
    }
    Ok(decoder.has_ended().then(|| (data, trailers, input.to_vec())))
}

#[test]
fn the_head_says_how_the_body_ends_and_whether_the_connection_serves_again() {
    let forever = Some(Duration::MAX);
    for (method, text, length, keep_alive) in [
        ("GET", "HTTP/1.1 200 OK\nContent-Length: 5\nContent-Length: 5\n\n", Some(5), forever),
        ("HEAD", "HTTP/1.1 200 OK\nContent-Length: 5\n\n", Some(0), forever),
        ("GET", "HTTP/1.1 304 x\nTransfer-Encoding: chunked\n\n", Some(0), forever),
        ("GET", "HTTP/1.1 204\nKeep-Alive: max=9, timeout=5\n\n", Some(0), Some(Duration::from_secs(4))),
        ("GET", "HTTP/1.1 200 OK\nTransfer-Encoding: Chunked\n\n", None, forever),
        ("GET", "HTTP/1.1 200 OK\nContent-Length: 5\nTransfer-Encoding: chunked\n\n", None, None),
        ("GET", "HTTP/1.1 200 OK\nContent-Length: 5\nConnection: x, Close\n\n", Some(5), None),
        ("GET", "HTTP/1.1 200 OK\n\n", None, None),
        ("GET", "HTTP/1.1 200 OK\nTransfer-Encoding: identity\n\n", None, None),
        ("GET", "HTTP/1.1 200 OK\nTransfer-Encoding: identity\nContent-Length: 5\n\n", Some(5), None),
        ("GET", "HTTP/1.1  200  OK\nContent-Length: 5\n\n", Some(5), forever),
        ("GET", "HTTP/1.1 204 x\nContent-Length: 0\n\n", Some(0), forever),
        ("GET", "HTTP/1.1 204 x\nTransfer-Encoding: chunked\n\n", Some(0), None),
        ("GET", "HTTP/1.0 200 OK\nContent-Length: 5\n\n", Some(5), None),
        ("GET", "HTTP/1.0 200 OK\nContent-Length: 5\nConnection: Keep-Alive\n\n", Some(5), forever),
    ] {
        let head = head(method, text).unwrap();
        assert_eq!((head.body.length(), head.keep_alive), (length, keep_alive), "{text}");
        let lengths = head.response.headers().get_all("content-length").iter().count();
        assert!(lengths <= usize::from(length.is_some()) && head.response.headers().len() == lengths, "{text}");
    }
}

#[test]
fn a_head_whose_body_could_end_in_two_places_is_refused() {
    for fields in [
        "Content-Length: 5\nContent-Length: 6",
        "Content-Length: 5, 6",
        "Content-Length: +5",
        "Content-Length: ",
        "Content-Length: 99999999999999999999",
        "Transfer-Encoding: gzip, chunked",
        "Transfer-Encoding: chunked, identity",
        "Transfer-Encoding: chunked\nTransfer-Encoding: identity",
        "Transfer-Encoding: identity, gzip",
        "No colon",
    ] {
        assert!(head("GET", &format!("HTTP/1.1 200 OK\n{fields}\n\n")).is_err(), "{fields}");
    }
    assert!(head("GET", "HTTP/1.0 200 OK\nTransfer-Encoding: chunked\n\n").is_err());
}

#[test]
fn a_folded_header_becomes_one_line() {
    assert_eq!(head("GET", "HTTP/1.1 200 OK\nX-Old : one\n\ttwo\n\n").unwrap().response.headers()["x-old"], "one two");
}

#[test]
fn broken_chunks_are_an_error_and_never_an_end() {
    for text in [
        "\r\n\r\n",
        ";a\r\n\r\n",
        "-1\r\n",
        "g\r\n",
        "1\r\nab\r\n0\r\n\r\n",
        "1\r\na\n0\r\n\r\n",
        "11111111111111111\r\n",
        "0\r\nx\r\n\r\n",
    ] {
        assert!(dechunk(text.as_bytes(), 99).is_err(), "{text:?}");
    }
    assert!(dechunk(format!("1;{}", "a".repeat(70_000)).as_bytes(), 4096).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Default::default() })]

    #[test]
    fn chunks_give_the_same_body_however_they_arrive(
        chunks in prop::collection::vec("[0a\r\n]{1,20}", 0..5), has_trailer: bool, step in 1..40usize,
    ) {
        let mut text: String = chunks.iter().map(|chunk| format!("{:X};a=b\r\n{chunk}\r\n", chunk.len())).collect();
        text += if has_trailer { "0\r\nX-Sum: 7\r\n\r\n" } else { "0\r\n\r\n" };
        prop_assert_eq!(dechunk(&text.as_bytes()[..text.len() - 1], step).unwrap(), None);
        let trailers = if has_trailer { r#"{"x-sum": "7"}"# } else { "" };
        let expected = (chunks.concat().into_bytes(), trailers.to_owned(), b"next".to_vec());
        prop_assert_eq!(dechunk((text + "next").as_bytes(), step).unwrap(), Some(expected));
    }

    #[test]
    fn no_bytes_cause_a_panic_or_depend_on_how_they_arrive(text in "([0-2f;: ]|\r\n|\r|\n|\\PC){0,24}", step in 1..5usize) {
        prop_assert_eq!(dechunk(text.as_bytes(), step).ok(), dechunk(text.as_bytes(), 999).ok());
        let _ = head("GET", &format!("HTTP/1.1 200 OK\nContent-Length{text}\n\n"));
    }
}
