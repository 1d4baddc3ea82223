//! WebDAV's COPY and MOVE, whose `Destination` must not open what a PUT could not.

use super::{assert_refused, in_front};
use crate::harness::{Backend, Call, Gateway};

const SETTINGS: &str = "
trustedProxies: [127.0.0.1]
routes:
  - { upstream: BACKEND }
  - { path: /admin, roles: [admin], upstream: BACKEND }
  - { path: /docs, methods: [PUT], roles: [admin], upstream: BACKEND }
  - { path: /team/secret, roles: [admin], upstream: BACKEND }
  - { path: /open, access: public, upstream: BACKEND }
  - { path: /dav, stripPrefix: true, upstream: BACKEND }
  - { path: /mounted, stripPrefix: true, upstream: BACKEND/files }
  - { path: /slow, rateLimit: { requests: 1, per: 1h }, upstream: BACKEND }
  - { path: /elsewhere, upstream: whoami }
  - { host: other.test, path: /mine/locked, roles: [admin], upstream: BACKEND }
";

struct Site {
    gateway: Gateway,
    backend: Backend,
    ann: String,
}

impl Site {
    async fn start() -> Self {
        let (gateway, backend) = in_front(SETTINGS).await;
        Self { ann: gateway.session_token("ann").await, gateway, backend }
    }

    fn transfer(&self, method: &str, source: &str, destination: &str) -> Call {
        self.gateway
            .call(method, source)
            .header("host", "app.test")
            .header("destination", destination)
            .bearer(&self.ann)
    }

    async fn assert_refused(&self, call: Call, status: u16, reason: &str) {
        assert_refused(&self.gateway, &self.backend, call, status, reason).await;
    }
}

#[tokio::test]
async fn the_destination_is_judged_as_a_put() {
    let site = Site::start().await;
    for (destination, status, reason) in [
        ("/admin/note", 403, "the Destination picks routes[1] (/admin): the user lacks a role"),
        ("HTTPS://app.test:8443/admin/note", 403, "routes[1]"),
        ("/docs/note", 403, "routes[2]"),
        ("/elsewhere/note", 403, "no route to the same upstream"),
        ("/mine/../admin/note", 400, "dot segment"),
        ("/ADMIN/note", 400, "lenient reading"),
        ("/%61dmin/note", 400, "lenient reading"),
        ("/admin?x", 400, "lenient reading"),
        ("/admin%3Fx", 400, "lenient reading"),
        ("/ad%09min/note", 400, "control character"),
        ("//app.test/admin/note", 400, "taken for a host"),
        ("/%2Fapp.test/admin/note", 400, "taken for a host"),
        ("/dav//app.test/admin/note", 400, "taken for a host"),
        ("admin/note", 400, "the Destination"),
        ("ftp://app.test/admin/note", 400, "the Destination"),
        ("http://a@app.test/mine/b", 400, "host"),
        ("http://other.test/mine/locked", 400, "its host picks another route"),
        ("", 400, "the Destination"),
    ] {
        for method in ["COPY", "MOVE"] {
            site.assert_refused(site.transfer(method, "/mine/a", destination), status, reason).await;
        }
    }
    site.assert_refused(site.transfer("COPY", "/a", "/b").header("destination", "/admin/b"), 400, "sent once").await;
    for call in [
        site.transfer("move", "/a", "/admin/b"),
        site.transfer("POST", "/a?_method=MOVE", "/admin/b"),
        site.transfer("POST", "/a", "/admin/b").header("x-http-method-override", "COPY"),
    ] {
        site.assert_refused(call, 403, "routes[1]").await;
    }
    site.transfer("COPY", "/a", "/slow/b").await.expect(200);
    assert!(site.transfer("COPY", "/a", "/slow/b").await.expect(429).header("retry-after").is_some());
    // To any other method, it is a header like the rest.
    site.transfer("POST", "/a", "/admin/b").await.expect(200);
}

