//! The errors that a person meets are pages with the request's id, and those that a program meets are not.

use std::future::pending;

use http::Response;
use serde_json::json;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpListener,
};

use super::{Jar, chromium::Chromium, folder, start};
use crate::harness::{Backend, Call, Gateway, Raw, Reply, free_port, full};

/// What Chromium sends with a page load over plain HTTP.
const PAGE_LOAD: [(&str, &str); 2] =
    [("accept", "text/html,application/xhtml+xml,*/*;q=0.8"), ("upgrade-insecure-requests", "1")];

fn with(call: Call, headers: &[(&str, &str)]) -> Call {
    headers.iter().fold(call, |call, (name, value)| call.header(name, value))
}

/// A gateway with a route for each way to fail.
async fn failing(settings: &str) -> (Gateway, Backend) {
    let backend = Backend::serving(async |request| match request.uri().path() {
        "/silent" => pending().await,
        _ => Response::builder().status(503).body(full("the backend's own")).unwrap(),
    })
    .await;
    let garbled = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (up, down, garbled_at) = (backend.url(), free_port(), garbled.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = garbled.accept().await {
            let _ = stream.read(&mut [0; 4096]).await;
            let _ = stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: many\r\n\r\n").await;
        }
    });
    let gateway = Gateway::start(&format!(
        "{settings}
trustedProxies: 127.0.0.1
upstreams: {{ slow: {{ targets: ['{up}'], responseTimeout: 100ms }} }}
routes:
  - {{ path: /app, upstream: '{up}', tokenFrom: {{ query: token }} }}
  - {{ path: /open, access: public, upstream: '{up}', bodyLimit: 4 }}
  - {{ path: /scarce, access: public, upstream: '{up}', rateLimit: {{ requests: 1, per: 1h }} }}
  - {{ path: /silent, access: public, upstream: slow }}
  - {{ path: /garbled, access: public, upstream: 'http://{garbled_at}' }}
  - {{ path: /down, access: public, upstream: 'http://127.0.0.1:{down}' }}
  - {{ path: /dressed, access: public, upstream: 'http://127.0.0.1:{down}', requestHeaders: {{ Accept: text/html }},
       responseHeaders: {{ Content-Disposition: attachment }} }}"
    ))
    .await;
    gateway.get("/scarce").await.expect(503);
    (gateway, backend)
}

/// Requests that the gateway refuses, each with its status.
fn failures(gateway: &Gateway) -> Vec<(Call, u16)> {
    let asked_by_proxy = |target| {
        let asked = [("x-forwarded-method", "GET"), ("x-forwarded-host", "a.test"), ("x-forwarded-uri", target)];
        with(gateway.get("/auth/verify"), &asked)
    };
    vec![
        (gateway.get("/open/../app"), 400),
        (gateway.get("/app?token=dead"), 401),
        (gateway.get("/app").bearer("dead"), 401),
        (gateway.get("/auth/me"), 401),
        (gateway.get("/auth/verify").from("127.0.0.2"), 403),
        (gateway.get("/nowhere"), 404),
        (gateway.get("/nowhere").http2(), 404),
        (gateway.get("/auth/login"), 405),
        (gateway.post("/open").body("too much"), 413),
        (gateway.post("/auth/login").body(vec![b'a'; 65 << 10]), 413),
        (gateway.get("/scarce"), 429),
        (gateway.get("/open").header("cookie", "a".repeat(65 << 10)), 431),
        (gateway.get("/down"), 502),
        (gateway.get("/dressed"), 502),
        (gateway.get("/garbled"), 502),
        (gateway.get("/silent"), 504),
        (asked_by_proxy("/open/../app"), 400),
        (asked_by_proxy("/app?token=dead"), 401),
        (asked_by_proxy("/nowhere"), 404),
        (asked_by_proxy("/scarce"), 429),
    ]
}

