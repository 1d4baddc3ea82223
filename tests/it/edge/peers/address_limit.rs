//! `limits.connectionsPerAddress`.

use futures_util::StreamExt;
use tokio_tungstenite::client_async;

use super::{REQUEST, proxied_for};
use crate::{
    harness::{Folder, Gateway, Raw, wait_until},
    proxying::{
        tls::issue,
        websockets::{echo_server, echoes},
    },
    routing::in_front,
};

const SETTINGS: &str = "
limits: { connectionsPerAddress: 2 }
trustedProxies: [127.0.0.1]
routes: [{ upstream: BACKEND, access: public }]
";

/// Gives the connection back, still open.
async fn answered(mut raw: Raw, status: u16) -> Raw {
    raw.send(REQUEST).await;
    assert_eq!(raw.status().await, status);
    raw
}

async fn has_room(gateway: &Gateway, address: &str) {
    wait_until("the address may connect again", async || gateway.get("/").from(address).await.status != 429).await;
}

#[tokio::test]
async fn all_workers_count_together_and_a_closed_connection_makes_room() {
    let (gateway, backend) = in_front(SETTINGS).await;
    let from = async |address, status| answered(Raw::connect_from(address, gateway.address).await, status).await;
    let (first, second) = (from("127.0.0.2", 200).await, from("127.0.0.2", 200).await);
    let refused = gateway.get("/").from("127.0.0.2").await.expect(429);
    assert_eq!((refused.json()["error"].as_str(), backend.count()), (Some("too_many_connections"), 2));
    assert_eq!(gateway.logged("over limits.connectionsPerAddress").await["address"], "127.0.0.2");
    assert_eq!(gateway.metric(r#"doorkeeper_refusals_total{reason="connections_per_address"}"#).await, 1.0);

    let _others = [from("127.0.0.3", 200).await, answered(second, 200).await];
    let _of_a_proxy = [from("127.0.0.1", 200).await, from("127.0.0.1", 200).await, from("127.0.0.1", 200).await];
    drop(first);
    has_room(&gateway, "127.0.0.2").await;
}

#[tokio::test]
async fn connections_that_are_being_turned_away_leave_room_for_other_addresses() {
    let (gateway, _backend) = in_front(&SETTINGS.replace("Address: 2", "Address: 2, connections: 4")).await;
    let mut open = Vec::new();
    for status in [200, 200, 429, 429, 429, 429] {
        open.push(answered(Raw::connect_from("127.0.0.2", gateway.address).await, status).await);
    }
    gateway.get("/").from("127.0.0.3").await.expect(200);
}

#[tokio::test]
async fn a_websocket_counts_until_it_closes_and_https_shares_the_count() {
    let tls = "tls: { port: 0, certificates: [{ cert: a.crt, key: a.key }] }";
    let folder = Folder::with(&(SETTINGS.replace("BACKEND", &echo_server().await) + tls));
    issue(&folder, "a", "app.test");
    let gateway = folder.env("DOORKEEPER__LIMITS__CONNECTIONS_PER_ADDRESS", "1").start().await;
    let connection = Raw::connect_from("127.0.0.2", gateway.address).await.0;
    let (mut socket, _) = client_async("ws://app.test/", connection).await.unwrap();
    socket.next().await.unwrap().unwrap();
    echoes(&mut socket, "open".into()).await;
    assert_eq!(Raw::connect_from("127.0.0.2", gateway.https.unwrap()).await.rest().await, "");
    gateway.logged("over limits.connectionsPerAddress").await;
    gateway.get("/").from("127.0.0.2").await.expect(429);
    drop(socket);
    has_room(&gateway, "127.0.0.2").await;
}

#[tokio::test]
async fn behind_a_balancer_the_named_client_counts_and_ipv6_by_its_64() {
    let (gateway, _backend) = in_front(&format!("{SETTINGS}proxyProtocol: true")).await;
    let mut open = Vec::new();
    for (client, status) in [
        ("192.0.2.7", 200),
        ("::ffff:192.0.2.7", 200),
        ("192.0.2.7", 429),
        ("::ffff:192.0.2.8", 200),
        ("2001:db8::1", 200),
        ("2001:db8::ffff:0:0:2", 200),
        ("2001:db8::3", 429),
        ("2001:db8:0:1::1", 200),
    ] {
        open.push(answered(proxied_for(client, gateway.address).await, status).await);
    }
}
