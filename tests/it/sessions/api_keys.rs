//! API keys, through the JSON routes and the command line.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use http::Response;
use http_body::Frame;
use http_body_util::BodyExt;

use super::*;
use crate::harness::{Backend, channel_body, in_time};

fn try_create(gateway: &Gateway, owner: &Pair, mut body: Value) -> Call {
    for (name, usual) in [("password", PASSWORD), ("name", "backup")] {
        body.as_object_mut().unwrap().entry(name).or_insert(usual.into());
    }
    gateway.post("/auth/api-keys").bearer(&owner.access).json(body)
}

pub async fn create(gateway: &Gateway, owner: &Pair, body: Value) -> String {
    try_create(gateway, owner, body).await.expect(201).json()["key"].as_str().unwrap().into()
}

pub fn revoke(gateway: &Gateway, owner: &Pair, key: &str) -> Call {
    gateway.delete(&format!("/auth/api-keys/{}", id(key))).bearer(&owner.access)
}

fn id(key: &str) -> &str {
    key.split('_').nth(1).unwrap()
}

#[tokio::test]
async fn a_key_is_shown_once_stored_hashed_and_revoked_at_once_by_its_owner_alone() {
    let gateway = start("log: {httpRequests: true, level: debug}").await;
    let (ann, bob) = (login(&gateway, "ann").await, login(&gateway, "bob").await);
    let key = create(&gateway, &ann, json!({"roles": ["staff"], "expiresIn": "30d"})).await;
    let (other, secret) = (create(&gateway, &ann, json!({})).await, &key.rsplit('_').next().unwrap()[..40]);
    let headers = seen(&gateway, &key).await;
    assert_eq!(
        json!([headers["x-user-id"], headers["x-user-roles"], headers["authorization"]]),
        json!(["u-ann", "staff", null])
    );
    assert_eq!(seen(&gateway, &other).await["x-user-roles"], "");

    let list = async |of: &Pair| gateway.get("/auth/api-keys").bearer(&of.access).await.expect(200).text();
    let (listed, stored) =
        (list(&ann).await, query(&gateway.folder, "SELECT record FROM auth_api_keys").await.concat());
    assert!([&listed, &stored].iter().all(|text| text.contains(id(&key)) && !text.contains(secret)));
    assert!(!listed.contains("hash") && list(&bob).await == "[]");

    revoke(&gateway, &bob, &key).await.expect(404);
    assert_eq!(status(&gateway, &key).await, 200);
    revoke(&gateway, &ann, &key).await.expect(204);
    for _ in ["one worker", "the other"] {
        assert_eq!((status(&gateway, &key).await, status(&gateway, &other).await), (401, 200));
    }
    for event in ["api_key_created", "api_key_revoked"] {
        assert_eq!(gateway.logged(event).await["id"], id(&key));
    }
    assert!(!gateway.log().contains(secret));
    let gateway = gateway.stop().await.start().await;
    assert_eq!((status(&gateway, &key).await, status(&gateway, &other).await), (401, 200));
}

#[tokio::test]
async fn making_one_takes_the_password_a_name_roles_of_the_owner_and_a_life_within_the_limit() {
    let gateway = start("auth: {apiKeyMaxTtl: 10d}").await;
    let ann = login(&gateway, "ann").await;
    try_create(&gateway, &ann, json!({"password": "wrong"})).await.expect(401);
    for (field, value) in [
        ("password", json!("")),
        ("name", json!(" ")),
        ("name", json!("a\nb")),
        ("name", json!("a".repeat(101))),
        ("roles", json!(["staff", "admin"])),
        ("expiresIn", json!("11d")),
        ("expiresIn", json!(0)),
        ("expiresIn", json!(-1)),
        ("expiresIn", json!("never")),
        ("expires", json!("1h")),
    ] {
        assert_eq!(try_create(&gateway, &ann, json!({field: value})).await.expect(400).json()["field"], field);
    }
    assert_eq!(gateway.get("/auth/api-keys").bearer(&ann.access).await.json(), json!([]));
    let made = try_create(&gateway, &ann, json!({})).await.expect(201).json();
    let time = |name: &str| humantime::parse_rfc3339(made[name].as_str().unwrap()).unwrap();
    assert_eq!(time("expiresAt").duration_since(time("createdAt")).unwrap().as_secs(), 10 * 86_400);
    for _ in 1..100 {
        create(&gateway, &ann, json!({})).await;
    }
    try_create(&gateway, &ann, json!({})).await.expect(409);
}

#[tokio::test]
async fn a_key_outlives_the_life_of_a_token_and_ends_at_its_own_expiry() {
    let gateway = start("auth: {accessTokenTtl: 1s}").await;
    let owner = Pair { access: gateway.session_token("ann").await, refresh: String::new() };
    let (lasting, brief) =
        (create(&gateway, &owner, json!({})).await, create(&gateway, &owner, json!({"expiresIn": 3})).await);
    wait_until("the brief one ends", async || {
        assert_eq!(status(&gateway, &lasting).await, 200);
        status(&gateway, &brief).await == 401
    })
    .await;
}

