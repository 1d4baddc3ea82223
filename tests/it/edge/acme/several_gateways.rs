//! Gateways that share a store order once, and any of them answers the challenge.

use super::{
    front::{CHALLENGE, NEW_ACCOUNT},
    site::{HOST, Site},
    tunnel::Tunnel,
};
use crate::{
    harness::{Gateway, wait_until},
    redis_setups::acl::{as_user, minimal_acl},
    servers::{Postgres, Redis},
};

/// The gateway that has placed an order, and the one that has not. Pebble reaches neither, and has yet to try.
async fn start_two(site: &Site, store: &str) -> (Gateway, Gateway) {
    site.front.hold_challenges(true);
    let folder = site.unreachable_folder(&format!("{store}keyFile: {{ store: store.key }}"));
    folder.write("store.key", "k".repeat(44));
    let (first, second) = tokio::join!(folder.start(), folder.start());
    site.front.await_requests(CHALLENGE, 1).await;
    let has_ordered = |gateway: &Gateway| gateway.log().contains("ordering a certificate");
    wait_until("one gateway orders", async || has_ordered(&first) || has_ordered(&second)).await;
    if has_ordered(&first) { (first, second) } else { (second, first) }
}

async fn assert_one_certificate(site: &Site, orderer: &Gateway, other: &Gateway) {
    site.front.hold_challenges(false);
    assert_eq!(site.await_certificate(orderer, HOST).await, site.await_certificate(other, HOST).await);
    assert_eq!((site.front.ordered(), site.front.requests(NEW_ACCOUNT).len()), (vec![HOST.to_owned()], 1));
}

#[tokio::test]
#[ignore = "needs pebble and redis-server"]
async fn on_redis_under_the_acl_in_the_docs_one_gateway_orders_and_the_other_answers_http_01() {
    let acl = minimal_acl();
    let (site, redis) = tokio::join!(Site::start(), Redis::with(&acl));
    let (orderer, other) = start_two(&site, &as_user(&redis)).await;
    let _balancer = Tunnel::from_port(site.pebble.http_port, other.address).await;
    assert_one_certificate(&site, &orderer, &other).await;
}

#[tokio::test]
#[ignore = "needs pebble and PostgreSQL"]
async fn on_postgres_one_gateway_orders_and_the_other_answers_tls_alpn_01() {
    let (site, postgres) = tokio::join!(Site::start(), Postgres::start());
    site.front.hide_http_01();
    let (orderer, other) = start_two(&site, &postgres.settings()).await;
    let _balancer = Tunnel::from_port(site.pebble.tls_port, other.https.unwrap()).await;
    assert_one_certificate(&site, &orderer, &other).await;
}

#[tokio::test]
#[ignore = "needs pebble and redis-server"]
async fn when_the_gateway_that_orders_dies_another_takes_over() {
    let (site, redis) = tokio::join!(Site::start(), Redis::start());
    let (orderer, other) = start_two(&site, &redis.settings()).await;
    orderer.kill().await;
    let _balancer = Tunnel::from_port(site.pebble.http_port, other.address).await;
    site.front.hold_challenges(false);
    site.await_certificate(&other, HOST).await;
    assert_eq!(site.front.ordered(), [HOST; 2]);
}
