//! Redis fails over, turns read-only, goes silent or loses its data, and no logout comes back to life.

use rustix::process::Signal;

use super::*;
use crate::servers::{Cluster, Redis, Sentinel};

async fn await_logins(gateway: &Gateway) {
    wait_until("logins work", async || {
        let status = try_login(gateway, "bob", PASSWORD).await.status;
        assert!([200, 503].contains(&status), "{status}");
        status == 200
    })
    .await;
}

/// A gateway that has just started knows only what the store holds.
async fn assert_store_knows(settings: &str, ended: &Pair, kept: &Pair) {
    let fresh = start(settings).await;
    await_status(&fresh, &ended.access, 401).await;
    assert_ended(&fresh, ended).await;
    assert_eq!(status(&fresh, &Pair::from(refresh(&fresh, &kept.refresh).await.expect(200)).access).await, 200);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn after_a_sentinel_failover_both_gateways_sign_in_again() {
    let mut redis = Sentinel::start().await;
    let settings = redis.settings();
    let (one, other) = tokio::join!(start(&settings), start(&settings));
    let (kept, ended) = (login(&one, "ann").await, login(&one, "ann").await);
    logout(&one, &ended).await.expect(204);
    redis.master.kill();
    tokio::join!(await_logins(&one), await_logins(&other));
    assert_store_knows(&settings, &ended, &kept).await;
    logout(&one, &kept).await.expect(204);
    await_status(&other, &kept.access, 401).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_logout_that_the_promoted_replica_never_got_is_published_again() {
    let mut redis = Sentinel::start().await;
    let gateway = start(&redis.settings()).await;
    let [kept, ended, bob] = [login(&gateway, "ann").await, login(&gateway, "ann").await, login(&gateway, "bob").await];
    logout(&gateway, &login(&gateway, "root").await).await.expect(204);
    // The replica can no longer sign in at its master.
    redis.replica.ask::<()>(&["CONFIG", "SET", "masterauth", "wrong"]).await;
    redis.master.ask::<()>(&["CLIENT", "KILL", "TYPE", "replica"]).await;
    logout(&gateway, &ended).await.expect(204);
    gateway.delete("/auth/sessions").bearer(&bob.access).await.expect(204);
    redis.master.kill();

    gateway.logged("publishing them again").await;
    wait_until("it is ready", async || gateway.is_ready().await).await;
    assert_store_knows(&redis.settings(), &ended, &kept).await;
    assert_ended(&gateway, &bob).await;
    assert_eq!(status(&gateway, &login(&gateway, "bob").await.access).await, 200);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_master_that_is_replaced_while_it_runs_is_left() {
    let redis = Sentinel::start().await;
    let gateway = start(&redis.settings()).await;
    let (kept, ended) = (login(&gateway, "ann").await, login(&gateway, "ann").await);
    logout(&gateway, &login(&gateway, "root").await).await.expect(204);
    wait_until("the failover begins", async || redis.sentinel.says(&["SENTINEL", "FAILOVER", "main"], "OK").await)
        .await;
    redis.await_promotion().await;
    wait_until("the logout is taken", async || logout(&gateway, &ended).await.status != 503).await;
    gateway.logged("Redis has a new master").await;
    assert_store_knows(&redis.settings(), &ended, &kept).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn with_min_replicas_a_logout_is_acknowledged_only_once_a_replica_has_it() {
    let mut redis = Sentinel::start().await;
    let gateway = folder(&redis.settings()).env("DOORKEEPER__REDIS__MIN_REPLICAS", "1").start().await;
    let (first, second) = (login(&gateway, "ann").await, login(&gateway, "ann").await);
    logout(&gateway, &first).await.expect(204);
    assert_eq!(redis.replica.ask::<u8>(&["XLEN", "doorkeeper.dev.{dk}.revocations"]).await, 1);
    redis.replica.kill();
    logout(&gateway, &second).await.expect(503);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn with_min_replicas_a_master_alone_acknowledges_no_sign_in_and_uses_up_no_refresh_token() {
    let mut redis = Sentinel::start().await;
    let settings = redis.settings() + "auth: {rotationGrace: 0}";
    let gateway = folder(&settings).env("DOORKEEPER__REDIS__MIN_REPLICAS", "1").start().await;
    let pair = login(&gateway, "ann").await;
    redis.replica.kill();
    try_login(&gateway, "bob", PASSWORD).await.expect(503);
    refresh(&gateway, &pair.refresh).await.expect(503);
    redis.replica.restart().await;
    await_logins(&gateway).await;
    refresh(&gateway, &pair.refresh).await.expect(200);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn after_a_cluster_failover_logins_work_again() {
    let mut cluster = Cluster::start().await;
    let settings = cluster.settings();
    let gateway = start(&settings).await;
    let (kept, ended) = (login(&gateway, "ann").await, login(&gateway, "ann").await);
    logout(&gateway, &ended).await.expect(204);
    for node in &mut cluster.nodes {
        if node.says(&["INFO"], "role:master").await && node.ask::<u64>(&["DBSIZE"]).await > 0 {
            node.kill();
            break;
        }
    }
    gateway.logged("cannot follow the revocation log").await;
    await_logins(&gateway).await;
    assert_store_knows(&settings, &ended, &kept).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_redis_that_is_read_only_or_silent_gives_503_and_is_used_again() {
    let (redis, other) = (Redis::start().await, Redis::with("requirepass keeps-its-replica-waiting").await);
    let gateway = start(&(redis.settings() + "storeTimeout: 2s")).await;
    await_logins(&gateway).await;
    let pair = login(&gateway, "ann").await;

    redis.ask::<()>(&["REPLICAOF", "127.0.0.1", &other.port.to_string()]).await;
    refresh(&gateway, &pair.refresh).await.expect(503);
    wait_until("it is not ready", async || !gateway.is_ready().await).await;
    redis.ask::<()>(&["REPLICAOF", "NO", "ONE"]).await;
    await_logins(&gateway).await;

    redis.signal(Signal::STOP);
    refresh(&gateway, &pair.refresh).await.expect(503);
    assert_eq!(status(&gateway, &pair.access).await, 200);
    redis.signal(Signal::CONT);
    await_logins(&gateway).await;
    refresh(&gateway, &pair.refresh).await.expect(200);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_flushed_redis_gets_its_revocations_back_and_gives_no_number_twice() {
    let redis = Redis::start().await;
    let gateway = start(&redis.settings()).await;
    let (ended, unlisted) = (login(&gateway, "ann").await, login(&gateway, "bob").await);
    gateway.delete("/auth/sessions").bearer(&ended.access).await.expect(204);
    redis.ask::<()>(&["FLUSHALL"]).await;
    gateway.logged("publishing them again").await;
    assert_store_knows(&redis.settings(), &ended, &login(&gateway, "ann").await).await;
    gateway.folder.run(&["sessions", "revoke", "--user", "bob"]).await.ok();
    await_status(&gateway, &unlisted.access, 401).await;
}
