//! What `check --connect` learns of a Redis.

use doorkeeper::store::Finding;

use super::{
    acl::{as_user, minimal_acl},
    *,
};
use crate::servers::Redis;

/// Each as `check` prints it.
async fn findings(settings: &str) -> Vec<String> {
    let line = |finding| match finding {
        Finding::Error(text) => format!("error: {text}"),
        Finding::Warning(text) => format!("warning: {text}"),
    };
    stores(&format!("{settings}storeTimeout: 4s")).sessions.diagnose().await.unwrap().into_iter().map(line).collect()
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn each_risk_of_a_redis_is_named_without_config_and_without_a_write() {
    for (config, expected) in [
        ("maxmemory-policy allkeys-lru", "error: Redis has `maxmemory-policy allkeys-lru`"),
        ("maxmemory-policy volatile-lfu", "error: Redis has `maxmemory-policy volatile-lfu`"),
        ("maxmemory 1", "error: Redis has reached its `maxmemory`"),
        ("min-replicas-to-write 1", "error: Redis refuses writes: NOREPLICAS"),
        ("appendonly no", "warning: Redis has no append-only file"),
        ("rename-command INFO \"\"", "warning: cannot read Redis's `maxmemory-policy`"),
    ] {
        let redis = Redis::with(&format!(
            "appendonly yes\n{}\n{config}",
            minimal_acl().replace("+info", "+@dangerous -config")
        ))
        .await;
        let found = findings(&as_user(&redis)).await;
        assert!(found.len() == 1 && found[0].starts_with(expected), "{config}: {found:?}");
        assert_eq!(redis.contents().await, []);
    }
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn what_the_acl_lacks_too_few_replicas_and_a_newer_format_are_named() {
    let redis = Redis::with(&format!("appendonly yes\n{}", minimal_acl())).await;
    let (settings, replica) = (as_user(&redis), redis.replica("appendonly yes").await);
    assert_eq!(findings(&with("minReplicas: 1", &settings)).await, [""; 0]);
    assert!(findings(&with("minReplicas: 2", &settings)).await[0].contains("the replicas that follow are 1"));
    assert!(findings(&replica.settings()).await[0].starts_with("error: Redis refuses writes: READONLY"));

    redis.ask::<()>(&["HSET", "doorkeeper.dev.{dk}.state", "format", "1"]).await;
    let before = redis.contents().await;
    assert!(findings(&settings).await[0].starts_with("warning: it holds format 1"));
    assert_eq!(stores(&settings).sessions.peek_accounts(&["cy"], &[]).await.unwrap(), []);
    assert_eq!(redis.contents().await, before);
    redis.ask::<()>(&["HSET", "doorkeeper.dev.{dk}.state", "format", "99"]).await;
    redis.ask::<()>(&["ACL", "SETUSER", "doorkeeper", "-xdel", "-zrem"]).await;
    let found = findings(&settings).await;
    assert!(
        found[0].contains("format 99") && found[1].starts_with("error: the ACL does not allow ZREM, XDEL"),
        "{found:?}"
    );

    let elsewhere = stores(&with("namespace: other", &settings)).sessions.diagnose().await.unwrap_err().to_string();
    assert!(elsewhere.contains("Check the ACL"), "{elsewhere}");
}
