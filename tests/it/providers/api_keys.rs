//! API keys of users whose provider cannot be asked about them later.

use std::sync::{Arc, Mutex};

use doorkeeper::telemetry::clock::now;
use serde_json::{Value, json};

use super::{assert_refused_for, oidc::scripted::ScriptedProvider, service::Service};
use crate::{
    browsers::Jar,
    harness::{Backend, Folder, Gateway, Reply, wait_until},
    servers::Shared,
};

const ROLES: &str = "groupRoles: { ops: staff },";
const ALLOW: &str = "allow: { groups: [ops, guests] }";

async fn create(gateway: &Gateway, jar: &Jar) -> Reply {
    let request = json!({"name": "backup", "roles": ["staff"]});
    gateway.post("/auth/api-keys").bearer(&jar.cookies["doorkeeper_session"]).json(request).await
}

async fn key_of(gateway: &Gateway, jar: &Jar) -> String {
    create(gateway, jar).await.expect(201).json()["key"].as_str().unwrap().into()
}

async fn assert_keys_follow_sign_ins(store: &str) {
    let (provider, backend) = (ScriptedProvider::start().await, Backend::start().await);
    let folder = provider.folder(&backend, store, &format!("{ROLES} apiKeys: {{ maxIdle: 30d }},"), ALLOW);
    folder.run(&["keys", "generate"]).await.ok();
    let gateway = folder.start().await;
    wait_until("the gateway is ready", async || gateway.is_ready().await).await;
    let sign_in_with = async |group: &str| provider.sign_in(&gateway, json!({"groups": [group]})).await;
    let (mut first, _) = sign_in_with("ops").await;
    let key = key_of(&gateway, &first).await;
    gateway.get("/staff").bearer(&key).await.expect(200);
    gateway.get("/").bearer(&key).await.expect(200);
    assert_eq!(backend.last().header("x-user-id"), Some("work:ann"));

    // The new session's own token must survive what its sign-in does to the cached key.
    let (jar, _) = sign_in_with("guests").await;
    gateway.get("/").bearer(&jar.cookies["doorkeeper_session"]).await.expect(200);
    gateway.get("/staff").bearer(&key).await.expect(403);
    // An older session must not get the lost role back through a new key.
    first.open("/").await.expect(200);
    create(&gateway, &first).await.expect(409);
    let (mut second, _) = sign_in_with("ops").await;
    sign_in_with("former staff").await.1.expect(403);
    second.open("/").await.expect(200);
    create(&gateway, &second).await.expect(409);
    assert_refused_for(&gateway, gateway.get("/").bearer(&key).await, 401, &["suspended", "`allow`"]).await;
    sign_in_with("ops").await.1.expect(303);
    gateway.get("/staff").bearer(&key).await.expect(200);

    let sent_off = first.open("/auth/oidc/work?reauthenticate=true").await;
    provider.send_back(&mut first, &sent_off, json!({"groups": ["guests"]})).await.expect(303);
    gateway.get("/staff").bearer(&key).await.expect(403);
    create(&gateway, &first).await.expect(409);
}

#[tokio::test]
async fn a_key_has_the_roles_of_its_owners_last_sign_in_and_stops_when_that_was_refused() {
    assert_keys_follow_sign_ins("").await;
}

#[tokio::test]
#[ignore = "needs redis-server and postgres"]
async fn keys_follow_sign_ins_on_the_shared_stores_too() {
    for store in [Shared::redis().await, Shared::postgres().await] {
        assert_keys_follow_sign_ins(&store.settings()).await;
    }
}

#[tokio::test]
async fn a_key_pauses_at_max_idle_and_ends_with_the_setting() {
    let (provider, backend) = (ScriptedProvider::start().await, Backend::start().await);
    let folder = provider.folder(&backend, "", &format!("{ROLES} apiKeys: {{ maxIdle: 6s }},"), ALLOW);
    let gateway = folder.start().await;
    let ops = json!({"groups": ["ops"]});
    let (jar, _) = provider.sign_in(&gateway, ops.clone()).await;
    let key = key_of(&gateway, &jar).await;
    gateway.get("/").bearer(&key).await.expect(200);
    wait_until("the key pauses", async || gateway.get("/").bearer(&key).await.status == 401).await;
    gateway.logged("has not signed in within the provider's `apiKeys.maxIdle`").await;
    create(&gateway, &jar).await.expect(409);
    provider.sign_in(&gateway, ops.clone()).await.1.expect(303);
    gateway.get("/").bearer(&key).await.expect(200);

    let folder = gateway.stop().await;
    folder.write("config/default.yml", provider.folder(&backend, "", ROLES, ALLOW).read("config/default.yml"));
    let gateway = folder.start().await;
    let (jar, _) = provider.sign_in(&gateway, ops).await;
    assert_refused_for(&gateway, gateway.get("/").bearer(&key).await, 401, &["has no `apiKeys.maxIdle`"]).await;
    assert!(create(&gateway, &jar).await.expect(409).text().contains("`apiKeys.maxIdle`"));
}

