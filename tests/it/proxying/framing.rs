//! How the end of a body is told to a backend, and by one.

use super::{Scripted, frames::*, open_to};
use crate::harness::{Call, Folder, Reply, free_port, start_nginx};

#[tokio::test]
async fn an_http2_body_that_has_ended_is_sent_with_its_length() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let large = "x".repeat(16_000);
    for pieces in [&["hello"][..], &["hel", "lo", ""], &[""], &[&large, &large, &large]] {
        let mut frames = request(1, "POST", 0);
        for (count, piece) in (1..).zip(pieces) {
            frames.extend(frame(DATA, if count == pieces.len() { END_STREAM } else { 0 }, 1, piece.as_bytes()));
        }
        let mut client = FrameClient::connect(&gateway).await;
        client.send(&frames).await;
        let mut server = backend.accept().await;
        let (head, body) = (server.head().await, pieces.concat());
        assert!(head.contains(&format!("content-length: {}\r\n", body.len())) && !head.contains("chunked"), "{head}");
        assert_eq!(server.read_until(&body).await, body);
        server.send("HTTP/1.1 204 No Content\nConnection: close\n\n").await;
        assert!(client.is_answered(1).await);
    }
}

#[tokio::test]
async fn an_http2_body_that_goes_on_or_has_trailers_is_sent_in_chunks() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let trailers = frame(HEADERS, END_HEADERS | END_STREAM, 1, &field("x-sum", "7"));
    for (at_once, later) in [(&trailers[..], &[][..]), (&[], &trailers)] {
        let mut client = FrameClient::connect(&gateway).await;
        client.send(&[&request(1, "POST", 0), &frame(DATA, 0, 1, b"hello"), at_once].concat()).await;
        let mut server = backend.accept().await;
        assert!(server.head().await.contains("transfer-encoding: chunked"));
        assert_eq!(server.read_until("hello\r\n").await, "5\r\nhello\r\n");
        client.send(later).await;
        assert_eq!(server.head().await, "0\r\nx-sum: 7\r\n\r\n");
    }
}

/// The rest of responses whose body is `hello`.
const WITH_IDENTITY: [&str; 5] = [
    "Transfer-Encoding: identity\n\nhello",
    "Transfer-Encoding: Identity\nContent-Length: 5\n\nhello",
    "Content-Length: 5\nTransfer-Encoding: identity\n\nhelloHTTP/1.1 200 OK\nContent-Length: 6\n\nforged",
    "Transfer-Encoding: identity, chunked\n\n5\nhello\n0\n\n",
    "Transfer-Encoding: identity\nTransfer-Encoding: chunked\n\n5\nhello\n0\n\n",
];

async fn relayed(call: Call, backend: &Scripted, rest: &str) -> Reply {
    let answer = async {
        let mut server = backend.accept().await;
        server.head().await;
        server.send(&format!("HTTP/1.1 200 OK\n{rest}")).await;
    };
    tokio::join!(call.into_future(), answer).0
}

#[tokio::test]
async fn a_response_with_the_identity_coding_passes_unless_it_is_ambiguous() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    for rest in WITH_IDENTITY {
        for call in [gateway.get("/"), gateway.get("/").http2()] {
            let reply = relayed(call, &backend, rest).await.expect(200);
            assert_eq!(reply.text(), "hello", "{rest}");
            assert!(matches!(reply.header("transfer-encoding"), None | Some("chunked")), "{reply:?}");
        }
    }
    for codings in ["chunked, identity", "chunked\nTransfer-Encoding: identity", "identity, gzip"] {
        relayed(gateway.get("/"), &backend, &format!("Transfer-Encoding: {codings}\n\n0\n\n")).await.expect(502);
    }
}

#[tokio::test]
async fn a_connection_that_carried_the_identity_coding_is_not_used_again() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let client = tokio::spawn(gateway.get("/").into_future());
    let mut server = backend.accept().await;
    server.head().await;
    server.send(&format!("HTTP/1.1 200 OK\n{}", WITH_IDENTITY[1])).await;
    client.await.unwrap().expect(200);
    let _next = tokio::spawn(gateway.get("/").try_send());
    assert_eq!(server.rest().await, "");
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn nginx_reads_the_same_body_from_a_response_with_the_identity_coding() {
    let (backend, folder, port) = (Scripted::start().await, Folder::with(""), free_port());
    let proxy = format!("proxy_pass {}; proxy_http_version 1.1;", backend.url());
    let _nginx =
        start_nginx(&folder, &format!("server {{ listen 127.0.0.1:{port}; location / {{ {proxy} }} }}"), port).await;
    for rest in WITH_IDENTITY {
        let reply = relayed(Call::new(([127, 0, 0, 1], port).into(), "GET", "/"), &backend, rest).await;
        // Some versions of nginx refuse these, which is no other reading.
        assert!(reply.status == 502 || reply.text() == "hello", "{rest}: {reply:?}");
        println!("{}: {rest:?}", reply.status);
    }
}