async fn assert_is_page_with_id(gateway: &Gateway, reply: &Reply) {
    assert_eq!(reply.header("content-type"), Some("text/html; charset=utf-8"), "{}", reply.status);
    assert_eq!((reply.header("cache-control"), reply.header("content-disposition")), (Some("no-store"), None));
    let id = reply.header("x-request-id").expect("a request id");
    assert!(reply.text().contains(&format!(">{id}</code>")), "{}", reply.status);
    let line = gateway.logged(id).await;
    assert!(line["id"] == id && line["reason"].is_string(), "{line}");
}

#[tokio::test]
async fn a_page_load_that_fails_gets_a_page_with_the_id_that_the_log_has() {
    let (gateway, backend) = failing("").await;
    for (call, status) in failures(&gateway) {
        let reply = with(call, &PAGE_LOAD).await.expect(status);
        assert_is_page_with_id(&gateway, &reply).await;
        assert_eq!(reply.header("retry-after").is_some(), status == 429);
    }
    assert_eq!(backend.count(), 2, "only the first of /scarce, and /silent");
    assert_eq!(with(gateway.get("/open"), &PAGE_LOAD).await.expect(503).text(), "the backend's own");
}

#[tokio::test]
async fn our_own_pages_show_the_id_of_an_error_too() {
    let oidc = format!("issuer: 'http://127.0.0.1:{}', clientId: a, allow: {{ everyone: true }}", free_port());
    let (gateway, _backend) =
        start(&format!("throttle: {{ failuresPerAccount: 1 }}\nproviders: [{{ name: work, oidc: {{ {oidc} }} }}]"))
            .await;
    let (nobody, bob) = (Jar::at(gateway.address), Jar::signed_in(&gateway, "bob").await);
    let guess = || nobody.fetch("POST", "/auth/signin").form(&[("login", "ann"), ("password", "wrong")]);
    guess().await.expect(401);
    for (call, status) in [
        (nobody.fetch("GET", "/auth/signin?next=%ff"), 400),
        (nobody.fetch("GET", "/auth/oidc/work/callback?state=a"), 400),
        (nobody.fetch("POST", "/"), 401),
        (nobody.fetch("GET", "/auth/signup"), 403),
        (bob.fetch("GET", "/admin"), 403),
        (bob.fetch("GET", "/vault"), 403),
        (bob.fetch("GET", "/auth/denied"), 403),
        (bob.fetch("POST", "/auth/account").header("origin", "http://other.test"), 403),
        (bob.fetch("POST", "/auth/denied"), 405),
        (guess(), 429),
        (nobody.fetch("GET", "/auth/oidc/work"), 503),
    ] {
        let reply = with(call, &PAGE_LOAD).await.expect(status);
        assert_is_page_with_id(&gateway, &reply).await;
        assert_eq!(reply.header("allow").is_some(), status == 405);
    }
}

#[tokio::test]
async fn a_form_that_never_arrives_gets_a_page() {
    let (gateway, _backend) = start("limits: { headerTimeout: 1s }").await;
    let request = "POST /auth/signin HTTP/1.1\nHost: a.test\nAccept: text/html\nContent-Length: 9\n\nlogin";
    let mut raw = Raw::sent(gateway.address, request).await;
    let head = raw.head().await;
    assert!(head.starts_with("HTTP/1.1 408") && head.contains("text/html"), "{head}");
    assert!(raw.read_until("</html>").await.contains("took too long to send"));
}