#[tokio::test]
async fn a_key_cannot_manage_the_account_or_anything_else() {
    let gateway = start("feathers: {enabled: true}").await;
    let root = login(&gateway, "root").await;
    let key = create(&gateway, &root, json!({"roles": "admin"})).await;
    assert_eq!(status(&gateway, &key).await, 200);
    let body = json!({"password": PASSWORD, "name": "a", "currentPassword": PASSWORD, "newPassword": "a new password"});
    for route in [
        "GET /auth/me",
        "POST /auth/password",
        "POST /auth/logout",
        "GET /auth/sessions",
        "DELETE /auth/sessions",
        "GET /auth/api-keys",
        "POST /auth/api-keys",
        &format!("DELETE /auth/api-keys/{}", id(&key)),
        "POST /auth/second-factor/secret",
        "DELETE /auth/second-factor",
        "GET /auth/admin/users",
        "DELETE /authentication",
        "POST /token/session",
        "DELETE /tokens",
    ] {
        let (method, path) = route.split_once(' ').unwrap();
        let refusal = if path.starts_with("/token") { 400 } else { 401 };
        gateway.call(method, path).bearer(&key).json(body.clone()).await.expect(refusal);
    }
    gateway.get("/auth/account").header("cookie", format!("doorkeeper_session={key}")).await.expect(302);
    assert_eq!((status(&gateway, &key).await, status(&gateway, &root.access).await), (200, 200));
}

#[tokio::test]
async fn a_key_has_only_the_roles_that_its_owner_still_has_and_ends_with_them_for_good() {
    let gateway = start("").await;
    let run = async |command: &str| {
        gateway.folder.run_with_input(&command.split(' ').collect::<Vec<_>>(), PASSWORD).await.ok().trim().to_owned()
    };
    for (name, flag) in [("cy", ""), ("di@example.test", " --store")] {
        let add = format!("users add {name} --uid u-{name} --role a,b,c --password-stdin{flag}");
        run(&add).await;
        let key = run(&format!("api-keys create {name} --name backup --role a,b")).await;
        assert_eq!(seen(&gateway, &key).await["x-user-roles"], "a,b");
        run(&format!("users roles {name} b,c,d")).await;
        wait_until("the role is gone", async || seen(&gateway, &key).await["x-user-roles"] == "b").await;

        // Neither of these is about keys.
        run(&format!("users passwd {name} --password-stdin")).await;
        run("sessions revoke --all").await;
        login(&gateway, name).await;
        assert_eq!(status(&gateway, &key).await, 200);

        for (end, undo) in [("disable", format!("users enable {name}")), ("remove", add)] {
            let key = run(&format!("api-keys create {name} --name backup")).await;
            assert_eq!(status(&gateway, &key).await, 200);
            run(&format!("users {end} {name}")).await;
            await_status(&gateway, &key, 401).await;
            run(&undo).await;
            assert_eq!(run(&format!("api-keys list --user {name} --json")).await, "[]");
        }
    }
}

#[tokio::test]
async fn an_edit_of_the_users_file_ends_keys_also_while_no_gateway_runs() {
    let gateway = start("").await;
    let ann = create(&gateway, &login(&gateway, "ann").await, json!({})).await;
    let bob = create(&gateway, &login(&gateway, "bob").await, json!({})).await;
    assert_eq!(status(&gateway, &ann).await, 200);
    gateway.reloaded_after(|folder| edit_users(folder, |users| users["ann"]["disabled"] = true.into())).await;
    assert_eq!((status(&gateway, &ann).await, status(&gateway, &bob).await), (401, 200));
    let folder = gateway.stop().await;
    edit_users(&folder, |users| drop(users.as_object_mut().unwrap().remove("bob")));
    assert_eq!(status(&folder.start().await, &bob).await, 401);
    assert!(query(&folder, "SELECT id FROM auth_api_keys").await.is_empty());
}

#[tokio::test]
async fn a_backend_learns_the_keys_roles_alone_and_never_gets_the_key() {
    let backend = Backend::start().await;
    let gateway = Gateway::start(&format!(
        "trustedProxies: 127.0.0.1\nx-to: &to {{upstream: '{}'}}\nroutes:
          - {{<<: *to, identity: entity}}
          - {{<<: *to, path: /staff, roles: staff}}
          - {{<<: *to, path: /optional, access: optional}}
          - {{<<: *to, path: /public, access: public}}",
        backend.url()
    ))
    .await;
    let ann = login(&gateway, "ann").await;
    let key = create(&gateway, &ann, json!({})).await;
    for (token, roles) in [(&ann.access, json!(["staff"])), (&key, json!([])), (&ann.access, json!(["staff"]))] {
        gateway.get("/").bearer(token).await.expect(200);
        let entity = BASE64_URL_SAFE_NO_PAD.decode(backend.last().header("x-user-claims").unwrap()).unwrap();
        assert_eq!(serde_json::from_slice::<Value>(&entity).unwrap()["roles"], roles);
    }
    for path in ["/", "/optional", "/public"] {
        gateway.get(path).bearer(&key).await.expect(200);
        assert_eq!(backend.last().header("authorization"), None, "{path}");
    }
    let asked =
        gateway.get("/auth/verify/nginx").header("x-original-method", "GET").header("x-original-url", "http://a/");
    assert_eq!(asked.bearer(&key).await.expect(200).header("x-user-id"), Some("u-ann"));

    let reached = backend.count();
    gateway.get("/staff").bearer(&key).await.expect(403);
    let other_secret = format!("dkey_{}_{}", id(&key), "0".repeat(56));
    for made_up in ["dkey_", "dkey_é", &key[..key.len() - 1], &other_secret] {
        gateway.get("/").bearer(made_up).await.expect(401);
        gateway.get("/optional").bearer(made_up).await.expect(401);
    }
    assert_eq!(backend.count(), reached);
}

