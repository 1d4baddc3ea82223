//! Registration, the profile, and changing a password.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde_json::{Value, json};

use super::*;
use crate::harness::claims;

#[tokio::test]
async fn registration_is_closed_by_default() {
    let gateway = start("").await;
    assert_eq!(try_register(&gateway, "cy@example.test").await.expect(403).json()["error"], "registration_closed");
}

#[tokio::test]
async fn someone_registers_and_gains_nothing_by_asking() {
    let gateway = start("auth: {registration: open, fields: {firstName: {required: true}}}").await;
    let body = json!({
        "email": "Cy@Example.test", "password": PASSWORD, "firstName": " Cy ",
        "roles": ["admin"], "uid": "u-root", "displayName": "root", "emailVerified": true,
    });
    let pair = Pair::from(gateway.post("/auth/register").json(body).await.expect(201));
    let (headers, said) = (seen(&gateway, &pair.access).await, claims(&pair.access));
    assert_eq!(
        json!([headers["x-user-login"], headers["x-user-roles"], headers["x-user-email"]]),
        json!(["Cy@Example.test", "", null])
    );
    assert!(uuid::Uuid::parse_str(said["uid"].as_str().unwrap()).is_ok());
    assert_eq!(said["exp"].as_u64().unwrap() - said["iat"].as_u64().unwrap(), 900);
    assert_eq!(
        gateway.get("/auth/me").bearer(&pair.access).await.expect(200).json(),
        json!({
            "uid": said["uid"], "login": "Cy@Example.test", "displayName": "Cy@Example.test", "roles": [],
            "email": "Cy@Example.test", "emailVerified": false, "firstName": "Cy",
        })
    );
    gateway.post("/auth/login").form(&[("email", "cy@example.TEST"), ("password", PASSWORD)]).await.expect(200);
    gateway.session_token("cy@example.test").await;
    let stored = query(&gateway.folder, "SELECT record FROM auth_accounts UNION SELECT record FROM auth_sessions")
        .await
        .concat();
    assert!(stored.contains("$argon2id$") && !stored.contains(PASSWORD) && !stored.contains(&pair.refresh));
}

#[tokio::test]
async fn a_login_that_any_provider_has_is_taken_whatever_its_case() {
    let folder = folder(OPEN);
    edit_users(&folder, |users| users["di@example.test"] = json!({"secret": users["bob"]["secret"], "uid": "u-di"}));
    let gateway = folder.start().await;
    let racing =
        futures_util::future::join_all((0..4).map(async |_| try_register(&gateway, "cy@example.test").await.status));
    let mut statuses = racing.await;
    statuses.sort();
    assert_eq!(statuses, [201, 409, 409, 409]);
    for email in ["CY@example.test", " Di@example.test", "ann@example.test"] {
        assert_eq!(try_register(&gateway, email).await.expect(409).json()["field"], "email");
    }
}

#[tokio::test]
async fn bad_input_gets_a_400_that_names_the_field_and_stores_nothing() {
    let gateway = start("auth: {registration: open, fields: {firstName: {required: true, min: 2, max: 5}}}").await;
    for (field, value) in [
        ("email", json!(null)),
        ("email", json!("cy")),
        ("email", json!(["cy@example.test"])),
        ("email", json!("cy\0@example.test")),
        ("email", json!("c".repeat(300) + "@example.test")),
        ("password", json!("short")),
        ("password", json!(12_345_678)),
        ("password", json!("x".repeat(2000))),
        ("firstName", json!(" ")),
        ("firstName", json!("é")),
        ("firstName", json!("Cyrill")),
        ("firstName", json!({"a": 1})),
        ("deviceId", json!("d".repeat(201))),
        ("location", json!("l".repeat(1001))),
        ("location", json!([[[[[1]]]]])),
    ] {
        let mut body = json!({"email": "cy@example.test", "password": PASSWORD, "firstName": "Cy"});
        body[field] = value;
        assert_eq!(gateway.post("/auth/register").json(body).await.expect(400).json()["field"], field);
    }
    for body in [&b"{"[..], b"[]", b"null", b"\xFF"] {
        let call = gateway.post("/auth/register").header("content-type", "application/json").body(body);
        assert_eq!(call.await.expect(400).json()["field"], "body");
    }
    assert!(
        query(&gateway.folder, "SELECT uid FROM auth_accounts UNION SELECT id FROM auth_sessions").await.is_empty()
    );
}

