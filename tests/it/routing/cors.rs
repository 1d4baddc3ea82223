//! Pages of other origins.

use super::{assert_refused, in_front};
use crate::harness::{Backend, Call, Gateway, full};

const FRIEND: &str = "https://friend.test";

fn preflight(gateway: &Gateway, path: &str, origin: &str) -> Call {
    let call = gateway.call("OPTIONS", path).header("origin", origin).header("access-control-request-method", "PUT");
    call.header("access-control-request-headers", "authorization")
}

#[tokio::test]
async fn a_preflight_is_answered_for_the_route_of_the_method_it_asks_about() {
    let (gateway, backend) = in_front(
        "routes:
  - { upstream: BACKEND }
  - path: /api
    methods: [PUT]
    upstream: BACKEND
    cors: { origins: [https://friend.test], credentials: true, exposeHeaders: [X-Total], maxAge: 1h }",
    )
    .await;
    let answer = preflight(&gateway, "/api", FRIEND).await.expect(204);
    let allowed = |name: &str| answer.header(&format!("access-control-{name}")).unwrap().to_owned();
    let names = ["allow-origin", "allow-methods", "allow-headers", "allow-credentials", "max-age"];
    assert_eq!(names.map(allowed), [FRIEND, "PUT", "authorization", "true", "3600"]);
    assert_eq!(backend.count(), 0);
    assert_refused(&gateway, &backend, preflight(&gateway, "/api", "https://other.test"), 403, "origin").await;
    assert_refused(&gateway, &backend, preflight(&gateway, "/elsewhere", FRIEND), 401, "no session token").await;

    let put = |origin| gateway.call("PUT", "/api").header("origin", origin);
    assert_eq!(put(FRIEND).await.expect(401).header("access-control-allow-origin"), Some(FRIEND));
    let token = gateway.session_token("ann").await;
    let reply = put(FRIEND).bearer(&token).await.expect(200);
    let headers =
        ["access-control-allow-origin", "access-control-expose-headers", "vary"].map(|name| reply.header(name));
    assert_eq!(headers, [Some(FRIEND), Some("x-total"), Some("Origin")]);
    assert_eq!(put("https://other.test").bearer(&token).await.header("access-control-allow-origin"), None);
}

#[tokio::test]
async fn a_preflight_is_passed_on_without_identity_where_the_route_says_so() {
    let answer =
        async |_| http::Response::builder().header("access-control-allow-origin", "theirs").body(full("")).unwrap();
    let backend = Backend::serving(answer).await;
    let gateway =
        Gateway::start(&format!("routes: [{{ upstream: {}, cors: {{ preflight: forward }} }}]", backend.url())).await;
    let call =
        preflight(&gateway, "/", FRIEND).header("x-user-id", "forged").bearer(&gateway.session_token("ann").await);
    assert_eq!(call.await.expect(200).header("access-control-allow-origin"), Some("theirs"));
    assert_eq!((backend.last().header("x-user-id"), backend.last().header("authorization")), (None, None));
    assert_eq!(
        gateway.get("/").header("origin", FRIEND).await.expect(401).header("access-control-allow-origin"),
        Some("*")
    );

    for disguised in [
        preflight(&gateway, "/", FRIEND).header("x-http-method-override", "DELETE"),
        preflight(&gateway, "/", FRIEND).body("delete everything"),
        gateway.call("OPTIONS", "/"),
    ] {
        assert_refused(&gateway, &backend, disguised, 401, "no session token").await;
    }
}

#[tokio::test]
async fn our_own_routes_allow_any_origin_without_credentials_unless_cors_says_otherwise() {
    let gateway = Gateway::start("").await;
    for call in [preflight(&gateway, "/token/session", FRIEND), gateway.post("/token/login").header("origin", FRIEND)] {
        let reply = call.await;
        assert_eq!(reply.header("access-control-allow-origin"), Some("*"));
        assert_eq!(reply.header("access-control-allow-credentials"), None);
    }
    let gateway = Gateway::start("cors: { origins: [https://friend.test] }").await;
    assert_eq!(preflight(&gateway, "/token", FRIEND).await.header("access-control-allow-origin"), Some(FRIEND));
    preflight(&gateway, "/token", "https://other.test").await.expect(403);
}
