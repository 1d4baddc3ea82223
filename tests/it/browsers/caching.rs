//! No cache keeps an answer that the gateway made itself.

use http::Response;

use crate::harness::{Backend, Gateway, free_port, full};

const CACHING: [&str; 6] =
    ["expires", "cdn-cache-control", "surrogate-control", "x-accel-expires", "etag", "last-modified"];

#[tokio::test]
async fn response_headers_make_only_the_backends_answers_cacheable() {
    let backend = Backend::serving(async |_| Response::builder().status(502).body(full("")).unwrap()).await;
    let gateway = Gateway::start(&format!(
        "trustedProxies: 127.0.0.1
x-kept: &kept
  cors: {{ origins: 'https://friend.test' }}
  responseHeaders: {{ Cache-Control: 'public, max-age=31536000', Strict-Transport-Security: max-age=60, {} }}
routes:
  - {{ <<: *kept, upstream: '{1}' }}
  - {{ <<: *kept, path: /up, access: public, upstream: '{1}' }}
  - {{ <<: *kept, path: /down, access: public, upstream: 'http://127.0.0.1:{2}' }}",
        CACHING.map(|name| format!("{name}: a")).join(", "),
        backend.url(),
        free_port()
    ))
    .await;
    let asked_by_proxy = |target| {
        let call = gateway.get("/auth/verify").header("x-forwarded-method", "GET");
        call.header("x-forwarded-host", "a.test").header("x-forwarded-uri", target)
    };
    let preflight = gateway.call("OPTIONS", "/").header("origin", "https://friend.test");
    for (call, status) in [
        (gateway.get("/down"), 502),
        (gateway.get("/down").header("accept", "text/html"), 502),
        (gateway.post("/down").header("content-type", "application/grpc"), 200),
        (gateway.get("/"), 401),
        (gateway.get("/").header("accept", "text/html"), 302),
        (preflight.header("access-control-request-method", "PUT"), 204),
        (asked_by_proxy("/"), 401),
        (asked_by_proxy("/up"), 200),
    ] {
        let reply = call.await.expect(status);
        assert_eq!(reply.header("cache-control"), Some("no-store"), "{status}");
        assert_eq!(CACHING.map(|name| reply.header(name)), [None; 6], "{status}");
        assert_eq!(reply.header("strict-transport-security"), Some("max-age=60"));
    }
    let theirs = gateway.get("/up").await.expect(502);
    assert_eq!(theirs.header("cache-control"), Some("public, max-age=31536000"));
    assert_eq!(CACHING.map(|name| theirs.header(name)), [Some("a"); 6]);
    assert_eq!(gateway.get("/.well-known/jwks.json").await.header("cache-control"), Some("public, max-age=60"));
}
