//! Connections that Redis closes: no call fails for it, and no write is made twice.

use super::*;
use crate::servers::{Cluster, Redis, Relay, Sentinel};

const NOW: u64 = 1_800_000_000;

/// Waits until Redis has closed every connection whose last command was one of `commands`.
async fn await_closing(redis: &Redis, commands: &[&str]) {
    wait_until("Redis closes the idle connections", async || {
        let clients: String = redis.ask(&["CLIENT", "LIST", "TYPE", "normal"]).await;
        !commands.iter().any(|command| clients.contains(&format!("cmd={command} ")))
    })
    .await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn after_redis_closed_an_idle_connection_a_revoked_api_key_is_gone_for_good() {
    let redis = Sentinel::with("timeout 1").await;
    for settings in [redis.settings(), with("minReplicas: 1", &redis.master.settings())] {
        let gateway = folder(&settings).start().await;
        let token = gateway.session_token("ann").await;
        let (key, its_path) = api_key(&gateway, &token).await;
        await_closing(&redis.master, &["wait"]).await;
        gateway.delete(&its_path).bearer(&token).await.expect(204);
        gateway.get("/").bearer(&key).await.expect(401);
        assert_eq!(redis.replica.ask::<Vec<String>>(&["KEYS", "*.api-key*[^s]"]).await, [""; 0]);
    }
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn the_first_call_after_a_pause_works_and_counts_once() {
    let config = "timeout 1";
    let (alone, sentinel, cluster) = tokio::join!(Redis::with(config), Sentinel::with(config), Cluster::start());
    // Only now, since redis-cli could not form the cluster under it.
    for node in &cluster.nodes {
        node.ask::<()>(&["CONFIG", "SET", "timeout", "1"]).await;
    }
    for (settings, servers) in [
        (alone.settings(), std::slice::from_ref(&alone)),
        (with("minReplicas: 1", &sentinel.settings()), std::slice::from_ref(&sentinel.master)),
        (with("minReplicas: 1", &cluster.settings()), &cluster.nodes[..]),
    ] {
        let store = stores(&settings).sessions;
        for round in 1..=2 {
            assert_eq!(store.add_to_tally("calls", 1000, NOW).await.unwrap().count, round);
            store.remove_factor("ann").await.unwrap();
            for server in servers {
                await_closing(server, &["wait", "eval", "evalsha"]).await;
            }
        }
    }
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_write_whose_answer_is_lost_is_not_sent_again_to_a_cluster() {
    let node = Redis::with("cluster-enabled yes\ncluster-announce-ip 127.0.0.1").await;
    let relay = Relay::to(node.port).await;
    node.ask::<()>(&["CONFIG", "SET", "cluster-announce-port", &relay.port.to_string()]).await;
    node.ask::<()>(&["CLUSTER", "ADDSLOTSRANGE", "0", "16383"]).await;
    wait_until("the cluster is up", async || node.says(&["CLUSTER", "INFO"], "cluster_state:ok").await).await;
    let settings = format!("tokenStore: redis\nredis: {{cluster: {{nodes: ['127.0.0.1:{}']}}}}", relay.port);
    let store = stores(&settings).sessions;
    store.prepare().await.unwrap();
    relay.lose_next_list();
    store.add_to_tally("calls", 1000, NOW).await.unwrap_err();
    assert_eq!(store.tallies(&["calls"], NOW).await.unwrap()[0].count, 1);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_planned_failover_of_a_cluster_costs_no_call() {
    let cluster = Cluster::start().await;
    let store = stores(&cluster.settings()).sessions;
    store.add_to_tally("calls", 1000, NOW).await.unwrap();
    store.remove_factor("ann").await.unwrap();
    for replica in &cluster.nodes[3..] {
        wait_until("the replica takes over", async || {
            replica.says(&["CLUSTER", "FAILOVER"], "OK").await;
            tokio::time::sleep(std::time::Duration::from_millis(500)).await;
            replica.says(&["INFO"], "role:master").await
        })
        .await;
    }
    for master in &cluster.nodes[..3] {
        wait_until("the master steps down", async || master.says(&["INFO"], "master_link_status:up").await).await;
    }
    assert_eq!(store.add_to_tally("calls", 1000, NOW).await.unwrap().count, 2);
}