#[tokio::test]
async fn an_unknown_login_gets_the_answer_of_a_wrong_password_and_stays_out_of_the_log() {
    let gateway = start("").await;
    let unknown = try_login(&gateway, "typed-my-password-here", "wrong").await.expect(401);
    assert_eq!(unknown.body, try_login(&gateway, "ann", "wrong").await.expect(401).body);
    assert_eq!(unknown.header("www-authenticate"), Some("Bearer"));
    assert_eq!(gateway.logged(r#""login":"ann""#).await["event"], "sign_in_failed");
    assert!(!gateway.log().contains("typed-my"));
}

#[tokio::test]
async fn changing_the_password_ends_the_other_sessions_and_keeps_this_one() {
    let gateway = start(OPEN).await;
    register(&gateway, "cy@example.test").await;
    for name in ["cy@example.test", "ann"] {
        let (own, other) = (login(&gateway, name).await, login(&gateway, name).await);
        let change = |old: &str, new: &str| {
            gateway.post("/auth/password").bearer(&own.access).json(json!({"currentPassword": old, "newPassword": new}))
        };
        change("wrong", "a new password").await.expect(401);
        assert_eq!(change(PASSWORD, "short").await.expect(400).json()["field"], "newPassword");
        assert_eq!(status(&gateway, &other.access).await, 200);

        change(PASSWORD, "a new password").await.expect(204);
        assert_ended(&gateway, &other).await;
        assert_eq!(status(&gateway, &own.access).await, 200);
        try_login(&gateway, name, PASSWORD).await.expect(401);
        let anew = Pair::from(try_login(&gateway, name, "a new password").await.expect(200));
        if name == "ann" {
            gateway.logged(r#""message":"reloaded""#).await;
        }
        assert_eq!((status(&gateway, &anew.access).await, status(&gateway, &own.access).await), (200, 200));
        refresh(&gateway, &own.refresh).await.expect(200);
    }
}

#[tokio::test]
async fn the_users_file_can_be_closed_to_the_routes() {
    let gateway = start("users: {writableFile: false}").await;
    let (before, own) = (gateway.folder.read("config/users.json"), login(&gateway, "ann").await);
    let body = json!({"currentPassword": PASSWORD, "newPassword": "a new password"});
    assert_eq!(
        gateway.post("/auth/password").bearer(&own.access).json(body).await.expect(409).json()["error"],
        "unchangeable"
    );
    assert_eq!(gateway.folder.read("config/users.json"), before);
}

#[tokio::test]
async fn the_prefix_and_single_paths_move_and_the_routes_can_be_turned_off() {
    let gateway = start("auth: {prefix: /api/id/, paths: {login: /signin}, accessTokenTtl: 2m}").await;
    let pair =
        Pair::from(gateway.post("/signin").json(json!({"login": "ann", "password": PASSWORD})).await.expect(200));
    assert_eq!(claims(&pair.access)["exp"].as_u64().unwrap() - claims(&pair.access)["iat"].as_u64().unwrap(), 120);
    assert_eq!(gateway.get("/api/id/me").bearer(&pair.access).await.expect(200).json()["uid"], "u-ann");
    assert_eq!(gateway.get("/signin").await.expect(405).header("allow"), Some("POST"));
    let off = start("auth: {enabled: false}").await;
    for (gateway, path) in [(&gateway, "/auth/me"), (&gateway, "/api/id/login"), (&off, "/auth/me")] {
        let reply = gateway.get(path).bearer(&pair.access).await.expect(200);
        assert_eq!(reply.json()["headers"]["x-user-id"], "u-ann", "{path} belongs to the backend");
    }
}

#[tokio::test]
async fn the_entity_is_the_current_record_and_a_change_clears_it() {
    let settings = BASE.replace("whoami}", "whoami, identity: entity}");
    let gateway = Folder::with(&settings).start().await;
    let token = gateway.session_token("ann").await;
    let entity = async || -> Value {
        let header = seen(&gateway, &token).await["x-user-claims"].take();
        serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(header.as_str().unwrap()).unwrap()).unwrap()
    };
    let mut expected =
        json!({"uid": "u-ann", "login": "ann", "displayName": "Ann", "roles": ["staff"], "email": "ann@example.test"});
    assert_eq!(entity().await, expected);
    gateway.reloaded_after(|folder| edit_users(folder, |users| users["ann"]["desk"] = 4.into())).await;
    expected["desk"] = 4.into();
    assert_eq!(entity().await, expected);
}