#[tokio::test]
async fn a_stream_outlives_the_cached_claims_and_closes_when_the_key_is_revoked() {
    let (sender, mut feeds) = tokio::sync::mpsc::unbounded_channel();
    let backend = Backend::serving(move |_| {
        let (feed, body) = channel_body();
        sender.send(feed).unwrap();
        async { Response::new(body) }
    })
    .await;
    let gateway =
        Gateway::start(&format!("auth: {{accessTokenTtl: 1s}}\nroutes: [{{upstream: '{}'}}]", backend.url())).await;
    let owner = Pair { access: gateway.session_token("ann").await, refresh: String::new() };
    let key = create(&gateway, &owner, json!({})).await;
    let mut stream = gateway.get("/").bearer(&key).open().await.into_body();
    let feed = feeds.recv().await.unwrap();
    for _ in 0..2 {
        let later = login(&gateway, "bob").await;
        wait_until("a token's life has passed", async || {
            gateway.get("/auth/me").bearer(&later.access).await.status == 401
        })
        .await;
    }
    feed.send(Ok(Frame::data("still here".into()))).await.unwrap();
    assert_eq!(in_time("an event", stream.frame()).await.unwrap().unwrap().into_data().unwrap(), "still here");
    revoke(&gateway, &owner, &key).await.expect(204);
    assert!(in_time("the stream to close", stream.frame()).await.is_none_or(|frame| frame.is_err()));
}

#[tokio::test]
async fn operators_make_list_and_revoke_keys_by_command_and_by_the_admin_routes() {
    let gateway = start("").await;
    let (folder, root, bob) = (&gateway.folder, login(&gateway, "root").await, login(&gateway, "bob").await);
    let made = folder.run(&["api-keys", "create", "ann", "--name", "nightly", "--expires-in", "1h", "--json"]).await;
    let first = serde_json::from_str::<Value>(&made.stdout).unwrap()["key"].as_str().unwrap().to_owned();
    assert!(made.stderr.contains("api_key_created") && !made.stderr.contains(&first));
    let admin = |method, rest: &str| gateway.call(method, &format!("/auth/admin/api-keys{rest}")).bearer(&root.access);
    let create = |password| admin("POST", "").json(json!({"user": "bob", "name": "deploy", "password": password}));
    create("wrong").await.expect(401);
    let second = create(PASSWORD).await.expect(201).json()["key"].as_str().unwrap().to_owned();
    assert_eq!((status(&gateway, &first).await, &seen(&gateway, &second).await["x-user-id"]), (200, &json!("u-bob")));

    assert!(folder.run(&["api-keys", "list"]).await.ok().contains(&format!("{}  ann    nightly", id(&first))));
    let listed: Value =
        serde_json::from_str(&folder.run(&["api-keys", "list", "--user", "bob", "--json"]).await.ok()).unwrap();
    assert_eq!((listed.as_array().unwrap().len(), &listed[0]["name"]), (1, &json!("deploy")));
    assert_eq!(admin("GET", "?user=bob").await.expect(200).json()["items"], listed);
    gateway.get("/auth/admin/api-keys").bearer(&bob.access).await.expect(403);

    folder.run(&["api-keys", "revoke", id(&first)]).await.ok();
    await_status(&gateway, &first, 401).await;
    admin("DELETE", &format!("/{second}")).await.expect(404);
    gateway.get(&format!("/pasted/{second}")).await.expect(401);
    assert_eq!(gateway.logged("/pasted/").await["path"], "/pasted/");
    assert!(!gateway.log().contains(&second));
    admin("DELETE", &format!("/{}", id(&second))).await.expect(204);
    assert_eq!(status(&gateway, &second).await, 401);
    let pasted = folder.run(&["api-keys", "revoke", &first]).await;
    assert!(pasted.code == Some(1) && pasted.stderr.contains("between the two `_`") && !pasted.stderr.contains(&first));
    for (args, cause) in [
        (&["revoke", id(&first)][..], "no such API key"),
        (&["create", "nobody", "--name", "a"], "no such user"),
        (&["create", "ann", "--name", "a", "--role", "admin"], "lacks \"admin\""),
        (&["create", "ann", "--name", "a", "--expires-in", "2years"], "365 days or less"),
    ] {
        let output = folder.run(&[&["api-keys"], args].concat()).await;
        assert!(output.code == Some(1) && output.stderr.contains(cause), "{cause}: {output:?}");
    }
}
