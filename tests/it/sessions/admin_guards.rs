//! `auth.admin`.

use super::{second_factor::with_code, *};
use crate::{browsers::Jar, harness::Authenticator};

/// Every write that an admin can make, each harmless or on `bob`.
fn writes(gateway: &Gateway, token: &str) -> Vec<Call> {
    let key = json!({"user": "bob", "name": "a", "password": PASSWORD});
    let calls = [
        gateway.post("/auth/admin/users").json(json!({"login": "eve", "password": PASSWORD, "roles": ["admin"]})),
        gateway.call("PATCH", "/auth/admin/users/root").json(json!({"password": "another password"})),
        gateway.delete("/auth/admin/users/bob"),
        gateway.delete("/auth/admin/sessions?user=bob"),
        gateway.delete("/auth/admin/second-factors/bob"),
        gateway.post("/auth/admin/api-keys").json(key),
        gateway.delete(&format!("/auth/admin/api-keys/{}", "0".repeat(32))),
        gateway.delete("/tokens"),
    ];
    calls.into_iter().map(|call| call.bearer(token)).collect()
}

fn read(gateway: &Gateway, token: &str) -> Call {
    gateway.get("/auth/admin/users").bearer(token)
}

async fn assert_writes_are_refused(gateway: &Gateway, token: &str, status: u16, error: &str) {
    let bob = login(gateway, "bob").await;
    for call in writes(gateway, token) {
        assert_eq!(call.await.expect(status).json()["error"], error);
    }
    refresh(gateway, &bob.refresh).await.expect(200);
    try_login(gateway, "eve", PASSWORD).await.expect(401);
}

#[tokio::test]
async fn with_second_factor_an_admins_password_alone_opens_no_admin_route() {
    let gateway = start("auth: {admin: {secondFactor: true}}").await;
    let root = login(&gateway, "root").await;
    assert_eq!(read(&gateway, &root.access).await.expect(403).json()["error"], "second_factor_required");
    assert_writes_are_refused(&gateway, &root.access, 403, "second_factor_required").await;

    let mut app = Authenticator::enrol(&gateway, &root.access, PASSWORD).await;
    let root = Pair::from(with_code(&gateway, "root", &app.code()).await);
    read(&gateway, &root.access).await.expect(200);
    gateway.delete("/tokens").bearer(&root.access).await.expect(200);
}

