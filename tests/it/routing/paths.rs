//! A backend may read a path, a host or a method differently from us.

use super::{assert_refused, in_front};
use crate::harness::{Backend, Gateway, Raw, full};

const MOSTLY_OPEN: &str = "routes:
  - { path: /, access: public, upstream: BACKEND }
  - { path: /public, access: public, upstream: BACKEND }
  - { path: /admin, roles: admin, upstream: BACKEND }
  - { path: /notes, methods: [delete], roles: admin, upstream: BACKEND }
  - { host: staff.test, roles: admin, upstream: BACKEND }";

#[tokio::test]
async fn a_path_that_a_backend_could_read_as_another_route_is_refused() {
    let (gateway, backend) = in_front(MOSTLY_OPEN).await;
    let paths = r"/public/../admin /public/..;/admin /public/%2e%2E/admin /public/..%2Fadmin /public/..\admin /./admin
        /public/%252e%252e/admin //admin /admiN /%61dmin /admin;x /;x/admin /;x%2Fy/admin /admin%2Fx /\admin /admin%20
        /admin%00 /admin%3Fx /adm%C4%B1n /Public";
    for path in paths.split_whitespace() {
        for call in [gateway.get(path), gateway.get(path).http2()] {
            assert_refused(&gateway, &backend, call, 400, "read the path differently").await;
        }
    }
}

#[tokio::test]
async fn a_prefix_is_whole_segments_of_the_path() {
    let (gateway, backend) = in_front(&MOSTLY_OPEN.replacen("access: public, ", "", 1)).await;
    for path in ["/publicity", "/x?/public", "/x/public", "/public.json"] {
        assert_refused(&gateway, &backend, gateway.get(path), 401, "no session token").await;
    }
    for path in ["/public", "/public/", "/public/a", "/public?a"] {
        gateway.get(path).await.expect(200);
    }
}

#[tokio::test]
async fn an_accepted_target_is_forwarded_byte_for_byte() {
    let (gateway, backend) = in_front(MOSTLY_OPEN).await;
    for target in
        ["/projects/a%2Fb?q=%20+", "/a//B;c=d/%7e/", "/a?", "/a?b=../..&&c=%zz", "/100%", "/.well-known/x", "/tokens/1"]
    {
        gateway.get(target).await.expect(200);
        assert_eq!(backend.last().target, target);
    }
}

#[tokio::test]
async fn no_spelling_of_a_host_gets_a_weaker_route() {
    let (gateway, backend) = in_front(&format!("trustedProxies: [127.0.0.2]\n{MOSTLY_OPEN}")).await;
    for host in ["staff.test", "STAFF.test", "staff.test:8080", "staff.test.", "Staff.Test.:1"] {
        assert_refused(&gateway, &backend, gateway.get("/").header("host", host), 401, "no session token").await;
        assert_refused(&gateway, &backend, gateway.get("/").header("host", host).http2(), 401, "no session").await;
    }
    for host in ["staff.test..", "a@staff.test", "a.test, staff.test", "%73taff.test", "staff.test:x", ""] {
        assert_refused(&gateway, &backend, gateway.get("/").header("host", host), 400, "host").await;
    }
    let twice = gateway.get("/").header("host", "a.test").header("host", "staff.test");
    assert_refused(&gateway, &backend, twice, 400, "more than one Host").await;
    for (target, host) in [("http://staff.test/", "a.test"), ("http://a.test/", "staff.test")] {
        assert_refused(&gateway, &backend, gateway.get(target).header("host", host), 400, "disagrees").await;
    }
    let forwarded = gateway.get("/").from("127.0.0.2").header("x-forwarded-host", "staff.test");
    assert_refused(&gateway, &backend, forwarded, 400, "X-Forwarded-Host").await;
    assert_eq!(Raw::sent(gateway.address, "GET / HTTP/1.1\n\n").await.status().await, 400);

    gateway.get("http://a.test/x?y").header("host", "a.test").await.expect(200);
    assert_eq!(backend.last().target, "/x?y");
    assert_eq!(Raw::sent(gateway.address, "GET / HTTP/1.0\n\n").await.status().await, 200);
}

#[tokio::test]
async fn no_override_of_the_method_gets_a_weaker_route() {
    let (gateway, backend) = in_front(MOSTLY_OPEN).await;
    for call in [
        gateway.post("/notes").header("X-HTTP-Method-Override", "DELETE"),
        gateway.post("/notes").header("x_http_method_override", "put, delete"),
        gateway.get("/notes").header("X-HTTP-Method", "delete"),
        gateway.post("/notes").header("X-Method-Override", "DELETE"),
        gateway.post("/notes?_method=DELETE"),
        gateway.call("delete", "/notes"),
    ] {
        assert_refused(&gateway, &backend, call, 400, "method").await;
    }
    assert_refused(&gateway, &backend, gateway.call("CONNECT", "a.test:1").header("host", "a.test:1"), 400, "CONNECT")
        .await;
    gateway.post("/notes").header("X-HTTP-Method-Override", "PUT").await.expect(200);
    assert_eq!(backend.last().header("x-http-method-override"), Some("PUT"));
}

#[tokio::test]
async fn strip_prefix_takes_it_off_the_request_and_puts_it_on_a_redirect() {
    let redirect =
        async |_| http::Response::builder().status(302).header("location", "/next?a=1").body(full("")).unwrap();
    let backend = Backend::serving(redirect).await;
    let settings = "routes:
  - { path: /api, stripPrefix: true, access: public, upstream: BACKEND }
  - { path: /based, stripPrefix: true, access: public, upstream: BACKEND/v2/ }";
    let gateway = Gateway::start(&settings.replace("BACKEND", &backend.url())).await;
    for (sent, seen) in [("/api", "/"), ("/api?q", "/?q"), ("/api/a%2Fb/?q=+", "/a%2Fb/?q=+")] {
        assert_eq!(gateway.get(sent).await.expect(302).header("location"), Some("/api/next?a=1"));
        assert_eq!((backend.last().target.as_str(), backend.last().header("x-forwarded-prefix")), (seen, Some("/api")));
    }
    gateway.get("/based/x").await.expect(302);
    assert_eq!(backend.last().target, "/v2/x");
}
