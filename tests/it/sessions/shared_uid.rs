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
    assert_eq!(status(&gateway, &key).await, 401);
    let warning = gateway.logged("an account is kept out").await;
    assert_eq!((&warning["login"], &warning["in_file"]), (&json!("cy"), &json!("dee")));

    let in_file = login(&gateway, "dee").await.access;
    let own = async |path| gateway.get(path).bearer(&in_file).await.expect(200).json();
    assert_eq!((own("/auth/me").await["login"].take(), own("/auth/api-keys").await), (json!("dee"), json!([])));
    assert_eq!(own("/auth/sessions").await.as_array().unwrap().len(), 1);
}
