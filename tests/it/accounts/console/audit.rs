//! The audit events in the store, and the console's search of them.

use super::*;
use crate::{
    harness::{claims, wait_until},
    servers::Shared,
};

on_every_store! {
    events_are_found_by_any_of_their_fields,
    paging_gives_each_event_once_and_the_newest_first,
}

on_every_store! {
    persistent:
    events_of_commands_and_of_other_gateways_appear_and_survive_a_restart,
    keep_and_max_events_delete_the_oldest_events,
}

async fn events_are_found_by_any_of_their_fields(store: TestStore) {
    let folder = folder(&store.settings());
    add_to_file(&folder, [("Joanna Lee".into(), json!({"uid": "U-7"}))]);
    let (gateway, mut root) = start_in(&folder).await;
    // No store may choke on these, or the events after them would never be written.
    let wide: String = (0..1000).filter_map(|number| char::from_u32(0x20000 + number * 7919 % 40_000)).collect();
    for login in ["a\0b", &wide] {
        assert!(try_login(&gateway, login, "wrong").await.status >= 400);
    }
    let ann = try_login(&gateway, "ann", PASSWORD).from("127.0.0.2").await.expect(200).json();
    gateway.post("/auth/logout").bearer(ann["accessToken"].as_str().unwrap()).await.expect(204);
    try_login(&gateway, "ann", "a wrong password").from("127.0.0.20").await.expect(401);
    try_login(&gateway, "Joanna Lee", PASSWORD).from("127.0.0.20").await.expect(200);
    create_key(&gateway, "bob", "Nightly-Backup", &[]).await;

    for (words, expected) in [
        ("ANN", &["sign_in_failed", "signed_out", "signed_in"][..]),
        ("u-ann signed_in", &["signed_in"]),
        ("U-7", &["signed_in"]),
        ("127.0.0.2", &["signed_in"]),
        ("127.0.0.20", &["signed_in", "sign_in_failed"]),
        ("signed_out", &["signed_out"]),
        (" ann  127.0.0.20 ", &["sign_in_failed"]),
        ("ghtly-b", &["api_key_created"]),
        ("bob backup", &["api_key_created"]),
        ("ann backup", &[]),
        ("%", &[]),
    ] {
        let found = root.events(words).await;
        let is_expected = found.iter().zip(expected).all(|(row, event)| row.contains(event));
        assert!(found.len() == expected.len() && is_expected, "{words}: {found:#?}");
    }
    let page = root.open("/user?user=U-7").await.text();
    let words = page.split_once("/audit?q=").unwrap().1.split('"').next().unwrap();
    assert_eq!(root.rows(&format!("/audit?q={words}")).await.len(), 1);
    assert!(!root.events("").await.concat().contains("a wrong password"));

    let page = root.open("/audit").await.text();
    let today = &page.split_once("datetime=\"").unwrap().1[..10];
    assert_eq!(root.rows(&format!("/audit?q=ann&until={today}")).await.len(), 3);
    assert_says(&root.open("/audit?until=2020-01-31").await.expect(200), "No events were found");
    assert_says(&root.open("/audit?until=2020-02-31").await.expect(400), "Write the day like");
}

async fn paging_gives_each_event_once_and_the_newest_first(store: TestStore) {
    let (gateway, mut root) = start(&store.settings()).await;
    let mut sessions = Vec::new();
    for _ in 0..101 {
        let pair = try_login(&gateway, "bob", PASSWORD).await.expect(200).json();
        sessions.insert(0, claims(pair["accessToken"].as_str().unwrap())["sid"].as_str().unwrap().to_owned());
    }
    for (words, others) in [("", 1), ("bob", 0), ("signed_in u-bob", 0), ("u-bo", 0)] {
        let found = root.events(words).await;
        assert_eq!(found.len(), sessions.len() + others, "{words}");
        assert!(found.iter().zip(&sessions).all(|(row, sid)| row.contains(sid)), "{words}: {found:#?}");
    }
}

