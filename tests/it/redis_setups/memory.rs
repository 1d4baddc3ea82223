//! A Redis that evicts, and one that is full.

use super::*;
use crate::servers::{Redis, Sentinel};

async fn await_metric(gateway: &Gateway, sample: &str) {
    wait_until(sample, async || gateway.metrics().await.contains(&format!("\ndoorkeeper_{sample}\n"))).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn an_eviction_policy_is_logged_with_its_consequence_and_shown_in_a_metric() {
    let redis = Redis::with("maxmemory 100mb\nmaxmemory-policy allkeys-lru").await;
    let gateway = folder(&redis.settings()).start().await;
    let line = gateway.logged("`maxmemory-policy allkeys-lru`").await;
    assert!(line["level"] == "WARN" && line.to_string().contains("logouts, second factors and accounts"), "{line}");
    await_metric(&gateway, "store_evicts 1").await;
    let checked = gateway.folder.run(&["check", "--connect"]).await;
    let is_named = checked.stdout.lines().any(|line| line.starts_with("error: ") && line.contains("allkeys-lru"));
    assert!(checked.code == Some(1) && is_named, "{checked:?}");

    redis.ask::<()>(&["CONFIG", "SET", "maxmemory-policy", "noeviction"]).await;
    await_metric(&gateway, "store_evicts 0").await;
    redis.ask::<()>(&["CONFIG", "SET", "maxmemory-policy", "volatile-ttl"]).await;
    gateway.logged("the limits on guessing passwords start over").await;
    await_metric(&gateway, "store_evicts 1").await;
    redis.ask::<()>(&["ACL", "SETUSER", "default", "-info"]).await;
    gateway.logged("cannot read Redis's `maxmemory-policy`").await;
    await_metric(&gateway, "store_evicts NaN").await;
    assert_eq!(gateway.log().matches("allkeys-lru").count(), 1);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_redis_that_holds_only_the_accounts_is_watched_too() {
    let redis = Redis::with("maxmemory-policy allkeys-random").await;
    let gateway = folder(&redis.settings().replace("tokenStore: redis", "users: {store: redis}")).start().await;
    await_metric(&gateway, "store_evicts 1").await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn on_a_full_redis_access_still_ends_in_every_way() {
    let redis = Sentinel::start().await;
    let gateway = folder(&with("minReplicas: 1", &redis.settings())).start().await;
    let fill = async {
        redis.master.ask::<()>(&["CONFIG", "SET", "maxmemory", "1"]).await;
        sign_in(&gateway, "ann").await.expect(503);
    };
    access_ends_in_every_way(&gateway, fill).await;
    let later = gateway.folder.start().await;
    later.logged("Redis has reached its `maxmemory`").await;
    await_metric(&later, "store_full 1").await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn ending_all_sessions_makes_room_in_a_full_redis() {
    let redis = Redis::with("").await;
    let gateway = folder(&redis.settings()).start().await;
    let used: u64 = redis.ask::<redis::InfoDict>(&["INFO", "memory"]).await.get("used_memory").unwrap();
    redis.ask::<()>(&["CONFIG", "SET", "maxmemory", &(used + 500_000).to_string()]).await;
    let mut sessions = 0;
    while sign_in(&gateway, "ann").await.status == 200 {
        sessions += 1;
        assert!(sessions < 3000, "Redis never filled");
    }
    // Nothing sweeps from here on, and the gateway's connections no longer count.
    let folder = gateway.stop().await;
    redis.ask::<()>(&["CONFIG", "SET", "maxmemory", &(used + 300_000).to_string()]).await;
    assert!(!redis.says(&["SET", "probe", "1"], "OK").await);
    folder.run(&["sessions", "revoke", "--all"]).await.ok();
    assert!(redis.says(&["SET", "probe", "1"], "OK").await);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn unknown_clients_cannot_make_a_full_redis_grow_without_end() {
    let redis = Redis::with("maxmemory 1").await;
    let (store, now) = (stores(&redis.settings()).sessions, 1_800_000_000);
    for address in 0..1000 {
        store.add_to_tally(&format!("address.{address}"), 900, now).await.unwrap();
    }
    store.add_to_tally("one more", 900, now).await.unwrap_err();
    store.add_to_tally("one more", 900, now + 60).await.unwrap();
}
