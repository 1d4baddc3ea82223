//! Headers and framing.

use http::{Response, Version};
use http_body_util::BodyExt;

use super::{Scripted, open_to};
use crate::{
    harness::{Backend, Gateway, Raw, full},
    routing::in_front,
};

#[tokio::test]
async fn cookies_split_over_http2_fields_reach_an_http1_backend_joined() {
    let backend = Backend::start().await;
    let gateway = open_to(&backend.url(), "").await;
    gateway
        .get("/")
        .http2()
        .header("host", "app.test")
        .header("cookie", "a=1")
        .header("cookie", "b=2; c=3")
        .await
        .expect(200);
    let seen = backend.last();
    assert_eq!(
        (seen.version, seen.header("cookie"), seen.header("host")),
        (Version::HTTP_11, Some("a=1; b=2; c=3"), Some("app.test"))
    );
}

#[tokio::test]
async fn every_set_cookie_is_kept_apart_and_hop_by_hop_headers_are_not() {
    let backend = Backend::serving(async |_| {
        let response =
            Response::builder().header("connection", "x-hop").header("x-hop", "1").header("keep-alive", "timeout=9");
        let with_cookie = |response: http::response::Builder, n| {
            response.header("set-cookie", format!("c{n}=1; Expires=Wed, 01 Jan 2031 00:00:00 GMT"))
        };
        (0..150).fold(response, with_cookie).body(full("")).unwrap()
    })
    .await;
    let gateway = open_to(&backend.url(), "").await;
    let response = Raw::sent(gateway.address, "GET / HTTP/1.1\nHost: a\n\n").await.head().await;
    assert_eq!(response.matches("\r\nset-cookie: c").count(), 150);
    assert!(!response.contains("x-hop") && !response.contains("keep-alive"), "{response}");
}

#[tokio::test]
async fn a_100_continue_comes_only_once_the_request_is_allowed() {
    let (gateway, backend) = in_front("routes: [{ upstream: BACKEND }]").await;
    let head = "POST / HTTP/1.1\nHost: a\nContent-Length: 5\nExpect: 100-continue\n";
    assert_eq!(Raw::sent(gateway.address, &format!("{head}\n")).await.status().await, 401);
    assert_eq!(backend.count(), 0);

    let token = gateway.session_token("ann").await;
    let mut client = Raw::sent(gateway.address, &format!("{head}Authorization: Bearer {token}\n\n")).await;
    assert_eq!(client.status().await, 100);
    client.send("hello").await;
    assert_eq!((client.status().await, client.read_until("hello").await.as_str()), (200, "hello"));
}

#[tokio::test]
async fn headers_pass_up_to_64_kib_and_then_get_431() {
    let backend = Backend::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let with = |count: usize, size: usize| {
        (0..count).fold(gateway.get("/"), |call, n| call.header(&format!("x-{n}"), "a".repeat(size)))
    };
    for call in [with(1, 20_000), with(1, 20_000).http2(), with(200, 100), with(200, 100).http2(), with(4, 16_000)] {
        call.await.expect(200);
    }
    let reached = backend.count();
    for call in [with(5, 14_000), with(5, 14_000).http2()] {
        assert_eq!(call.await.expect(431).json()["error"], "headers_too_large");
    }
    let huge = format!("GET / HTTP/1.1\nHost: a\nX: {}\n\n", "a".repeat(1 << 20));
    assert_eq!(Raw::sent(gateway.address, &huge).await.status().await, 431);
    assert_eq!(backend.count(), reached);
}

