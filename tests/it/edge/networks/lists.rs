//! `networks.allow` and `networks.deny`.

use super::{direct, proxied};
use crate::{
    browsers::Jar,
    harness::{Backend, Folder, Gateway},
    routing::{assert_refused, in_front},
};

const SETTINGS: &str = "
trustedProxies: [127.0.0.1]
x-office: &office
  allow: [127.0.0.2/31, 192.0.2.0/24, 2001:db8::/32, '::ffff:198.51.100.0/120']
  deny: [127.0.0.3, '::ffff:192.0.2.66', 2001:db8:bad::/48]
routes:
  - { upstream: BACKEND, access: public }
  - { path: /office, upstream: BACKEND, access: public, networks: *office, cors: { origins: 'https://page.test' } }
  - { path: /staff, upstream: BACKEND, roles: staff, networks: *office }
  - { path: /most, upstream: BACKEND, access: public, networks: { deny: 192.0.2.0/24 } }
  - { path: /files/inner, upstream: BACKEND, access: public, networks: *office }
";
const DENIED: &str = "is in the route's `networks.deny`";
const UNLISTED: &str = "is not in the route's `networks.allow`";

#[tokio::test]
async fn deny_wins_and_allow_keeps_the_rest_out_however_an_address_is_written() {
    let (gateway, backend) = in_front(SETTINGS).await;
    direct(&gateway, "127.0.0.2", "GET", "/office").await.expect(200);
    for client in ["192.0.2.0", "192.0.2.255:80", "::ffff:192.0.2.7", "198.51.100.9", "[2001:DB8::1]:80"] {
        proxied(&gateway, client, "/office").await.expect(200);
    }
    proxied(&gateway, "192.0.3.0", "/most").await.expect(200);
    for (call, reason) in [
        (direct(&gateway, "127.0.0.3", "GET", "/office"), DENIED),
        (direct(&gateway, "127.0.0.4", "GET", "/office").http2(), UNLISTED),
        (proxied(&gateway, "192.0.2.66", "/office"), DENIED),
        (proxied(&gateway, "::ffff:c000:242", "/office"), DENIED),
        (proxied(&gateway, "2001:db8:bad::1", "/office"), DENIED),
        (proxied(&gateway, "[::ffff:192.0.2.7]:80", "/most"), DENIED),
        (proxied(&gateway, "192.0.3.0", "/office"), UNLISTED),
        (proxied(&gateway, "2001:db9::", "/office"), UNLISTED),
        (proxied(&gateway, "::192.0.2.7", "/office"), UNLISTED),
    ] {
        assert_refused(&gateway, &backend, call, 403, reason).await;
    }
    assert_eq!(gateway.metric(r#"doorkeeper_refusals_total{reason="network"}"#).await, 9.0);
}

#[tokio::test]
async fn a_client_cannot_name_its_own_address_nor_a_proxy_hide_it() {
    let (gateway, backend) = in_front(SETTINGS).await;
    for (call, reason) in [
        (direct(&gateway, "127.0.0.4", "GET", "/office").header("x-forwarded-for", "192.0.2.7"), UNLISTED),
        (proxied(&gateway, "192.0.2.7, 203.0.113.1", "/office"), UNLISTED),
        (proxied(&gateway, "192.0.2.7", "/office").header("x-forwarded-for", "203.0.113.1"), UNLISTED),
        (proxied(&gateway, "203.0.113.1, 192.0.2.7", "/most"), DENIED),
        (proxied(&gateway, "192.0.2.7, unknown", "/office"), "has not named the client"),
        (
            direct(&gateway, "127.0.0.1", "GET", "/most").header("x-forwarded-proto", "https"),
            "has not named the client",
        ),
        (proxied(&gateway, "unknown", "/most"), "has not named the client"),
        (direct(&gateway, "127.0.0.1", "GET", "/most").header("x-real-ip", "192.0.2.7"), "has not named the client"),
        (
            direct(&gateway, "127.0.0.1", "GET", "/most").header("forwarded", "for=192.0.2.7"),
            "has not named the client",
        ),
    ] {
        assert_refused(&gateway, &backend, call, 403, reason).await;
    }
    proxied(&gateway, "unknown", "/").await.expect(200);
    direct(&gateway, "127.0.0.1", "GET", "/most").await.expect(200);
    gateway.logged("took a request by a trusted proxy's own address").await;
}

#[tokio::test]
async fn a_peer_on_an_ipv6_socket_is_judged_by_its_own_family() {
    let backend = Backend::start().await;
    let folder = Folder::with(&format!(
        "x-to: &to {{ upstream: '{}', access: public }}\nroutes:
  - {{ <<: *to, path: /four, networks: {{ allow: 127.0.0.0/8 }} }}
  - {{ <<: *to, path: /six, networks: {{ allow: '::/0' }} }}",
        backend.url()
    ));
    for (host, open, closed) in [("::1", "/six", "/four"), ("::ffff:127.0.0.1", "/four", "/six")] {
        let gateway = folder.clone().env("DOORKEEPER__HOST", host).start().await;
        gateway.get(open).header("host", "app.test").await.expect(200);
        assert_refused(&gateway, &backend, gateway.get(closed).header("host", "app.test"), 403, UNLISTED).await;
    }
}

#[tokio::test]
async fn the_address_and_the_session_are_both_needed_and_nobody_signs_in_in_vain() {
    let (gateway, backend) = in_front(SETTINGS).await;
    let ann = gateway.session_token("ann").await;
    let from = |address| direct(&gateway, address, "GET", "/staff");
    assert_refused(&gateway, &backend, from("127.0.0.2"), 401, "no session token").await;
    assert_refused(&gateway, &backend, from("127.0.0.4").bearer(&ann), 403, UNLISTED).await;
    let page = Jar::at(gateway.address).with("x-forwarded-for", "203.0.113.1").open("/staff").await.expect(403);
    assert!(page.header("content-type").unwrap().starts_with("text/html"));
    from("127.0.0.2").bearer(&ann).await.expect(200);
    assert_eq!(backend.count(), 1);
}

#[tokio::test]
async fn a_preflight_is_held_to_the_lists() {
    for (mode, status) in [("answer", 204), ("forward", 200)] {
        let (gateway, backend) = in_front(&SETTINGS.replace("cors: {", &format!("cors: {{ preflight: {mode},"))).await;
        let from = |address| {
            let call = direct(&gateway, address, "OPTIONS", "/office").header("origin", "https://page.test");
            call.header("access-control-request-method", "PUT")
        };
        assert_refused(&gateway, &backend, from("127.0.0.4"), 403, UNLISTED).await;
        from("127.0.0.2").await.expect(status);
    }
}

#[tokio::test]
async fn copy_and_move_reach_nothing_that_the_address_may_not() {
    let (gateway, backend) = in_front(SETTINGS).await;
    for (method, source, destination) in
        [("COPY", "/a", "/office/a"), ("MOVE", "/a", "/office/a"), ("COPY", "/files", "/b"), ("MOVE", "/a", "/files")]
    {
        let from = |address| direct(&gateway, address, method, source).header("destination", destination);
        assert_refused(&gateway, &backend, from("127.0.0.4"), 403, UNLISTED).await;
        from("127.0.0.2").await.expect(200);
    }
}

#[tokio::test]
async fn the_page_of_applications_shows_what_opens_from_this_address() {
    let gateway = Gateway::start(
        "trustedProxies: [127.0.0.1]\nroutes:
  - { path: /office, upstream: whoami, app: { name: Office }, networks: { allow: 192.0.2.0/24 } }
  - { host: tv.test, path: /tv, upstream: whoami, app: { name: Television }, roles: admin, networks: { bypass: 192.0.2.0/24 } }",
    )
    .await;
    let jar = Jar::signed_in(&gateway, "bob").await;
    for (address, is_shown) in [("192.0.2.7", true), ("203.0.113.1", false)] {
        let page = jar.clone().with("x-forwarded-for", address).open("/auth/account/apps").await.expect(200).text();
        assert_eq!(["Office", "Television"].map(|name| page.contains(name)), [is_shown; 2], "{address}");
    }
}

#[tokio::test]
async fn ten_thousand_ranges_load_and_each_holds() {
    let ranges: String = (0..10_000).map(|n| format!("        - 10.{}.{}.0/25\n", n / 256, n % 256)).collect();
    let route = "  - upstream: BACKEND\n    access: public\n    networks:\n      deny:\n";
    let (gateway, backend) = in_front(&format!("trustedProxies: [127.0.0.1]\nroutes:\n{route}{ranges}")).await;
    for network in ["10.0.0", "10.20.7", "10.39.15"] {
        assert_refused(&gateway, &backend, proxied(&gateway, &format!("{network}.127"), "/"), 403, DENIED).await;
        proxied(&gateway, &format!("{network}.128"), "/").await.expect(200);
    }
    gateway.folder.run(&["check"]).await.ok();
}
