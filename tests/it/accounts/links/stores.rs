//! Links on every store. Each is made on one gateway and used on another, where the store can be shared.

use futures_util::future::join_all;

use super::*;
use crate::servers::{Postgres, Redis, Relay, Smtp};

#[tokio::test]
async fn an_invitation_counts_once_on_sqlite_which_never_holds_its_token() {
    let here = start("").await;
    let there = here.folder.start().await;
    let links = [invitation_counts_once(&here, &there).await, reset_by_command_counts_once(&here, &there).await];
    let files = ["data/doorkeeper.db", "data/doorkeeper.db-wal"].map(|file| std::fs::read(here.folder.path(file)));
    assert_no_token(&files.into_iter().flatten().flatten().collect::<Vec<_>>(), &links);
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn links_count_once_in_memory_where_commands_make_none() {
    let mut smtp = Smtp::start().await;
    let gateway = start(&format!("tokenStore: in-memory\n{}", smtp.settings())).await;
    assert_eq!(invitation_counts_once(&gateway, &gateway).await, smtp.next().await.link());
    forgot(&gateway, CY).await.expect(200);
    reset_counts_once(&gateway, &gateway, &smtp.next().await.link()).await;
    for command in [["users", "invite", "dee@example.test"], ["users", "reset-link", "ann"]] {
        let output = gateway.folder.run(&command).await;
        assert!(output.code == Some(1) && output.stderr.contains("in-memory"), "{output:?}");
    }
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn links_count_once_on_redis_which_never_sees_their_tokens() {
    let redis = Redis::start().await;
    through_relay(redis.port, Redis::settings_at).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn links_count_once_on_postgres_which_never_sees_their_tokens() {
    let postgres = Postgres::start().await;
    through_relay(postgres.port, Postgres::settings_at).await;
}

async fn through_relay(port: u16, settings_at: fn(u16) -> String) {
    let relay = Relay::to(port).await;
    let here = start(&settings_at(relay.port)).await;
    let there = here.folder.start().await;
    wait_until("both are ready", async || here.is_ready().await && there.is_ready().await).await;
    let links = [invitation_counts_once(&here, &there).await, reset_by_command_counts_once(&here, &there).await];
    assert_no_token(&relay.take_sent(), &links);
}

async fn invitation_counts_once(here: &Gateway, there: &Gateway) -> String {
    let root = access_token(here, "root").await;
    let made = try_invite(here, &root, json!({"email": CY, "roles": ["staff"], "displayName": "Cy"})).await;
    let link = made.expect(201).json()["link"].as_str().unwrap().to_owned();
    assert_eq!(open_invitations(there, &root).await.len(), 1);
    let (password, reply) = race(here, there, &link, "the first phrase").await;

    let mut jar = Jar::at(there.address);
    let cookies = crate::browsers::jar::set_cookies(&reply);
    jar.cookies.extend(cookies.iter().map(|cookie| (cookie.name().into(), cookie.value().into())));
    let seen = jar.fetch("GET", "/").await.expect(200).json()["headers"].take();
    assert_eq!(json!([seen["x-user-login"], seen["x-user-email"], seen["x-user-roles"]]), json!([CY, CY, "staff"]));
    try_login(here, CY, &password).await.expect(200);
    assert!(open_invitations(there, &root).await.is_empty());
    link
}

async fn reset_by_command_counts_once(here: &Gateway, there: &Gateway) -> String {
    let link = reset_link(here, CY).await;
    reset_counts_once(here, there, &link).await;
    link
}

async fn reset_counts_once(here: &Gateway, there: &Gateway, link: &str) {
    let (password, _) = race(here, there, link, "the second phrase").await;
    try_login(there, CY, &password).await.expect(200);
}

/// Posts the link many times at once, and gives the one password that was taken, with its answer.
async fn race(here: &Gateway, there: &Gateway, link: &str, phrase: &str) -> (String, Reply) {
    for method in ["GET", "HEAD", "GET"] {
        there.call(method, path(link)).await.expect(200);
    }
    let posts = [here, there, here, there].into_iter().enumerate().map(async |(number, gateway)| {
        let password = format!("{phrase} {number}");
        let reply = set_password(gateway, link, &password).from(&format!("127.0.0.{}", number + 2)).await;
        (password, reply)
    });
    let mut replies = join_all(posts).await;
    replies.sort_by_key(|(_, reply)| reply.status);
    assert_eq!(Vec::from_iter(replies.iter().map(|(_, reply)| reply.status)), [303, 410, 410, 410]);
    for gateway in [here, there] {
        assert_ended(gateway, link).await;
        gateway.logged("link_refused").await;
        assert!(!(gateway.log() + &gateway.stdout()).contains(token(link)));
    }
    replies.swap_remove(0)
}

#[track_caller]
fn assert_no_token(stored: &[u8], links: &[String]) {
    let stored = String::from_utf8_lossy(stored);
    assert!(stored.contains(CY) && !links.iter().any(|link| stored.contains(token(link))));
}
