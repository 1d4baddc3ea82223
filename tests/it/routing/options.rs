//! What a route can add and limit.

use bytes::Bytes;
use http_body::Frame;

use super::{assert_refused, in_front};
use crate::harness::{Folder, Raw, channel_body};

#[tokio::test]
async fn a_route_sets_and_removes_headers() {
    let (gateway, backend) = in_front(
        "routes:
  - upstream: BACKEND
    preserveHost: false
    requestHeaders: { X-Tenant: shop, Authorization: Basic YTpi, X-Debug: }
    responseHeaders: { X-Frame-Options: DENY, Content-Length-Hint: , X-Backend: }
  - { path: /named, upstream: BACKEND, access: public, requestHeaders: { Host: inside.test } }",
    )
    .await;
    let call = gateway.get("/").bearer(&gateway.session_token("ann").await);
    let reply = call.header("x-tenant", "forged").header("x_tenant", "forged").header("x-debug", "1").await.expect(200);
    let seen = backend.last();
    let values = ["x-tenant", "x_tenant", "x-debug", "authorization", "host"].map(|name| seen.header(name));
    assert_eq!(values, [Some("shop"), None, None, Some("Basic YTpi"), Some(&*backend.address.to_string())]);
    assert_eq!(reply.header("x-frame-options"), Some("DENY"));
    assert_eq!(gateway.get("/").await.expect(401).header("x-frame-options"), Some("DENY"));
    gateway.get("/named").await.expect(200);
    assert_eq!(backend.last().header("host"), Some("inside.test"));
}

#[tokio::test]
async fn a_route_cannot_set_what_is_the_gateways() {
    for (settings, expected) in [
        ("routes: [{ requestHeaders: { X_User_Id: 1 } }]", "routes[0].requestHeaders"),
        ("routes: [{ responseHeaders: { Transfer-Encoding: x } }]", "routes[0].responseHeaders"),
        ("identity: { headers: { uid: X-User-Roles } }", "identity.headers"),
        (
            "jwt: { secret: 0123456789abcdef0123456789abcdef }\nroutes: [{ name: a, assertion: true }]",
            "needs a key pair",
        ),
    ] {
        let message = Folder::with(settings).refusal_to_start().await;
        assert!(message.contains("config/default.yml") && message.contains(expected), "{message}");
    }
}

#[tokio::test]
async fn a_body_over_the_routes_limit_gets_413_announced_or_not() {
    let (gateway, backend) = in_front("routes: [{ access: public, bodyLimit: 1KiB, upstream: BACKEND }]").await;
    assert_eq!(gateway.post("/").body(vec![7; 1024]).await.expect(200).body.len(), 1024);
    assert_refused(&gateway, &backend, gateway.post("/").body(vec![7; 1025]), 413, "over the limit").await;
    for call in [gateway.post("/"), gateway.post("/").http2()] {
        let (sender, body) = channel_body();
        tokio::spawn(async move {
            for _ in 0..2 {
                let _ = sender.send(Ok(Frame::data(Bytes::from(vec![7; 600])))).await;
            }
            sender.closed().await;
        });
        assert_eq!(call.stream(body).await.expect(413).json()["error"], "body_too_large");
    }
}

#[tokio::test]
async fn a_body_over_64_kib_on_our_own_routes_gets_413() {
    let (gateway, _) = in_front("").await;
    gateway.post("/token/login").body(vec![b'a'; 65_536]).await.expect(400);
    for path in ["/token/login", "/auth/login"] {
        gateway.post(path).body(vec![b'a'; 65_537]).await.expect(413);
    }
    let chunked = format!(
        "POST /token/login HTTP/1.1\nHost: a\nTransfer-Encoding: chunked\n\n10001\n{}\n0\n\n",
        "a".repeat(65_537)
    );
    assert_eq!(Raw::sent(gateway.address, &chunked).await.status().await, 413);
}

#[tokio::test]
async fn a_rate_limit_counts_each_user_across_sessions_workers_and_reloads() {
    let settings = "routes:
  - { upstream: BACKEND, rateLimit: { requests: 2, per: 1h } }
  - { path: /shared, upstream: BACKEND, rateLimit: { requests: 1, per: 1h, by: address } }";
    let (gateway, backend) = in_front(settings).await;
    let (ann, bob) = (gateway.session_token("ann").await, gateway.session_token("bob").await);
    gateway.get("/").bearer(&ann).await.expect(200);
    let _moves_the_next_to_the_other_worker = Raw::connect(gateway.address).await;
    gateway.get("/").bearer(&gateway.session_token("ann").await).from("127.0.0.2").await.expect(200);
    gateway.reloaded_after(|folder| folder.write("config/local.yml", "trustedProxies: [10.0.0.1]")).await;
    assert_refused(&gateway, &backend, gateway.get("/").bearer(&ann), 429, "rate limit").await;
    let wait: u64 = gateway.get("/").bearer(&ann).await.header("retry-after").unwrap().parse().unwrap();
    assert!((1500..=1800).contains(&wait), "{wait}");
    gateway.get("/").bearer(&bob).await.expect(200);

    gateway.get("/shared").bearer(&ann).await.expect(200);
    gateway.get("/shared").bearer(&bob).await.expect(429);
    gateway.get("/shared").bearer(&bob).from("127.0.0.2").await.expect(200);
}
