//! A uid that is written as `7.0`, which earlier releases took for the uid `7.0`, as this one does if it is in quotes.

use super::*;
use crate::{
    harness::{Authenticator, claims, sha256_hash},
    servers::Shared,
};

fn write_uid(folder: &Folder, uid: Value) {
    edit(folder, |users| users["ann"]["uid"] = uid);
}

/// Gives ann the uid `7.0`, an API key and a second factor.
async fn equipped(settings: &str) -> (Gateway, String, Authenticator) {
    let folder = folder(settings);
    write_uid(&folder, json!("7.0"));
    let gateway = folder.start().await;
    let token = gateway.session_token("ann").await;
    let key = api_key(&gateway, &token, PASSWORD).await;
    let app = Authenticator::enrol(&gateway, &token, PASSWORD).await;
    (gateway, key, app)
}

/// The uid with which ann signs in, which must take a code.
async fn uid_after_code(gateway: &Gateway, app: &mut Authenticator) -> Value {
    assert!(sign_in(gateway, "ann", PASSWORD).await.expect(401).text().contains("otp_required"));
    let body = json!({"login": "ann", "password": PASSWORD, "otp": app.recovery_code()});
    let reply = gateway.post("/auth/login").json(body).await.expect(200).json();
    claims(reply["accessToken"].as_str().unwrap())["uid"].clone()
}

async fn assert_credentials_follow(settings: &str) {
    for written in [json!(7.0), json!(7)] {
        let (gateway, key, mut app) = equipped(settings).await;
        let folder = gateway.stop().await;
        write_uid(&folder, written);
        let gateway = folder.start().await;
        assert_eq!((uid_after_code(&gateway, &mut app).await, status(&gateway, &key).await), (json!("7"), 200));

        gateway.reloaded_after(|folder| write_uid(folder, json!("7.0"))).await;
        assert_eq!((uid_after_code(&gateway, &mut app).await, status(&gateway, &key).await), (json!("7.0"), 200));
        folder.run(&["users", "reset-second-factor", "ann"]).await.ok();
    }
}

#[tokio::test]
async fn the_second_factor_and_api_keys_follow_the_uid_to_its_new_spelling_and_back() {
    assert_credentials_follow("").await;
}

#[tokio::test]
#[ignore = "needs redis-server and postgres"]
async fn they_follow_it_in_the_shared_stores_too() {
    for store in [Shared::redis().await, Shared::postgres().await] {
        assert_credentials_follow(&store.settings()).await;
    }
}

#[tokio::test]
async fn they_follow_it_once_where_the_store_has_forgotten_the_earlier_file() {
    let (gateway, key, mut app) = equipped("").await;
    let restart = async |gateway: Gateway| {
        let folder = gateway.stop().await;
        write_uid(&folder, json!(7.0));
        assert_eq!(sql(&folder, "DELETE FROM auth_notes WHERE name = 'users-file' RETURNING name").await.len(), 1);
        folder.start().await
    };
    let gateway = restart(gateway).await;
    assert_eq!((uid_after_code(&gateway, &mut app).await, status(&gateway, &key).await), (json!("7"), 200));
    gateway.folder.run(&["users", "reset-second-factor", "ann"]).await.ok();
    sign_in(&restart(gateway).await, "ann", PASSWORD).await.expect(200);
}

#[tokio::test]
async fn a_new_password_before_the_first_start_keeps_the_uid_and_the_second_factor() {
    let (gateway, key, mut app) = equipped("").await;
    let folder = gateway.stop().await;
    write_uid(&folder, json!(7.0));
    folder.run_with_input(&["users", "passwd", "ann", "--password-stdin"], PASSWORD).await.ok();
    assert!(folder.run(&["check"]).await.ok().contains("ann.uid: 7.0 is read as the uid 7."));
    let gateway = folder.start().await;
    assert_eq!((uid_after_code(&gateway, &mut app).await, status(&gateway, &key).await), (json!("7"), 200));
}

#[tokio::test]
async fn another_person_with_the_same_number_inherits_nothing() {
    const NEW: &str = "another long password";
    let (gateway, key, _) = equipped("").await;
    let hand_over = |users: &mut Value| {
        users.as_object_mut().unwrap().remove("ann");
        users["cy"] = json!({"secret": sha256_hash(NEW), "uid": 7.0});
    };
    gateway.reloaded_after(|folder| edit(folder, hand_over)).await;
    sign_in(&gateway, "cy", NEW).await.expect(200);
    assert_eq!(status(&gateway, &key).await, 401);
}

#[tokio::test]
async fn a_route_that_lists_the_old_spelling_draws_a_warning() {
    let folder = crate::harness::Folder::with("routes: [{ allow: { uids: [7.0] } }]");
    folder.write("config/users.json", folder.read("config/users.json").replace(r#""u-ann""#, "7.0"));
    let report = folder.run(&["check"]).await.ok();
    assert!(report.contains("routes[0].allow.uids: 7.0 matches nobody"), "{report}");
}
