//! The users file gives one of its users the uid of a stored account.

use super::{api_keys::create, *};
use crate::harness::sha256_hash;

#[tokio::test]
async fn neither_gets_the_others_record_roles_sessions_or_keys() {
    let gateway = start("").await;
    let root = gateway.session_token("root").await;
    let cy = json!({"login": "cy", "password": PASSWORD, "uid": "7", "roles": ["staff"]});
    gateway.post("/auth/admin/users").bearer(&root).json(cy).await.expect(201);
    let stored = login(&gateway, "cy").await;
    let key = create(&gateway, &stored, json!({"roles": ["staff"]})).await;

    let dee = json!({"secret": sha256_hash(PASSWORD), "uid": 7, "roles": ["admin", "staff"]});
    gateway.reloaded_after(|folder| edit_users(folder, |users| users["dee"] = dee)).await;
    refresh(&gateway, &stored.refresh).await.expect(401);
    try_login(&gateway, "cy", PASSWORD).await.expect(401);
    for path in ["/auth/me", "/auth/sessions", "/auth/api-keys"] {
        gateway.get(path).bearer(&stored.access).await.expect(401);
    }
    assert_eq!((status(&gateway, &key).await, status(&gateway, &stored.access).await), (401, 401));
    let warning = gateway.logged("an account is kept out").await;
    assert_eq!((&warning["login"], &warning["in_file"]), (&json!("cy"), &json!("dee")));

    let in_file = login(&gateway, "dee").await.access;
    let own = async |path| gateway.get(path).bearer(&in_file).await.expect(200).json();
    assert_eq!((own("/auth/me").await["login"].take(), own("/auth/api-keys").await), (json!("dee"), json!([])));
    assert_eq!(own("/auth/sessions").await.as_array().unwrap().len(), 1);

    let remove = |users: &mut serde_json::Value| drop(users.as_object_mut().unwrap().remove("dee"));
    gateway.reloaded_after(|folder| edit_users(folder, remove)).await;
    let stored = login(&gateway, "cy").await.access;
    assert_eq!(gateway.get("/auth/api-keys").bearer(&stored).await.expect(200).json().as_array().unwrap().len(), 1);
}

#[tokio::test]
async fn a_stored_accounts_key_does_not_pass_as_a_file_user_with_the_same_login_too() {
    let gateway = start("").await;
    let root = gateway.session_token("root").await;
    let cy = json!({"login": "cy", "password": PASSWORD, "uid": "7"});
    gateway.post("/auth/admin/users").bearer(&root).json(cy).await.expect(201);
    let stored = login(&gateway, "cy").await;
    let key = create(&gateway, &stored, json!({})).await;

    let in_file = json!({"secret": sha256_hash("another password"), "uid": 7, "roles": ["admin"]});
    gateway.reloaded_after(|folder| edit_users(folder, |users| users["cy"] = in_file)).await;
    assert_eq!((status(&gateway, &key).await, status(&gateway, &stored.access).await), (401, 401));
}
