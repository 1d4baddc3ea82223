//! `networks.bypass`, which lets an address in without a session.

use tokio_tungstenite::{client_async, tungstenite::client::IntoClientRequest};

use super::{direct, proxied};
use crate::{
    browsers::Jar,
    harness::{Call, Gateway, Raw},
    proxying::websockets::echo_server,
    routing::{assert_refused, in_front},
};

const SETTINGS: &str = "
trustedProxies: [127.0.0.1, 192.0.2.1]
x-home: &home { bypass: [127.0.0.0/30, 192.0.2.0/24, fd00::/8], deny: 127.0.0.3 }
routes:
  - { host: app.test, upstream: BACKEND, roles: admin }
  - { upstream: whoami }
  - { host: app.test, path: /tv, upstream: BACKEND, roles: admin, networks: *home }
  - host: app.test
    path: /shared
    upstream: BACKEND
    networks: *home
    cors: { origins: 'https://friend.test', credentials: true }
";
const FOREIGN: &str = "origin";

fn at_home(gateway: &Gateway, method: &str, target: &str) -> Call {
    direct(gateway, "127.0.0.2", method, target)
}

#[tokio::test]
async fn a_listed_address_passes_as_on_an_optional_route_and_no_other_does() {
    let (gateway, backend) = in_front(SETTINGS).await;
    at_home(&gateway, "POST", "/tv").header("x-user-id", "forged").await.expect(200);
    assert_eq!(backend.last().header("x-user-id"), None);
    for client in ["192.0.2.7", "::ffff:192.0.2.7", "fd00::7", "192.0.2.7, 192.0.2.1"] {
        proxied(&gateway, client, "/tv").await.expect(200);
    }
    let bob = gateway.session_token("bob").await;
    at_home(&gateway, "GET", "/tv").bearer(&bob).await.expect(200);
    assert_eq!(backend.last().header("x-user-id"), Some("u-bob"));
    at_home(&gateway, "GET", "/tv").header("cookie", "doorkeeper_session=stale").await.expect(200);
    at_home(&gateway, "GET", "/tv").bearer("the-backends-own").await.expect(200);
    assert_eq!(backend.last().header("x-user-id"), None);

    for (call, status, reason) in [
        (direct(&gateway, "127.0.0.4", "GET", "/tv"), 401, "no session token"),
        (direct(&gateway, "127.0.0.4", "GET", "/tv").bearer(&bob), 403, "lacks a role"),
        (direct(&gateway, "127.0.0.3", "GET", "/tv"), 403, "`networks.deny`"),
        (at_home(&gateway, "COPY", "/tv/a").header("destination", "/a"), 401, "the Destination"),
    ] {
        assert_refused(&gateway, &backend, call, status, reason).await;
    }
    at_home(&gateway, "COPY", "/tv/a").header("destination", "/tv/b").await.expect(200);
}

#[tokio::test]
async fn an_address_that_may_be_a_proxys_gets_no_bypass_and_can_still_sign_in() {
    let (gateway, backend) = in_front(SETTINGS).await;
    let root = gateway.session_token("root").await;
    let calls = || {
        [
            (direct(&gateway, "127.0.0.1", "GET", "/tv"), "that of a trusted proxy"),
            (proxied(&gateway, "192.0.2.1", "/tv"), "that of a trusted proxy"),
            (proxied(&gateway, "203.0.113.1, 192.0.2.7", "/tv"), "not in `trustedProxies`"),
            (at_home(&gateway, "GET", "/tv").header("x-forwarded-for", "192.0.2.7"), "not in `trustedProxies`"),
            (at_home(&gateway, "GET", "/tv").header("x-forwarded-for", ""), "not in `trustedProxies`"),
            (at_home(&gateway, "GET", "/tv").header("forwarded", "for=192.0.2.7"), "not in `trustedProxies`"),
            (at_home(&gateway, "GET", "/tv").header("x-real-ip", "192.0.2.7"), "not in `trustedProxies`"),
        ]
    };
    for (call, reason) in calls() {
        assert_refused(&gateway, &backend, call, 401, reason).await;
    }
    for (call, _) in calls() {
        call.bearer(&root).await.expect(200);
    }
    Jar::at(gateway.address).with("host", "app.test").open("/tv").await.expect(302);
}

#[tokio::test]
async fn another_name_for_the_gateway_gets_no_bypass() {
    let (gateway, backend) = in_front(SETTINGS).await;
    let rebound =
        |from| gateway.get("/tv").header("host", "other.test").header("x-forwarded-host", "app.test").from(from);
    assert_refused(&gateway, &backend, rebound("127.0.0.2"), 401, "no session token").await;
    rebound("127.0.0.1").header("x-forwarded-for", "192.0.2.7").await.expect(400);
    assert_eq!(backend.count(), 0);
}

#[tokio::test]
async fn a_foreign_page_cannot_write_through_a_browser_in_the_network() {
    let (gateway, backend) = in_front(SETTINGS).await;
    let mut jar = Jar::signed_in(&gateway, "root").await;
    jar.headers.push(("host", "app.test".into()));
    for (name, value) in [("origin", "https://other.test"), ("origin", "null"), ("sec-fetch-site", "same-site")] {
        for call in [at_home(&gateway, "POST", "/tv"), jar.fetch("DELETE", "/tv").from("127.0.0.2")] {
            assert_refused(&gateway, &backend, call.header(name, value), 403, FOREIGN).await;
        }
    }
    let friend = |target| at_home(&gateway, "POST", target).header("origin", "https://friend.test");
    assert_refused(&gateway, &backend, friend("/tv"), 403, FOREIGN).await;
    friend("/shared").await.expect(200);
    at_home(&gateway, "POST", "/tv").header("origin", "http://app.test").await.expect(200);
    at_home(&gateway, "GET", "/tv").header("sec-fetch-site", "cross-site").await.expect(200);

    // A token in a header is the page's own, so the route's usual rules decide.
    let with_token = async |login| friend("/tv").bearer(&gateway.session_token(login).await);
    assert_refused(&gateway, &backend, with_token("bob").await, 403, "lacks a role").await;
    with_token("root").await.await.expect(200);
}

#[tokio::test]
async fn only_our_own_pages_open_a_websocket() {
    let gateway = Gateway::start(&SETTINGS.replace("BACKEND", &echo_server().await)).await;
    let open = async |origin: &str| {
        let mut request = "ws://app.test/tv".into_client_request().unwrap();
        request.headers_mut().insert("origin", origin.parse().unwrap());
        client_async(request, Raw::connect_from("127.0.0.2", gateway.address).await.0).await
    };
    assert!(open("http://other.test").await.unwrap_err().to_string().contains("403"));
    open("http://app.test").await.unwrap();
}
