//! PROXY headers, written byte by byte.

use std::{
    net::IpAddr,
    time::{Duration, Instant},
};

use tokio::io::AsyncWriteExt;

use super::{REQUEST, proxied_for};
use crate::{
    harness::{Gateway, Raw},
    routing::in_front,
};

const SETTINGS: &str = "
proxyProtocol: true
trustedProxies: [127.0.0.1, 10.0.0.1]
routes:
  - { host: app.test, upstream: BACKEND, access: public, networks: { deny: [192.0.2.66, 2001:db8:bad::/48] } }
  - { host: app.test, path: /open, upstream: BACKEND, access: public }
  - { host: app.test, path: /tv, upstream: BACKEND, networks: { bypass: [192.0.2.7, 127.0.0.1] } }
";
const REFUSALS: &str = r#"doorkeeper_refusals_total{reason="proxy_header"}"#;

fn version_2(command: u8, family: u8, rest: &[u8]) -> Vec<u8> {
    [b"\r\n\r\n\0\r\nQUIT\n", &[command, family][..], &(rest.len() as u16).to_be_bytes(), rest].concat()
}

/// It ends in a field of `padding` bytes, as those of cloud balancers do.
fn version_2_for(client: &str, padding: u16) -> Vec<u8> {
    let (family, address) = match client.parse().unwrap() {
        IpAddr::V4(address) => (0x11, address.octets().to_vec()),
        IpAddr::V6(address) => (0x21, address.octets().to_vec()),
    };
    let field = [&[4][..], &padding.to_be_bytes(), &vec![0; padding.into()]].concat();
    version_2(0x21, family, &[address.repeat(2), vec![0, 80, 0, 80], field].concat())
}

/// Sends the header and the request in one packet.
async fn sent(gateway: &Gateway, header: &[u8], request: &str) -> Raw {
    let mut raw = Raw::connect(gateway.address).await;
    raw.0.write_all(&[header, request.replace('\n', "\r\n").as_bytes()].concat()).await.unwrap();
    raw
}

#[tokio::test]
async fn the_headers_address_is_the_clients_in_either_version_and_family() {
    let (gateway, backend) = in_front(SETTINGS).await;
    for (client, seen_as) in [
        ("192.0.2.7", Some("192.0.2.7")),
        ("2001:db8::7", Some("2001:db8::7")),
        ("::ffff:192.0.2.7", Some("192.0.2.7")),
        ("192.0.2.66", None),
        ("::ffff:192.0.2.66", None),
        ("2001:db8:bad::1", None),
    ] {
        let (mut text, reached) = (proxied_for(client, gateway.address).await, backend.count());
        text.send(REQUEST).await;
        let binary = async |padding| sent(&gateway, &version_2_for(client, padding), REQUEST).await;
        for mut raw in [text, binary(0).await, binary(2000).await] {
            assert_eq!(raw.status().await, if seen_as.is_some() { 200 } else { 403 }, "{client}");
        }
        match seen_as {
            Some(_) => assert_eq!(backend.last().header("x-forwarded-for"), seen_as),
            None => assert_eq!(backend.count(), reached),
        }
    }
}

#[tokio::test]
async fn trust_is_judged_afresh_from_the_headers_address() {
    let (gateway, backend) = in_front(SETTINGS).await;
    let forwarding = |target| format!("GET {target} HTTP/1.1\nHost: app.test\nX-Forwarded-For: 192.0.2.7\n\n");
    for (header, seen_as, on_tv) in [
        (version_2_for("203.0.113.1", 0), "203.0.113.1", 401),
        (version_2_for("10.0.0.1", 0), "192.0.2.7", 200),
        // These name nobody, and a client may be speaking.
        (b"PROXY UNKNOWN\r\n".to_vec(), "127.0.0.1", 401),
        (version_2(0x20, 0, &[]), "127.0.0.1", 401),
        (version_2(0x21, 0, &[]), "127.0.0.1", 401),
    ] {
        assert_eq!(
            sent(&gateway, &header, &forwarding("/")).await.status().await,
            if seen_as == "127.0.0.1" { 403 } else { 200 }
        );
        assert_eq!(sent(&gateway, &header, &forwarding("/open")).await.status().await, 200);
        assert!(backend.last().header("x-forwarded-for").unwrap().starts_with(seen_as), "{:?}", backend.last());
        assert_eq!(sent(&gateway, &header, &forwarding("/tv")).await.status().await, on_tv, "{seen_as}");
    }
    let plain = "GET /tv HTTP/1.1\nHost: app.test\n\n";
    assert_eq!(sent(&gateway, &version_2_for("192.0.2.7", 0), plain).await.status().await, 200);
    assert_eq!(sent(&gateway, b"PROXY UNKNOWN\r\n", plain).await.status().await, 401);
}