#[tokio::test]
async fn programs_get_no_page_and_neither_does_anyone_if_the_pages_are_off() {
    let (gateway, _backend) = failing("").await;
    let (off, _backend) = failing("pages: { enabled: false }").await;
    for (gateway, headers) in [
        (&off, &PAGE_LOAD[..]),
        (&gateway, &[]),
        (&gateway, &[("accept", "application/json, text/html")]),
        (&gateway, &[("accept", "text/html, */*"), ("content-type", "application/json")]),
        (&gateway, &[("accept", "text/html"), ("sec-fetch-mode", "cors")]),
        (&gateway, &[("accept", "text/html"), ("sec-fetch-mode", "same-origin")]),
        (&gateway, &[("accept", "text/html"), ("sec-websocket-key", "dGhlIHNhbXBsZSBub25jZQ==")]),
    ] {
        for (call, status) in failures(gateway) {
            assert!(with(call, headers).await.expect(status).json()["error"].is_string(), "{status} {headers:?}");
        }
    }
    let grpc = with(gateway.post("/down").http2().header("content-type", "application/grpc"), &PAGE_LOAD);
    let reply = grpc.await.expect(200);
    assert_eq!((reply.header("grpc-status"), reply.body.len()), (Some("14"), 0));
}

#[tokio::test]
async fn a_form_from_another_site_is_not_told_that_the_user_is_signed_out() {
    let (gateway, backend) = start("").await;
    for (headers, is_cross_site) in [
        (&[("sec-fetch-site", "cross-site"), ("origin", "https://pay.test")][..], true),
        (&[("origin", "http://pay.test")], true),
        (&[("origin", "null")], true),
        (&[("sec-fetch-site", "same-site"), ("origin", "https://pay.test")], false),
        (&[("origin", "http://127.0.0.1:1")], false),
        (&[("origin", "null"), ("cookie", "doorkeeper_device=0123456789abcdef0123456789abcdef")], false),
    ] {
        let reply = with(with(gateway.post("/paid"), &PAGE_LOAD), headers).await.expect(401);
        assert_eq!(reply.text().contains("You are signed out"), !is_cross_site, "{headers:?}");
        let line = gateway.logged(reply.header("x-request-id").unwrap()).await;
        assert_eq!(line["cause"].as_str().is_some_and(|cause| cause.contains("cross-site")), is_cross_site);
    }
    assert_eq!(backend.count(), 0);
}

#[tokio::test]
async fn the_help_link_is_checked_at_start_and_shown_on_the_sign_in_and_error_pages() {
    let backend = Backend::start().await;
    for bad in ["javascript:alert(1)", "help@example.test", "/help", "mailto:", "https://a:b@example.test"] {
        assert!(
            folder(&format!("pages: {{ help: '{bad}' }}"), &backend).refusal_to_start().await.contains("pages.help")
        );
    }
    for (help, shown) in [
        ("https://example.test/?a&b", r#"href="https://example.test/?a&#38;b""#),
        ("mailto:%3Cb%3E@example.test", "Write to &#60;b&#62;@example.test"),
    ] {
        let gateway = folder(&format!("pages: {{ help: '{help}' }}"), &backend).start().await;
        let mut bob = Jar::signed_in(&gateway, "bob").await;
        for path in ["/auth/signin", "/admin", "/public/../admin"] {
            assert!(bob.open(path).await.text().contains(shown), "{help} {path}");
        }
    }
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn chromium_shows_the_error_pages_whole() {
    let (gateway, _backend) = failing("pages: { help: 'mailto:help@example.test' }").await;
    let chromium = Chromium::start();
    let window = chromium.window("only").await;
    for (path, status) in [("/nowhere", 404), ("/scarce", 429), ("/dressed", 502)] {
        assert_eq!(window.open(&gateway.url(path)).await, status);
        assert_eq!(gateway.logged(&window.text(".id").await).await["status"], json!(status));
        window.inspect(&format!("error-{status}")).await;
    }
}

#[tokio::test]
async fn javas_default_accept_gets_json_that_it_can_read() {
    let route = format!(
        "{{ access: public, upstream: 'http://127.0.0.1:{}', responseHeaders: {{ Content-Encoding: gzip }} }}",
        free_port()
    );
    let gateway = Gateway::start(&format!("routes: [{route}]")).await;
    let reply =
        gateway.get("/").header("accept", "text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2").await.expect(502);
    assert_eq!((reply.json(), reply.header("content-encoding")), (json!({ "error": "bad_gateway" }), None));
}
