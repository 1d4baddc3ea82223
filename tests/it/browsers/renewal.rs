//! The gateway renews a browser's session, unseen.

use std::collections::HashSet;

use futures_util::future::join_all;

use super::{Jar, folder, jar::set_cookies, start};
use crate::{
    harness::{Backend, claims, wait_until},
    servers::{Redis, Relay},
};

#[tokio::test]
async fn an_expired_token_is_renewed_on_the_way_in_a_response_that_no_cache_keeps() {
    let (gateway, backend) = start("token: { session: { expiresIn: 1s } }").await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    let first = jar.cookies["doorkeeper_session"].clone();
    wait_until("the token expires", async || gateway.get("/").bearer(&first).await.status == 401).await;
    assert_eq!(jar.fetch("POST", "/").body("kept").await.expect(200).text(), "kept");
    let reply = jar.open("/cached").await.expect(200);
    assert_eq!((reply.header("cache-control"), reply.header("cdn-cache-control")), (Some("no-store"), None));
    assert_eq!(backend.last().header("x-user-id"), Some("u-ann"));
    let (old, new) = (claims(&first), claims(&jar.cookies["doorkeeper_session"]));
    assert!(new["sid"] == old["sid"] && new["exp"].as_u64() > old["exp"].as_u64());
}

#[tokio::test]
async fn a_live_cookie_leaves_the_response_alone() {
    let (gateway, _backend) = start("").await;
    let reply = Jar::signed_in(&gateway, "ann").await.open("/cached").await.expect(200);
    assert_eq!((reply.header("cache-control"), reply.header("set-cookie")), (Some("public, max-age=600"), None));
}

#[tokio::test]
async fn many_requests_at_once_share_one_renewal() {
    let (gateway, backend) = start("").await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    jar.lose_session_token();
    let replies = join_all((0..100).map(async |_| jar.fetch("GET", "/").await.expect(200))).await;
    let tokens: HashSet<_> = replies.iter().map(|reply| set_cookies(reply)[0].value().to_owned()).collect();
    assert_eq!((tokens.len(), backend.count()), (1, 100));
}

#[tokio::test]
async fn a_change_of_roles_arrives_unseen_and_a_disabled_user_is_out() {
    let (gateway, backend) = start("").await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    jar.lose_session_token();
    jar.open("/admin").await.expect(403);
    gateway.folder.run(&["users", "roles", "ann", "admin"]).await.ok();
    wait_until("she has the role", async || {
        let status = jar.open("/admin").await.status;
        assert!([200, 403].contains(&status), "{status}");
        status == 200
    })
    .await;

    gateway.folder.run(&["users", "disable", "ann"]).await.ok();
    wait_until("she is out", async || jar.fetch("GET", "/").await.status == 401).await;
    jar.open("/optional").await.expect(200);
    assert_eq!(backend.last().header("x-user-id"), None);
    assert!(!jar.cookies.contains_key("doorkeeper_login"));
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn any_gateway_renews_and_with_the_store_unreachable_it_is_503_and_the_cookies_are_kept() {
    let (redis, backend) = (Redis::start().await, Backend::start().await);
    let relay = Relay::to(redis.port).await;
    let settings =
        |port| format!("jwt: {{ secret: {} }}\nstoreTimeout: 2s\n{}", "s".repeat(32), Redis::settings_at(port));
    let (first, second) = (folder(&settings(redis.port), &backend), folder(&settings(relay.port), &backend));
    let (first, second) = (first.start().await, second.start().await);
    wait_until("both are ready", async || first.is_ready().await && second.is_ready().await).await;
    let live = Jar::signed_in(&first, "ann").await.to(&second);
    let mut due = live.clone();
    due.lose_session_token();

    relay.cut();
    live.fetch("GET", "/").await.expect(200);
    // One after the other, these would take longer than a call may.
    let calls = (0..40)
        .map(|_| due.fetch("GET", "/"))
        .chain([due.fetch("GET", "/optional"), due.fetch("POST", "/auth/signout")]);
    for reply in join_all(calls.map(IntoFuture::into_future)).await {
        assert_eq!((reply.status, reply.header("set-cookie")), (503, None));
    }
    assert!(due.open("/").await.expect(503).text().contains("Back in a moment"));
    assert!(due.sign_in("ann", "").await.expect(503).text().contains("unavailable"));
    assert_eq!(backend.count(), 1);

    relay.mend();
    wait_until("it renews again", async || due.open("/").await.status == 200).await;
    due.to(&first).submit("/auth/signout", &[]).await.expect(303);
    wait_until("the other gateway knows", async || due.open("/").await.status == 302).await;
}
