//! How origins are compared, and what becomes of a request that a foreign page had a browser send.

use super::{assert_refused, in_front, keys_in_headers::basic};
use crate::{
    clients::api_key,
    harness::{PASSWORD, Raw},
};

#[tokio::test]
async fn a_default_port_counts_as_none() {
    let (gateway, backend) = in_front(
        "routes: [{ upstream: BACKEND, tokenFrom: { cookie: s }, cors: { origins: ['https://b.test:443'], credentials: true } }]",
    )
    .await;
    let cookie = format!("s={}", gateway.session_token("ann").await);
    for (host, origin, status) in [
        ("app.test:443", "https://app.test", 200),
        ("app.test:80", "http://app.test", 200),
        ("app.test", "https://app.test:443", 200),
        ("app.test", "https://b.test", 200),
        ("app.test", "https://b.test:443", 200),
        ("app.test:443", "http://app.test", 403),
        ("app.test:80", "https://app.test", 403),
        ("app.test:8443", "https://app.test", 403),
    ] {
        let call = gateway.post("/").header("host", host).header("origin", origin).header("cookie", &cookie);
        assert_eq!(call.await.status, status, "{host} {origin}");
    }
    assert_eq!(backend.count(), 5);

    let form = gateway.post("/auth/signin").header("host", "app.test:80").header("origin", "http://app.test");
    let reply = form.form(&[("login", "ann"), ("password", PASSWORD), ("next", "http://app.test/board")]).await;
    assert_eq!(reply.header("location"), Some("http://app.test/board"), "{reply:?}");

    let head = format!("GET http://app.test:80/ HTTP/1.1\nhost: app.test\ncookie: {cookie}\n\n");
    assert_eq!(Raw::sent(gateway.address, &head).await.status().await, 200);
}

#[tokio::test]
async fn on_an_optional_route_a_foreign_pages_request_passes_with_neither_identity_nor_token() {
    let (gateway, backend) = in_front(
        "trustedProxies: [127.0.0.1]
routes:
  - { upstream: BACKEND, access: optional, tokenFrom: { cookie: s }, forwardToken: true }
  - { path: /closed, upstream: BACKEND, tokenFrom: { cookie: s } }",
    )
    .await;
    let cookie = format!("s={}", gateway.session_token("ann").await);
    let key = basic(&format!("a:{}", api_key(&gateway, "ann", &[]).await));
    for (header, value) in [("cookie", &cookie), ("authorization", &key)] {
        let post = |path, site| gateway.post(path).header(header, value).header("sec-fetch-site", site);
        post("/", "same-origin").await.expect(200);
        assert_eq!(
            (backend.last().header("x-user-id"), backend.last().header(header)),
            (Some("u-ann"), Some(&**value))
        );
        for site in ["same-site", "cross-site"] {
            post("/", site).await.expect(200);
            assert_eq!((backend.last().header("x-user-id"), backend.last().header(header)), (None, None));
            assert_refused(&gateway, &backend, post("/closed", site), 403, "origin").await;
        }
        // Another proxy would forward the token all the same.
        post("/auth/verify/envoy/", "same-site").await.expect(403);
    }
    assert!(gateway.logged("identity withheld").await["reason"].as_str().unwrap().contains("origin"));
}
