//! The four `/token` routes and the JWKS.

use std::time::Duration;

use serde_json::json;

use super::{edit_users, folder, login, query, refresh, seen, start, status};
use crate::harness::{Folder, PASSWORD, claims, wait_until};

#[tokio::test]
async fn a_login_token_buys_session_tokens_and_opens_no_route() {
    let folder = folder("");
    edit_users(&folder, |users| (users["ann"]["desk"], users["ann"]["pw"]) = (3.into(), "hunter2".into()));
    let gateway = folder.start().await;
    let reply = gateway.post("/token/login").json(json!({"login": " ANN ", "password": PASSWORD})).await.expect(200);
    assert_eq!(
        (reply.header("content-type"), reply.header("cache-control")),
        (Some("application/jwt"), Some("no-store"))
    );
    let (login_token, said) = (reply.text(), claims(&reply.text()));
    assert_eq!(json!([said["toktyp"], said["sub"], said["desk"], said["pw"]]), json!(["login", "ann", 3, null]));
    assert_eq!(said["exp"].as_u64().unwrap() - said["iat"].as_u64().unwrap(), 1_209_600);
    assert_eq!(status(&gateway, &login_token).await, 401);

    let token = gateway.renew(&login_token).await.expect(200).text();
    assert_eq!(claims(&token)["exp"].as_u64().unwrap() - claims(&token)["iat"].as_u64().unwrap(), 3600);
    assert_eq!(claims(&token)["sid"], said["sid"]);
    assert_eq!(seen(&gateway, &token).await["x-user-id"], "u-ann");
    for token in [&login_token, &token] {
        assert_eq!(gateway.get("/token").bearer(token).await.expect(200).json(), claims(token));
    }
    let stored = query(&folder, "SELECT record FROM auth_sessions").await.concat();
    for secret in [&login_token, &token, PASSWORD] {
        assert!(!gateway.log().contains(secret) && !stored.contains(secret));
    }
}

#[tokio::test]
async fn every_refusal_is_a_bare_400() {
    let gateway = start("").await;
    let (token, pair) = (gateway.session_token("ann").await, login(&gateway, "ann").await);
    for call in [
        gateway.post("/token/login").form(&[("login", "ann"), ("password", "wrong")]),
        gateway.post("/token/login").form(&[("login", "nobody"), ("password", PASSWORD)]),
        gateway.post("/token/login").json(json!({"login": {"$ne": 1}, "password": PASSWORD})),
        gateway.post("/token/login").body("{"),
        gateway.post("/token/login"),
        gateway.get("/token/login"),
        gateway.post("/token/session"),
        gateway.renew(&token),
        gateway.renew(&pair.refresh),
        gateway.get("/token").bearer("a.b.c"),
        gateway.get("/token").bearer(&token).bearer(&token),
        gateway.delete("/tokens").bearer(&token),
        gateway.delete("/tokens").bearer(&gateway.login_token("root").await),
    ] {
        assert_eq!(call.await.expect(400).text(), "");
    }
    refresh(&gateway, &gateway.login_token("ann").await).await.expect(401);
}

#[tokio::test]
async fn deleting_all_tokens_ends_session_tokens_only_when_asked() {
    let gateway = start("").await;
    let (admin, login_token) = (gateway.session_token("root").await, gateway.login_token("ann").await);
    let pair = login(&gateway, "bob").await;
    gateway.delete("/tokens").bearer(&admin).await.expect(200);
    gateway.renew(&login_token).await.expect(400);
    gateway.get("/token").bearer(&login_token).await.expect(400);
    refresh(&gateway, &pair.refresh).await.expect(401);
    assert_eq!(status(&gateway, &pair.access).await, 200);

    gateway.delete("/tokens?sessions=true").bearer(&admin).await.expect(200);
    assert_eq!((status(&gateway, &pair.access).await, status(&gateway, &admin).await), (401, 401));
    gateway.get("/token").bearer(&admin).await.expect(400);
    assert_eq!(status(&gateway, &gateway.session_token("ann").await).await, 200);
}

#[tokio::test]
async fn a_login_token_ends_when_unused_or_old_and_its_record_is_deleted() {
    let gateway = start("token: {login: {ttl: 12s, lastLoginExpire: 5s}}").await;
    let (unused, used) = (gateway.login_token("ann").await, gateway.login_token("ann").await);
    wait_until("the unused one ends", async || {
        gateway.renew(&used).await.expect(200);
        tokio::time::sleep(Duration::from_millis(200)).await;
        gateway.get("/token").bearer(&unused).await.status == 400
    })
    .await;
    gateway.renew(&unused).await.expect(400);
    wait_until("the used one ends", async || gateway.renew(&used).await.status == 400).await;
    assert!(doorkeeper::telemetry::clock::now() >= claims(&used)["exp"].as_u64().unwrap());
    wait_until("both are deleted", async || query(&gateway.folder, "SELECT id FROM auth_sessions").await.is_empty())
        .await;
}

#[tokio::test]
async fn sessions_survive_a_restart_unless_the_settings_say_otherwise() {
    for (settings, expected) in [("", 200), ("destroyAllTokensAtStartup: true", 400), ("tokenStore: in-memory", 400)] {
        let gateway = start(settings).await;
        let login_token = gateway.login_token("ann").await;
        gateway.renew(&login_token).await.expect(200);
        gateway.kill().await.start().await.renew(&login_token).await.expect(expected);
    }
}

#[tokio::test]
async fn the_jwks_lists_the_signing_key_and_never_a_secret() {
    let gateway = Folder::with("").start().await;
    let key = gateway.get("/.well-known/jwks.json").await.expect(200).json()["keys"][0].take();
    let header = jsonwebtoken::decode_header(gateway.session_token("ann").await).unwrap();
    assert_eq!(json!([key["kid"], key["kty"], key["d"]]), json!([header.kid, "RSA", null]));
    assert_eq!(start("").await.get("/.well-known/jwks.json").await.expect(200).json(), json!({"keys": []}));
}

#[tokio::test]
async fn the_token_travels_in_the_header_that_auth_key_names() {
    let gateway = start("authKey: X-Auth").await;
    let login_token = gateway.login_token("ann").await;
    gateway.renew(&login_token).await.expect(400);
    gateway.post("/token/session").header("x-auth", format!("bearer {login_token}")).await.expect(200);
}