#[tokio::test]
async fn neither_end_may_have_a_route_below_it_that_refuses_the_caller() {
    let site = Site::start().await;
    let root = site.gateway.session_token("root").await;
    for (source, destination, reason) in [
        ("/team", "/mine", "below the source is routes[3]"),
        ("/TEAM/", "/mine", "below the source is routes[3]"),
        ("/", "/mine", "below the source"),
        ("/mine", "/team/", "below the Destination is routes[3]"),
        ("/mine", "/%74eam%3Fx", "below the Destination is routes[3]"),
        ("/mine", "http://app.test", "below the Destination"),
        ("/a", "http://other.test/mine", "below the Destination is routes[9]"),
    ] {
        site.assert_refused(site.transfer("MOVE", source, destination), 403, reason).await;
        site.gateway.call("MOVE", source).header("destination", destination).bearer(&root).await.expect(200);
    }
    site.transfer("MOVE", "/team/notes", "/teams").await.expect(200);
}

#[tokio::test]
async fn the_source_is_judged_as_a_get_and_that_of_a_move_as_a_delete_too() {
    let (gateway, backend) = in_front(
        "routes:
  - { upstream: BACKEND }
  - { path: /secret, methods: [GET], roles: [admin], upstream: BACKEND }
  - { path: /kept, methods: [DELETE], roles: [admin], upstream: BACKEND }",
    )
    .await;
    let site = Site { ann: gateway.session_token("ann").await, gateway, backend };
    for (method, source, reason) in [
        ("COPY", "/secret/a", "a GET of the source picks routes[1]"),
        ("MOVE", "/secret", "a GET of the source picks routes[1]"),
        ("MOVE", "/kept/a", "a DELETE of the source picks routes[2]"),
        ("COPY", "/kept?_method=MOVE", "a DELETE of the source picks routes[2]"),
    ] {
        site.assert_refused(site.transfer(method, source, "/mine"), 403, reason).await;
    }
    site.assert_refused(site.transfer("COPY", "/SECRET/a", "/mine"), 400, "lenient reading").await;
    site.transfer("COPY", "/kept/a", "/mine/é").await.expect(200);
    assert_eq!(site.backend.last().headers["destination"].as_bytes(), "/mine/é".as_bytes());
}

#[tokio::test]
async fn a_public_source_does_not_open_a_protected_destination() {
    let site = Site::start().await;
    let anonymous = site.gateway.call("COPY", "/open/a").header("destination", "/mine/a");
    site.assert_refused(anonymous, 401, "no session token").await;
    site.transfer("COPY", "/open/a", "/mine/a").await.expect(200);
    assert_eq!(site.backend.last().header("x-user-id"), None);
}

#[tokio::test]
async fn the_destination_follows_the_prefix_of_its_own_route() {
    let site = Site::start().await;
    for (source, destination, expected) in [
        ("/dav/a", "http://app.test/dav/b%20c", "http://app.test/b%20c"),
        ("/mine/a", "/dav/b", "/b"),
        ("/dav/a", "/mine/b", "/mine/b"),
        ("/dav/a", "/mounted/b", "/files/b"),
    ] {
        site.transfer("COPY", source, destination).await.expect(200);
        let seen = site.backend.last();
        assert_eq!((seen.header("destination"), seen.header("x-user-id")), (Some(expected), Some("u-ann")));
    }
    let (gateway, backend) =
        in_front("routes: [{ path: /dav, stripPrefix: true, access: public, upstream: BACKEND/v2 }]").await;
    gateway.call("MOVE", "/dav/a").header("destination", "/dav/b").await.expect(200);
    assert_eq!(backend.last().header("destination"), Some("/v2/b"));
    assert_refused(&gateway, &backend, gateway.call("MOVE", "/dav/a").header("destination", "/v2/b"), 403, "no route")
        .await;
}

#[tokio::test]
async fn forward_auth_judges_the_destination_too() {
    let site = Site::start().await;
    for (destination, status) in [("/mine/b", 200), ("/admin/b", 403), ("/team", 403), ("/a/../admin/b", 400)] {
        let ask = site.transfer("GET", "/auth/verify", destination).header("x-forwarded-host", "app.test");
        ask.header("x-forwarded-method", "MOVE").header("x-forwarded-uri", "/mine/a").await.expect(status);
        site.transfer("MOVE", "/auth/verify/envoy/mine/a", destination).await.expect(status);
    }
}