#[tokio::test]
async fn with_both_length_and_chunks_the_backend_sees_one_and_the_connection_ends() {
    let backend = Backend::start().await;
    let gateway = open_to(&backend.url(), "").await;
    for framing in ["Content-Length: 3\nTransfer-Encoding: chunked", "Transfer-Encoding: chunked\nContent-Length: 60"] {
        let before = backend.count();
        let request =
            format!("POST / HTTP/1.1\nHost: a\n{framing}\n\n5\nhello\n0\n\nGET /smuggled HTTP/1.1\nHost: a\n\n");
        let responses = Raw::sent(gateway.address, &request).await.rest().await;
        assert!(responses.matches("HTTP/1.1 ").count() == 1 && responses.ends_with("hello"), "{responses}");
        assert_eq!((backend.count(), backend.last().header("content-length")), (before + 1, None));
    }
    let before = backend.count();
    for framing in ["Transfer-Encoding: gzip, chunked", "Content-Length: 1\nContent-Length: 2", "Transfer-Encoding: x"]
    {
        let request = format!("POST / HTTP/1.1\nHost: a\n{framing}\n\n0\n\n");
        assert_eq!(Raw::sent(gateway.address, &request).await.status().await, 400, "{framing}");
    }
    assert_eq!(backend.count(), before);
}

#[tokio::test]
async fn a_get_keeps_its_chunked_body() {
    let backend = Backend::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let request = "GET / HTTP/1.1\nHost: a\nConnection: close\nTransfer-Encoding: chunked\n\n5\nquery\n0\n\n";
    assert!(Raw::sent(gateway.address, request).await.rest().await.ends_with("query"));
}

#[tokio::test]
async fn responses_without_a_body_and_from_old_servers_pass_on_one_connection() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let mut client = Raw::sent(gateway.address, "HEAD / HTTP/1.1\nHost: a\n\n").await;
    let mut server = backend.accept().await;
    server.head().await;
    server.send("HTTP/1.1 200 Fine\nContent-Length: 1234\n\n").await;
    let head = client.head().await;
    assert!(head.starts_with("HTTP/1.1 200 Fine") && head.contains("content-length: 1234"), "{head}");
    for (response, status) in
        [("HTTP/1.1 304 Not Modified\n\n", 304), ("HTTP/1.1 103 Early Hints\n\nHTTP/1.1 204 No Content\n\n", 204)]
    {
        client.send("GET / HTTP/1.1\nHost: a\n\n").await;
        server.head().await;
        server.send(response).await;
        assert_eq!(client.status().await, status);
    }
    client.send("GET / HTTP/1.1\nHost: a\n\n").await;
    server.head().await;
    server.send("HTTP/1.0 200 OK\n\nuntil the end").await;
    drop(server);
    assert!(client.head().await.starts_with("HTTP/1.1 200"));
    assert_eq!(client.read_until("0\r\n\r\n").await, "D\r\nuntil the end\r\n0\r\n\r\n");
}

#[tokio::test]
async fn the_body_of_a_204_reaches_neither_its_client_nor_the_next() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let client = tokio::spawn(gateway.get("/").http2().into_future());
    let mut server = backend.accept().await;
    server.head().await;
    server.send("HTTP/1.1 204 No Content\nContent-Length: 5\n\n").await;
    assert_eq!(client.await.unwrap().expect(204).header("content-length"), None);
    assert_eq!(server.rest().await, "");
}

#[tokio::test]
async fn trailers_pass_without_those_about_the_connection() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "").await;
    let client = tokio::spawn(gateway.get("/").http2().open());
    let mut server = backend.accept().await;
    server.head().await;
    server.send("HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n2\nhi\n0\n").await;
    server.send("Connection: close\nContent-Length: 9\nX-Sum: 7\n\n").await;
    let body = client.await.unwrap().collect().await.unwrap();
    assert_eq!(format!("{:?}", body.trailers().unwrap()), r#"{"x-sum": "7"}"#);
}

#[tokio::test]
async fn one_connection_to_the_backend_serves_request_after_request() {
    for scheme in ["http", "h2c"] {
        let backend = Backend::start().await;
        let settings = format!("routes: [{{ access: public, upstream: '{scheme}://{}' }}]", backend.address);
        let gateway = Gateway::start(&settings).await;
        let mut client = Raw::connect(gateway.address).await;
        for _ in 0..10 {
            client.send("GET / HTTP/1.1\nHost: a\n\nPOST / HTTP/1.1\nHost: a\nContent-Length: 2\n\nhi").await;
            assert_eq!((client.status().await, client.status().await), (200, 200));
            client.read_until("hi").await;
        }
        assert_eq!((backend.count(), backend.connections()), (20, 1), "{scheme}");
    }
}
