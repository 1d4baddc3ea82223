//! Which challenge is answered, what the log says when neither can be, and what else may use their path.

use std::time::Instant;

use futures_util::future::join_all;
use serde_json::Value;

use super::{
    front::{CHALLENGE, NEW_ORDER},
    site::{FAILED, HOST, ISSUED, OTHER_HOST, Site, assert_says, logged_times, now, seconds},
};
use crate::{
    harness::Backend,
    redis_setups::stores,
    servers::{Redis, Relay},
};

const PATH: &str = "/.well-known/acme-challenge";

#[tokio::test]
#[ignore = "needs pebble"]
async fn http_01_is_enough_even_on_a_site_that_redirects_and_shuts_everyone_out() {
    let site = Site::start().await;
    let folder = site.folder("routes: [{ upstream: whoami, networks: { allow: [192.0.2.0/24] } }]");
    let gateway = folder.env("DOORKEEPER__TLS__PORT", "0").env("DOORKEEPER__TLS__REDIRECT", "true").start().await;
    site.await_certificate(&gateway, HOST).await;
    assert_eq!(site.front.ordered(), [HOST]);
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn tls_alpn_01_follows_at_once_when_the_http_port_cannot_be_reached_and_is_kept_for_the_renewal() {
    let site = Site::start().await;
    site.front.recall_first_certificate();
    let gateway = site.folder("").env("DOORKEEPER__PORT", "0").start().await;
    logged_times(&gateway, ISSUED, 2).await;
    assert!(site.served(&gateway, HOST).await.is_some());
    let failures = logged_times(&gateway, FAILED, 1).await;
    assert_eq!((failures.len(), &failures[0]["challenge"]), (1, &"HTTP-01".into()));
    assert_eq!(site.front.ordered(), [HOST; 3]);
    // Nothing is pending any more.
    let refusal = site.client(&gateway, HOST).asking_for("acme-tls/1").connect().await.unwrap_err();
    assert!(refusal.to_string().contains("NoApplicationProtocol"), "{refusal}");
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn when_neither_port_can_be_reached_the_log_says_what_to_check_and_the_gateway_waits() {
    let site = Site::start().await;
    let gateway = site.unreachable_folder("").start().await;
    let failures = logged_times(&gateway, FAILED, 2).await;
    for (failure, challenge, port) in [(&failures[0], "HTTP-01", 80), (&failures[1], "TLS-ALPN-01", 443)] {
        assert_eq!((&failure["host"], &failure["challenge"]), (&HOST.into(), &challenge.into()));
        assert_says(failure, "reason", "connect");
        assert_says(failure, "advice", &format!("at port {port} of {HOST}"));
    }
    let orders = site.front.requests(NEW_ORDER);
    assert!((orders[1].at + 120..=now() + 120).contains(&seconds(&failures[1]["next_try"])), "{failures:?}");
    assert_eq!(gateway.metric(r#"doorkeeper_certificate_orders_total{outcome="failed"}"#).await, 2.0);
    let none = format!(r#"doorkeeper_certificate_expiry_seconds{{source="acme",name="{HOST}"}} 0"#);
    assert!(gateway.metrics().await.lines().any(|line| line == none));
}

#[tokio::test]
#[ignore = "needs pebble and redis-server"]
async fn only_the_pending_challenge_is_answered_and_other_paths_route_as_ever_with_few_reads_of_the_store() {
    let (site, redis, backend) = tokio::join!(Site::start(), Redis::start(), Backend::start());
    let (relay, to) = (Relay::to(redis.port).await, backend.url());
    let routes = format!("routes: [{{ upstream: '{to}' }}, {{ upstream: '{to}', path: {PATH}/open, access: public }}]");
    site.front.hold_challenges(true);
    let gateway = site.folder(&(Redis::settings_at(relay.port) + &routes)).start().await;
    site.front.await_requests(CHALLENGE, 1).await;
    let note = stores(&redis.settings()).sessions.note("acme-challenge").await.unwrap().unwrap();
    let answer = serde_json::from_str::<Value>(&note).unwrap()["keyAuthorization"].as_str().unwrap().to_owned();
    let pending = format!("{PATH}/{}", answer.split('.').next().unwrap());

    assert_eq!(gateway.get(&pending).await.expect(200).text(), answer);
    for call in [gateway.post(&pending), gateway.get(&format!("{pending}x")), gateway.get(&format!("{PATH}/"))] {
        call.await.expect(401);
    }
    assert_eq!(backend.count(), 0);
    gateway.get(&format!("{PATH}/open")).await.expect(200);
    assert_eq!(backend.last().target, format!("{PATH}/open"));

    site.front.hold_challenges(false);
    gateway.logged(ISSUED).await;
    gateway.get(&pending).await.expect(401);

    let (began, _) = (Instant::now(), relay.take_sent());
    let requests = (0..100).map(async |number| gateway.get(&format!("{PATH}/token{number}")).await.expect(401));
    let handshakes = (0..20).map(|_| site.client(&gateway, OTHER_HOST).asking_for("acme-tls/1").connect());
    assert!(tokio::join!(join_all(requests), join_all(handshakes)).1.iter().all(Result::is_err));
    let reads = String::from_utf8_lossy(&relay.take_sent()).matches("acme-challenge").count() as u128;
    assert!((1..=began.elapsed().as_millis() / 200 + 1).contains(&reads), "{reads} in {:?}", began.elapsed());
}