#[tokio::test]
async fn past_max_age_an_admins_token_only_reads_until_they_reauthenticate() {
    let gateway = start("auth: {admin: {maxAge: 15m}}").await;
    let fresh = login(&gateway, "root").await.access;
    let old = resigned(&fresh, json!({"auth_time": number(&fresh, "auth_time") - 901}));
    for token in [&old, &resigned(&fresh, json!({"auth_time": null}))] {
        read(&gateway, token).await.expect(200);
        assert_writes_are_refused(&gateway, token, 401, "reauthentication_required").await;
    }
    let refused = gateway.delete("/auth/admin/users/bob").bearer(&old).await;
    assert!(refused.header("www-authenticate").unwrap().contains(r#"max_age="900""#));

    let again = gateway.post("/auth/account/reauthenticate").bearer(&old).json(json!({"password": PASSWORD})).await;
    let again = again.expect(200).json()["accessToken"].as_str().unwrap().to_owned();
    gateway.delete("/auth/admin/users/bob").bearer(&old).await.expect(401);
    gateway.delete("/auth/admin/users/bob").bearer(&again).await.expect(204);
}

#[tokio::test]
async fn a_backend_cannot_use_a_forwarded_token_on_our_routes_or_pages() {
    let gateway = start("auth: {admin: {forwardedTokens: false}}\nfeathers: {enabled: true}").await;
    let mut browser = Jar::signed_in(&gateway, "root").await;
    let token = browser.cookies["doorkeeper_session"].clone();
    read(&gateway, &token).await.expect(403);
    assert_writes_are_refused(&gateway, &token, 403, "forbidden").await;
    let body = json!({"password": PASSWORD, "name": "a", "currentPassword": PASSWORD, "newPassword": PASSWORD});
    for line in [
        "POST /auth/logout",
        "POST /auth/password",
        "POST /auth/api-keys",
        "POST /auth/second-factor/secret",
        "POST /auth/account/reauthenticate",
        "DELETE /auth/sessions",
        "DELETE /authentication",
    ] {
        let (method, path) = line.split_once(' ').unwrap();
        assert_eq!(gateway.call(method, path).bearer(&token).json(body.clone()).await.status, 403, "{line}");
    }
    gateway.logged("auth.admin.forwardedTokens").await;

    let made_up = format!("{}.{}", claims(&token)["sid"].as_str().unwrap(), "a".repeat(59));
    for login in [None, Some(made_up)] {
        let mut backend = Jar::at(gateway.address);
        backend.cookies.insert("doorkeeper_session".into(), token.clone());
        backend.cookies.extend(login.map(|login| ("doorkeeper_login".into(), login)));
        backend.open("/auth/account").await.expect(302);
        let sent = backend.submit("/auth/account", &[("action", "end-others")]).await;
        assert!(sent.header("location").unwrap().starts_with("/auth/signin"));
        backend.submit("/auth/signout", &[]).await.expect(303);
    }

    gateway.get("/auth/me").bearer(&token).await.expect(200);
    assert_eq!(status(&gateway, &token).await, 200);
    browser.open("/auth/account").await.expect(200);
    gateway.delete("/auth/admin/users/bob").bearer(&gateway.session_token("root").await).await.expect(204);
}

#[tokio::test]
async fn the_role_the_hosts_and_the_switch_decide_who_reaches_the_admin_routes() {
    let gateway = start("auth: {admin: {role: staff, hosts: [Admin.test, '*.ops.test']}}").await;
    let (ann, root) = (login(&gateway, "ann").await.access, login(&gateway, "root").await.access);
    for (host, status) in [("admin.test:8443", 200), ("a.ops.test.", 200), ("ops.test", 404), ("xadmin.test", 404)] {
        assert_eq!(read(&gateway, &ann).header("host", host).await.status, status, "{host}");
    }
    read(&gateway, &ann).header("x-forwarded-host", "admin.test").await.expect(404);
    read(&gateway, &root).header("host", "admin.test").await.expect(403);
    gateway.delete("/tokens").bearer(&root).await.expect(400);
    gateway.delete("/tokens").bearer(&ann).await.expect(200);

    let gateway = start("auth: {admin: {enabled: false}}").await;
    let root = login(&gateway, "root").await;
    read(&gateway, &root.access).await.expect(404);
    gateway.delete("/tokens").bearer(&root.access).await.expect(400);
    refresh(&gateway, &root.refresh).await.expect(200);
}

#[tokio::test]
async fn init_turns_the_guards_on_and_the_first_admin_gets_the_role_that_is_set() {
    let folder = Folder::empty();
    let weak = folder.run_with_input(&["init", "--yes", "--password-stdin"], "password123").await;
    assert!(weak.stderr.contains("too common") && !folder.path("config").exists(), "{weak:?}");
    folder.run(&["init", "--yes"]).await.ok();
    let auth = doorkeeper::config::Sources::new(Some(folder.path("config")), []).load().unwrap().auth;
    assert!(auth.passwords.refuse_common && !auth.admin.forwarded_tokens);
    assert_eq!(auth.admin.max_age.unwrap().secs(), 900);

    let folder = Folder::empty();
    folder.write("config/default.yml", "auth: {admin: {role: owner}, passwords: {minLength: 40}}");
    folder.start().await.stop().await;
    assert_eq!(folder.run(&["users", "roles", "admin"]).await.ok(), "owner\n");
}