async fn events_of_commands_and_of_other_gateways_appear_and_survive_a_restart(store: TestStore) {
    let folder = folder(&store.settings());
    let (gateway, root) = start_in(&folder).await;
    gateway.login_token("ann").await;
    gateway.stop().await;
    folder.run(&["users", "disable", "bob"]).await.ok();

    let gateway = folder.start().await;
    let mut root = Console(root.0.to(&gateway));
    assert_eq!(root.events("ann signed_in").await.len(), 1);
    assert_eq!(root.events("ann ann ann ann ann nowhere").await.len(), 0);
    let of_command = root.events("bob user_changed").await;
    assert!(of_command.iter().any(|row| row.contains("command")), "{of_command:#?}");
    if matches!(store, TestStore::Server(_)) {
        let other = folder.start().await;
        other.login_token("ann").await;
        wait_until("its event appears", async || root.events("ann signed_in").await.len() == 2).await;
    }
}

async fn keep_and_max_events_delete_the_oldest_events(store: TestStore) {
    let folder = folder(&store.settings());
    let (gateway, root) = start_in(&folder).await;
    for login in ["ann", "ann", "bob", "bob"] {
        gateway.login_token(login).await;
    }
    let restart = async |gateway: Gateway, audit: &str| {
        gateway.stop().await.write("config/local.yml", format!("audit: {{{audit}}}"));
        let gateway = folder.start().await;
        (Console(root.0.to(&gateway)), gateway)
    };
    let (mut console, gateway) = restart(gateway, "maxEvents: 2").await;
    wait_until("two events are left", async || console.events("").await.len() == 2).await;
    assert_eq!((console.events("bob").await.len(), console.events("ann").await.len()), (2, 0));
    gateway.logged("audit.maxEvents").await;

    let (mut console, gateway) = restart(gateway, "keep: 1s").await;
    wait_until("the events are too old", async || console.events("").await.is_empty()).await;

    let (mut console, gateway) = restart(gateway, "keep: 0").await;
    gateway.login_token("ann").await;
    gateway.logged("signed_in").await;
    assert_says(&console.open("/audit").await.expect(200), "No events are kept");
    folder.run(&["users", "disable", "bob"]).await.ok();

    let (mut console, _gateway) = restart(gateway, "keep: 90d").await;
    assert_eq!(console.events("").await, [""; 0]);
}

#[tokio::test]
async fn a_flood_of_failures_is_cut_short_in_the_store_and_hides_nothing_else() {
    let (gateway, mut root) = start("throttle: {failuresPerAccount: 1000, failuresPerAddress: 1000}").await;
    for _ in 0..120 {
        try_login(&gateway, "bob", "wrong").from("127.0.0.2").await.expect(401);
    }
    try_login(&gateway, "ann", "wrong").from("127.0.0.3").await.expect(401);
    try_login(&gateway, "bob", PASSWORD).from("127.0.0.2").await.expect(200);
    // The limit is 50 in a window, and a new window may have begun meanwhile.
    assert!((50..=100).contains(&root.events("sign_in_failed bob").await.len()));
    for words in ["sign_in_failed ann", "signed_in bob", "events_not_stored"] {
        assert_eq!(root.events(words).await.len(), 1, "{words}");
    }
    wait_until("the log has them all", async || gateway.log().matches("sign_in_failed").count() == 121).await;
}

async fn events_wait_for_a_store_that_is_away(mut store: Shared) {
    let (gateway, mut root) = start_in(&folder(&store.settings()).env("DOORKEEPER__STORE_TIMEOUT", "3s")).await;
    assert_eq!(root.events("").await.len(), 1);
    store.crash();
    try_login(&gateway, "ann", PASSWORD).await.expect(503);
    gateway.logged("audit events wait in memory").await;
    root.open("/audit").await.expect(503);
    store.restart().await;
    wait_until("the console is back", async || root.open("/audit").await.status == 200).await;
    for words in ["root signed_in", "sign_in_failed"] {
        assert_eq!(root.events(words).await.len(), 1, "{words}");
    }
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn events_wait_for_a_redis_that_is_away() {
    events_wait_for_a_store_that_is_away(Shared::redis().await).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn events_wait_for_a_postgres_that_is_away() {
    events_wait_for_a_store_that_is_away(Shared::postgres().await).await;
}