#[tokio::test]
async fn only_one_header_is_believed_and_only_from_a_trusted_proxy() {
    const FORGED: &str = "PROXY TCP4 192.0.2.7 127.0.0.1 1 80\nGET /tv HTTP/1.1\nHost: app.test\n\n";
    let (gateway, backend) = in_front(SETTINGS).await;
    let (off, _) = in_front(&SETTINGS.replace("proxyProtocol: true", "")).await;
    for mut raw in [
        Raw::connect_from("127.0.0.2", gateway.address).await,
        proxied_for("10.0.0.1", gateway.address).await,
        Raw::connect(off.address).await,
    ] {
        raw.send(FORGED).await;
        assert_eq!(raw.status().await, 400);
    }
    assert_eq!(backend.count(), 0);
    gateway.get("/").header("host", "app.test").from("127.0.0.2").await.expect(200);
    assert!(gateway.is_ready().await);
}

#[tokio::test]
async fn a_header_may_come_in_pieces() {
    let (gateway, backend) = in_front(SETTINGS).await;
    for header in [b"PROXY TCP4 192.0.2.7 127.0.0.1 1 80\r\n".to_vec(), version_2_for("192.0.2.7", 1)] {
        let mut raw = Raw::connect(gateway.address).await;
        raw.0.set_nodelay(true).unwrap();
        for byte in header {
            raw.0.write_all(&[byte]).await.unwrap();
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
        raw.send(REQUEST).await;
        assert_eq!(raw.status().await, 200);
        assert_eq!(backend.last().header("x-forwarded-for"), Some("192.0.2.7"));
    }
}

#[tokio::test]
async fn a_missing_or_malformed_header_closes_the_connection_without_waiting() {
    let (gateway, backend) = in_front(SETTINGS).await;
    let headers = [
        b"GET / HTTP/1.1\r\nHost: a\r\n\r\n".to_vec(),
        b"\x16".to_vec(),
        b"PROXY TCP4 192.0.2.7\r\n".to_vec(),
        b"PROXY TCP4 192.0.2.7 127.0.0.1 1 80\n".to_vec(),
        b"PROXY TCP4 192.0.2.256 127.0.0.1 1 80\r\n".to_vec(),
        b"PROXY TCP4 ::1 ::1 1 80\r\n".to_vec(),
        b"PROXY TCP4 192.0.2.7 127.0.0.1 65536 80\r\n".to_vec(),
        b"PROXY UDP4 192.0.2.7 127.0.0.1 1 80\r\n".to_vec(),
        [&b"PROXY UNKNOWN "[..], &[b'a'; 100]].concat(),
        version_2(0x31, 0x11, &[0; 12]),
        version_2(0x22, 0x11, &[0; 12]),
        version_2(0x21, 0x12, &[0; 12]),
        version_2(0x21, 0x11, &[0; 4]),
        version_2(0x21, 0x21, &[0; 12]),
        version_2_for("192.0.2.7", 5000)[..16].to_vec(),
    ];
    for header in &headers {
        assert_eq!(sent(&gateway, header, "").await.rest().await, "", "{header:?}");
    }
    assert_eq!((gateway.metric(REFUSALS).await, backend.count()), (headers.len() as f64, 0));
    for reason in ["no PROXY header", "a malformed PROXY header", "too long"] {
        assert_eq!(gateway.logged(reason).await["address"], "127.0.0.1");
    }
    assert!(!gateway.log().contains("in time"), "{}", gateway.log());
}

#[tokio::test]
async fn a_slow_header_closes_the_connection_long_before_a_slow_request_would() {
    let (gateway, _backend) = in_front(&format!("{SETTINGS}limits: {{ headerTimeout: 50s }}")).await;
    let began = Instant::now();
    for mut raw in [sent(&gateway, b"", "").await, sent(&gateway, b"PROXY TCP4 19", "").await] {
        assert_eq!(raw.rest().await, "");
    }
    assert!(began.elapsed() < Duration::from_secs(20));
    gateway.logged("no complete PROXY header in time").await;
}