#[tokio::test]
async fn in_place_of_a_password_a_new_key_needs_a_recent_sign_in_at_the_provider() {
    let provider = ScriptedProvider::start().await;
    let (gateway, _backend) = provider.gateway("", &format!("{ROLES} apiKeys: {{ maxIdle: 30d }},"), ALLOW).await;
    let (mut jar, _) = provider.sign_in(&gateway, json!({"groups": ["ops"], "auth_time": now() - 3600})).await;
    assert!(create(&gateway, &jar).await.expect(401).text().contains("reauthentication_required"));
    assert!(jar.open("/auth/account").await.text().contains("First confirm"));

    let form = [("action", "create-key"), ("name", "backup")];
    let mut reply = jar.submit("/auth/account", &form).await;
    while let Some(location) = reply.header("location").filter(|location| location.starts_with('/')) {
        reply = jar.open(location).await;
    }
    provider.send_back(&mut jar, &reply, json!({"groups": ["ops"], "auth_time": now()})).await.expect(303);
    let page = jar.open("/auth/account").await.text();
    assert!(page.contains("Create key") && !page.contains(r#"type="password""#), "{page}");
    jar.submit("/auth/account", &form).await.expect(200);
    assert!(gateway.folder.run(&["api-keys", "list", "--user", "work:ann"]).await.ok().contains("backup"));
}

#[tokio::test]
async fn a_hooks_user_gives_the_password_and_the_key_follows_the_hooks_answers() {
    let user = Arc::new(Mutex::new(json!({"uid": 7, "email": "cy@shop.test", "emailVerified": true})));
    let known = user.clone();
    let hook = Service::start(None, move |request| {
        let is_right = serde_json::from_str::<Value>(request.body()).unwrap()["password"] == "right";
        Some(if is_right { (200, known.lock().unwrap().to_string()) } else { (401, String::new()) })
    });
    let (hook, backend) = (hook.await, Backend::start().await);
    let settings = format!(
        "providers: [{{ name: shop, timeout: 30s, hook: {{ url: '{}' }}, apiKeys: {{ maxIdle: 1d }},
                       userRoles: {{ cy@shop.test: staff }} }}]
routes: [{{ roles: staff, upstream: '{}' }}]",
        hook.url,
        backend.url()
    );
    let gateway = Folder::with(&settings).start().await;
    let sign_in = async || {
        let reply = gateway.post("/auth/login").json(json!({"login": "cy", "password": "right"})).await;
        reply.expect(200).json()["accessToken"].as_str().unwrap().to_owned()
    };
    let token = sign_in().await;
    let create = |password: Value| {
        gateway.post("/auth/api-keys").bearer(&token).json(json!({"name": "a", "roles": "staff", "password": password}))
    };
    create(json!(null)).await.expect(400);
    create(json!("wrong")).await.expect(401);
    let key = create(json!("right")).await.expect(201).json()["key"].as_str().unwrap().to_owned();
    gateway.get("/").bearer(&key).await.expect(200);

    user.lock().unwrap()["emailVerified"] = json!(false);
    let newer = sign_in().await;
    gateway.get("/auth/api-keys").bearer(&newer).await.expect(200);
    gateway.get("/").bearer(&key).await.expect(403);

    // The hook's answer to the password counts, and not the session's older roles.
    user.lock().unwrap()["emailVerified"] = json!(true);
    let token = sign_in().await;
    user.lock().unwrap()["emailVerified"] = json!(false);
    let request = json!({"name": "b", "roles": "staff", "password": "right"});
    gateway.post("/auth/api-keys").bearer(&token).json(request).await.expect(409);
    gateway.get("/").bearer(&key).await.expect(403);
}
