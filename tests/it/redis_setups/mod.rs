//! Redis as it is found in the field: with an idle timeout, with eviction, full, and under an ACL.

pub mod acl;
mod diagnosis;
mod idle;
mod memory;

use doorkeeper::{config::Sources, store::Stores};
use serde_json::{Value, json};

use crate::harness::{Call, Folder, Gateway, PASSWORD, wait_until};

const BASE: &str = "jwt: {secret: a secret that is at least thirty-two bytes long}\nroutes: [{upstream: whoami}]\n\
                    storeTimeout: 20s\nauth: {registration: open}\n";
const NEW_PASSWORD: &str = "staple of another horse";

/// `store` is a layer of its own, so that it may also add to `auth`.
pub fn folder(store: &str) -> Folder {
    let folder = Folder::with(BASE);
    folder.write("config/local.yml", store);
    folder
}

pub fn stores(settings: &str) -> Stores {
    Stores::new(&Sources::new(Some(folder(settings).path("config")), []).load().unwrap()).unwrap()
}

/// Adds `keys`, such as `minReplicas: 1`, to the section `redis` of a server's settings.
pub fn with(keys: &str, settings: &str) -> String {
    settings.replace("redis: {", &format!("redis: {{{keys}, "))
}

pub fn sign_in(gateway: &Gateway, login: &str) -> Call {
    gateway.post("/auth/login").json(json!({ "login": login, "password": PASSWORD }))
}

pub async fn register(gateway: &Gateway, email: &str) -> Value {
    gateway.post("/auth/register").json(json!({ "email": email, "password": PASSWORD })).await.expect(201).json()
}

pub fn access(tokens: &Value) -> &str {
    tokens["accessToken"].as_str().unwrap()
}

pub fn refresh(gateway: &Gateway, tokens: &Value) -> Call {
    gateway.post("/auth/refresh").json(json!({ "refreshToken": tokens["refreshToken"] }))
}

/// The key, and the path that revokes it.
pub async fn api_key(gateway: &Gateway, token: &str) -> (String, String) {
    let request = gateway.post("/auth/api-keys").bearer(token).json(json!({ "name": "backup", "password": PASSWORD }));
    let made = request.await.expect(201).json();
    (made["key"].as_str().unwrap().into(), format!("/auth/api-keys/{}", made["id"].as_str().unwrap()))
}

async fn await_refusal(gateway: &Gateway, token: &str) {
    wait_until("the token is refused", async || gateway.get("/").bearer(token).await.status == 401).await;
}

/// Signs users in, awaits `meanwhile`, and then ends their access in every way that there is.
async fn access_ends_in_every_way(gateway: &Gateway, meanwhile: impl Future<Output = ()>) {
    let (cy, di) = (register(gateway, "cy@example.test").await, register(gateway, "di@example.test").await);
    let cy_elsewhere = sign_in(gateway, "cy@example.test").await.expect(200).json();
    let (ann, bob) = (gateway.session_token("ann").await, gateway.session_token("bob").await);
    let root = sign_in(gateway, "root").await.expect(200).json();
    let ((key, its_path), (key_of_di, _)) = (api_key(gateway, &ann).await, api_key(gateway, access(&di)).await);
    let run = async |args: &[&str]| gateway.folder.run_with_input(args, NEW_PASSWORD).await.ok();
    meanwhile.await;

    gateway.get("/").bearer(&key).await.expect(200);
    gateway.delete(&its_path).bearer(&ann).await.expect(204);
    gateway.post("/auth/logout").bearer(&ann).await.expect(204);
    let change = json!({ "currentPassword": PASSWORD, "newPassword": NEW_PASSWORD });
    gateway.post("/auth/password").bearer(access(&cy)).json(change).await.expect(204);
    run(&["users", "disable", "di@example.test"]).await;
    run(&["users", "passwd", "bob", "--password-stdin"]).await;
    for token in [&key, &ann, access(&cy_elsewhere), access(&di), &key_of_di, &bob] {
        await_refusal(gateway, token).await;
    }
    run(&["users", "unlock", "ann"]).await;
    run(&["users", "remove", "di@example.test"]).await;

    let root = refresh(gateway, &root).await.expect(200).json();
    let other = gateway.folder.start().await;
    wait_until("both are ready", async || gateway.is_ready().await && other.is_ready().await).await;
    other.get("/").bearer(access(&root)).await.expect(200);
    other.get("/").bearer(&ann).await.expect(401);
    run(&["sessions", "revoke", "--all"]).await;
    await_refusal(&other, access(&root)).await;
    refresh(gateway, &root).await.expect(401);
    assert!(!gateway.log().contains("cannot follow the revocation log"), "{}", gateway.log());
}
