//! The case of the header names that a backend gets.

use super::{Scripted, open_to};
use crate::harness::Raw;

#[track_caller]
fn assert_has(head: &str, lines: &[&str]) {
    assert!(lines.iter().all(|line| head.contains(&format!("\r\n{line}"))), "{head}");
}

#[tokio::test]
async fn title_case_covers_the_head_the_trailers_and_a_websocket_handshake_but_no_value() {
    let backend = Scripted::start().await;
    let gateway = open_to(&backend.url(), "headerCase: title").await;
    let chunked =
        "POST /a-b:c HTTP/1.1\nhost: a\nx-my-NAME: a-b: c\ntransfer-encoding: chunked\n\n5\na-b:c\n0\nx-sum: a-b\n\n";
    let _client = Raw::sent(gateway.address, chunked).await;
    let mut server = backend.accept().await;
    let head = server.head().await;
    assert!(head.starts_with("POST /a-b:c HTTP/1.1\r\n"), "{head}");
    assert_has(&head, &["Host: ", "X-My-Name: a-b: c", "X-Forwarded-For: ", "Transfer-Encoding: chunked"]);
    assert_eq!(server.head().await, "5\r\na-b:c\r\n0\r\nX-Sum: a-b\r\n\r\n");

    let _client = tokio::spawn(gateway.post("/").body("a").http2().try_send());
    let mut server = backend.accept().await;
    assert_has(&server.head().await, &["Content-Length: 1"]);

    let handshake = "GET / HTTP/1.1\nhost: a\nconnection: upgrade\nupgrade: websocket\nsec-websocket-key: a\n\n";
    let _client = Raw::sent(gateway.address, handshake).await;
    let head = backend.accept().await.head().await;
    assert_has(&head, &["Connection: Upgrade", "Upgrade: websocket", "Sec-Websocket-Key: a"]);
}

#[tokio::test]
async fn health_checks_follow_the_header_case() {
    for (setting, lines) in [("headerCase: title", ["Host: ", "User-Agent: "]), ("", ["host: ", "user-agent: "])] {
        let backend = Scripted::start().await;
        let _gateway = open_to(&backend.url(), &format!("healthCheck: {{ path: / }}, {setting}")).await;
        assert_has(&backend.accept().await.head().await, &lines);
    }
}
