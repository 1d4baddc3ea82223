//! A request is sent again only where that is safe.

use super::{Scripted, open_to};
use crate::harness::{Backend, Call, Gateway, Raw, free_port, full};

const OK: &str = "HTTP/1.1 200 OK\nContent-Length: 0\n\n";

/// A client whose next request will go to the backend on a connection that was used before.
async fn warmed_up(gateway: &Gateway, backend: &Scripted) -> (Raw, Raw) {
    let mut client = Raw::sent(gateway.address, "GET / HTTP/1.1\nHost: a\n\n").await;
    let mut server = backend.accept().await;
    server.head().await;
    server.send(OK).await;
    assert_eq!(client.status().await, 200);
    (client, server)
}

#[tokio::test]
async fn an_idempotent_request_is_sent_again_when_the_backend_closes_as_we_reuse() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "retries: 0").await;
    let (mut client, mut server) = warmed_up(&gateway, &backend).await;
    for (request, end) in [
        ("GET /a HTTP/1.1\nHost: a\n\n", "\r\n\r\n"),
        ("PUT /b HTTP/1.1\nHost: a\nContent-Length: 5\n\nhello", "hello"),
        ("PUT /c HTTP/1.1\nHost: a\nTransfer-Encoding: chunked\n\n5\nhello\n0\n\n", "hello\r\n0\r\n\r\n"),
    ] {
        client.send(request).await;
        let first = server.read_until(end).await;
        drop(server);
        server = backend.accept().await;
        assert_eq!(server.read_until(end).await, first);
        server.send(OK).await;
        assert_eq!(client.status().await, 200);
    }
}

#[tokio::test]
async fn a_post_that_was_sent_is_never_sent_again() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let (mut client, mut server) = warmed_up(&gateway, &backend).await;
    client.send("POST /pay HTTP/1.1\nHost: a\nContent-Length: 0\n\n").await;
    server.head().await;
    drop(server);
    assert_eq!(client.status().await, 502);
    let _next = Raw::sent(gateway.address, "GET /next HTTP/1.1\nHost: a\n\n").await;
    assert!(backend.accept().await.head().await.starts_with("GET /next"));
}

#[tokio::test]
async fn a_post_that_was_not_sent_goes_to_another_target() {
    let backend = Backend::start().await;
    let gateway = open_to(&format!("http://127.0.0.1:{}, {}", free_port(), backend.url()), "").await;
    for _ in 0..6 {
        assert_eq!(gateway.post("/").body("pay").await.expect(200).text(), "pay");
    }
    assert_eq!(backend.count(), 6);
}

#[tokio::test]
async fn a_body_too_large_to_keep_is_not_sent_again_in_part() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let client =
        tokio::spawn(gateway.call("PUT", "/").body([vec![b'a'; 1 << 20], b"end".to_vec()].concat()).into_future());
    let mut server = backend.accept().await;
    let (mut buffer, mut read) = (vec![0; 1 << 16], Vec::new());
    while !read.ends_with(b"end") {
        let count = tokio::io::AsyncReadExt::read(&mut server.0, &mut buffer).await.unwrap();
        read.extend(&buffer[..count]);
    }
    drop(server);
    client.await.unwrap().expect(502);
}

#[tokio::test]
async fn a_connection_is_given_up_before_the_time_that_the_backend_announces() {
    let answer = async |_| http::Response::builder().header("keep-alive", "timeout=1").body(full("")).unwrap();
    let backend = Backend::serving(answer).await;
    let gateway = open_to(&backend.url(), "").await;
    for _ in 0..4 {
        Call::new(gateway.address, "POST", "/").await.expect(200);
    }
    assert_eq!(backend.connections(), 4);
}
