//! Redis's ACLs: the minimal one in the docs, and others that operators write.

use doorkeeper::store::Scope;
use rustix::process::Signal;

use super::*;
use crate::{
    servers::{Cluster, Redis, Sentinel},
    stores::{Waking, conforms_when},
};

pub const CLIENT: &str = "client: {username: doorkeeper, password: PASSWORD}";

/// A line for redis.conf.
pub fn minimal_acl() -> String {
    let page = include_str!("../../../docs/redis.md");
    page.split("```text acl\n").nth(1).unwrap().split("```").next().unwrap().replace('\n', " ")
}

pub fn as_user(redis: &Redis) -> String {
    redis.settings().replace("redis://", "redis://doorkeeper:PASSWORD@")
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn redis_conforms_under_the_acl_in_the_docs() {
    let acl = minimal_acl().replace("doorkeeper.dev", "Check_*");
    conforms_when(&with(CLIENT, &Sentinel::with(&acl).await.settings()), Waking::Notified).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn gateways_work_under_the_acl_in_the_docs() {
    let acl = minimal_acl() + "\nappendonly yes";
    let (alone, sentinel, cluster) = tokio::join!(Redis::with(&acl), Sentinel::with(&acl), Cluster::with(&acl));
    for settings in [
        as_user(&alone).replace("'}", "/3'}"),
        with(&format!("{CLIENT}, minReplicas: 1"), &sentinel.settings()),
        with(CLIENT, &cluster.settings()),
    ] {
        assert_eq!(stores(&settings).sessions.diagnose().await.unwrap(), []);
        access_ends_in_every_way(&folder(&settings).start().await, async {}).await;
    }
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn gateways_work_with_all_commands_on_our_keys_alone() {
    let redis = Redis::with("user doorkeeper on >PASSWORD ~doorkeeper.dev.{dk}.* +@all").await;
    redis.ask::<()>(&["SET", &format!("doorkeeper.dev.token.{}", "ab".repeat(32)), "of Node doorkeeper"]).await;
    access_ends_in_every_way(&folder(&as_user(&redis)).start().await, async {}).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn without_the_dangerous_commands_gateways_work_and_still_wait_for_replicas() {
    let redis = Sentinel::with("user doorkeeper on >PASSWORD ~* +@all -@dangerous").await;
    let settings = with(CLIENT, &redis.settings());
    access_ends_in_every_way(&folder(&settings).start().await, async {}).await;

    let (scope, strict) = (Scope::UserTokens { uid: "ann".into() }, stores(&with("minReplicas: 1", &settings)));
    strict.sessions.revoke(&scope, 0, None).await.unwrap();
    redis.replica.signal(Signal::STOP);
    let refusal = strict.sessions.revoke(&scope, 0, None).await.unwrap_err().to_string();
    assert!(refusal.contains("0 of 1 replicas"), "{refusal}");
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_node_token_that_the_acl_protects_from_deletion_still_ends_for_good() {
    let redis = Redis::with(&minimal_acl()).await;
    let (hash, store) = ("ab".repeat(32), stores(&as_user(&redis)).sessions);
    redis.ask::<()>(&["SET", &format!("doorkeeper.dev.token.{hash}"), "token"]).await;
    for uid in ["ann", "bob"] {
        redis.ask::<()>(&["SET", &format!("doorkeeper.dev.user.lastLoginTime.{uid}"), "1"]).await;
    }
    let is_good = async |uid| store.node_login(&hash, uid, Some(1000)).await.unwrap().is_some();
    assert!(!is_good("ann").await, "its keys cannot be read");
    store.revoke(&Scope::User { uid: "ann".into(), keep: None }, 0, None).await.unwrap();

    redis.ask::<()>(&["ACL", "SETUSER", "doorkeeper", "%R~*"]).await;
    assert_eq!((is_good("ann").await, is_good("bob").await), (false, true));
    store.revoke(&Scope::LoginTokens, 0, None).await.unwrap();
    redis.ask::<()>(&["ACL", "SETUSER", "doorkeeper", "~*", "+scan"]).await;
    assert!(!is_good("bob").await);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_gateway_that_may_not_scan_says_that_it_cannot_encrypt_earlier_secrets() {
    let redis = Redis::with(&minimal_acl()).await;
    let folder = folder(&format!("{}\nkeyFile: {{ store: store.key }}", as_user(&redis)));
    folder.write("store.key", "k".repeat(44));
    folder.start().await.logged("Run `doorkeeper store rekey` once").await;
}
