//! Every way to sign in, fail, revoke or change a user leaves an audit event.

use serde_json::{Value, json};

use crate::{
    browsers::jar::Jar,
    harness::{Folder, Gateway, PASSWORD, claims, sha256_hash, wait_until},
};

const SETTINGS: &str = "auth: { registration: open }\nfeathers: { enabled: true }\nthrottle: { failuresPerAccount: 4 }";

/// The events of a gateway, each to be expected once and in order.
struct Trail<'a> {
    gateway: &'a Gateway,
    seen: usize,
}

fn events(log: &str) -> Vec<Value> {
    log.lines()
        .filter_map(|line| serde_json::from_str::<Value>(line).ok())
        .filter(|line| line["target"] == "audit")
        .collect()
}

#[track_caller]
fn assert_has(event: &Value, name: &str, fields: &Value) {
    let has_fields = fields.as_object().unwrap().iter().all(|(name, value)| event[name] == *value);
    assert!(event["event"] == name && has_fields, "{event} is not {name} with {fields}");
}

impl Trail<'_> {
    async fn next(&mut self, name: &str, fields: Value) {
        wait_until(name, async || events(&self.gateway.log()).len() > self.seen).await;
        assert_has(&events(&self.gateway.log())[self.seen], name, &fields);
        self.seen += 1;
    }

    async fn signed_in(&mut self, login: &str) -> String {
        let token = self.gateway.session_token(login).await;
        self.next("signed_in", json!({ "login": login, "sid": claims(&token)["sid"] })).await;
        token
    }
}

#[tokio::test]
async fn sign_ins_and_their_failures_in_every_dialect() {
    let gateway = Gateway::start(SETTINGS).await;
    let mut trail = Trail { gateway: &gateway, seen: 0 };
    let attempt = |path, login, password| {
        gateway.post(path).form(&[("login", login), ("password", password), ("strategy", "local")])
    };
    let paths = ["/token/login", "/auth/login", "/authentication", "/auth/signin"];
    for path in paths {
        attempt(path, "ann", PASSWORD).await;
        trail.next("signed_in", json!({ "uid": "u-ann", "provider": "file", "address": "127.0.0.1" })).await;
        attempt(path, "bob", "a wrong password").await;
        trail.next("sign_in_failed", json!({ "login": "bob", "reason": "the password is wrong" })).await;
    }
    attempt(paths[0], "bob", PASSWORD).await.expect(429);
    trail.next("sign_in_failed", json!({ "reason": "too many attempts" })).await;
    attempt(paths[0], "a password in the wrong field", "x").await;
    trail.next("sign_in_failed", json!({ "login": null, "address": "127.0.0.1" })).await;
    assert!(!gateway.log().contains(PASSWORD) && !gateway.log().contains("wrong field"));

    for (sample, count) in [
        (r#"sign_ins_total{provider="file"}"#, 4.0),
        (r#"sign_in_failures_total{reason="bad_credentials"}"#, 5.0),
        (r#"sign_in_failures_total{reason="throttled"}"#, 1.0),
    ] {
        assert_eq!(gateway.metric(&format!("doorkeeper_{sample}")).await, count, "{sample}");
    }
}

#[tokio::test]
async fn what_users_do_on_the_routes_and_the_pages() {
    let gateway = Gateway::start(&SETTINGS.replace("open", "open, rotationGrace: 0")).await;
    let mut trail = Trail { gateway: &gateway, seen: 0 };
    let pair = gateway.post("/auth/register").form(&[("email", "cy@a.test"), ("password", PASSWORD)]).await.json();
    trail.next("registered", json!({ "login": "cy@a.test" })).await;
    trail.next("signed_in", json!({ "login": "cy@a.test" })).await;
    for status in [200, 401] {
        gateway.post("/auth/refresh").json(pair.clone()).await.expect(status);
    }
    trail.next("session_ended", json!({ "sid": claims(pair["accessToken"].as_str().unwrap())["sid"] })).await;

    let same_password = [("action", "password"), ("currentPassword", PASSWORD), ("newPassword", PASSWORD)];
    for (method, path, event) in [
        ("POST", "/auth/logout", "signed_out"),
        ("DELETE", "/authentication", "signed_out"),
        ("DELETE", "/auth/sessions/SID", "session_ended"),
        ("DELETE", "/auth/sessions", "user_sessions_ended"),
        ("POST", "/auth/password", "password_changed"),
    ] {
        let token = trail.signed_in("ann").await;
        let path = path.replace("SID", claims(&token)["sid"].as_str().unwrap());
        gateway.call(method, &path).bearer(&token).form(&same_password).await;
        trail.next(event, json!({ "uid": "u-ann" })).await;
    }

    let mut jar = Jar::signed_in(&gateway, "bob").await;
    trail.next("signed_in", json!({ "uid": "u-bob" })).await;
    for (path, form, event) in [
        ("/auth/account", &[("action", "end-others")][..], "user_sessions_ended"),
        ("/auth/account", &same_password, "password_changed"),
        ("/auth/signout", &[], "signed_out"),
        ("/auth/signup", &[("email", "dee@a.test"), ("password", PASSWORD)], "registered"),
    ] {
        jar.submit(path, form).await.expect(303);
        trail.next(event, json!({})).await;
    }
}

#[tokio::test]
async fn what_an_admin_does_on_the_routes() {
    let gateway = Gateway::start("").await;
    let mut trail = Trail { gateway: &gateway, seen: 0 };
    let mut token = trail.signed_in("root").await;
    for (method, path, body, event, mut fields) in [
        ("POST", "users", json!({ "login": "cy", "password": PASSWORD }), "user_added", json!({ "login": "cy" })),
        ("PATCH", "users/cy", json!({ "roles": ["a"] }), "user_changed", json!({ "change": "roles", "roles": "a" })),
        ("PATCH", "users/cy", json!({ "password": PASSWORD }), "user_changed", json!({ "change": "password" })),
        ("PATCH", "users/ann", json!({ "active": false }), "user_changed", json!({ "change": "disabled" })),
        ("DELETE", "users/cy", json!({}), "user_changed", json!({ "change": "removed" })),
        ("DELETE", "sessions?user=bob", json!({}), "user_sessions_ended", json!({ "uid": "u-bob" })),
        ("DELETE", "sessions?all=true", json!({}), "all_sessions_ended", json!({})),
    ] {
        gateway.call(method, &format!("/auth/admin/{path}")).bearer(&token).json(body).await;
        fields["by"] = "root".into();
        trail.next(event, fields).await;
    }
    token = trail.signed_in("root").await;
    gateway.delete("/tokens").bearer(&token).await.expect(200);
    trail.next("all_sessions_ended", json!({ "by": "root" })).await;
}

#[tokio::test]
async fn what_the_commands_do_at_any_level_of_the_log() {
    let folder = Folder::with("log: { level: error }");
    folder.write("export.csv", format!("email,password\ndee@a.test,{}\n", sha256_hash(PASSWORD)));
    for (line, event, fields) in [
        ("users add cy --password-stdin", "user_added", json!({ "login": "cy" })),
        ("users passwd cy --password-stdin", "user_changed", json!({ "change": "password" })),
        ("users roles cy staff", "user_changed", json!({ "change": "roles" })),
        ("users import export.csv", "users_imported", json!({ "count": 1 })),
        ("users disable cy", "user_changed", json!({ "change": "disabled" })),
        ("users enable cy", "user_changed", json!({ "change": "enabled" })),
        ("users remove cy", "user_changed", json!({ "change": "removed" })),
        ("api-keys create ann --name backup", "api_key_created", json!({ "uid": "u-ann" })),
        ("sessions revoke --user ann", "user_sessions_ended", json!({ "uid": "u-ann" })),
        ("sessions revoke --all", "all_sessions_ended", json!({})),
    ] {
        let output = folder.run_with_input(&line.split(' ').collect::<Vec<_>>(), PASSWORD).await;
        let [only] = &events(&output.stderr)[..] else { panic!("{line}: {output:?}") };
        assert_has(only, event, &fields);
        assert_eq!(only["by"], "the command line");
    }
}

#[tokio::test]
async fn edits_of_the_users_file_while_it_runs_and_while_it_does_not() {
    let edit = |folder: &Folder, login: &str, field: &str, value: Value| {
        let mut users: Value = serde_json::from_str(&folder.read("config/users.json")).unwrap();
        match field {
            "" if value.is_null() => drop(users.as_object_mut().unwrap().shift_remove(login)),
            "" => users[login] = value,
            field => users[login][field] = value,
        }
        folder.write("config/users.json", users.to_string());
    };
    let user = |uid: &str| json!({ "secret": sha256_hash(PASSWORD), "uid": uid, "roles": ["admin"] });
    let gateway = Gateway::start("").await;
    let mut trail = Trail { gateway: &gateway, seen: 0 };
    edit(&gateway.folder, "cy", "", user("u-cy"));
    trail.next("user_added", json!({ "uid": "u-cy", "roles": "admin", "by": "an edit of the users file" })).await;
    for (field, value, change) in [
        ("roles", json!([]), "roles"),
        ("secret", json!(sha256_hash("another")), "password"),
        ("displayName", json!("Cy"), "details"),
        ("disabled", json!(true), "disabled"),
        ("disabled", json!(false), "enabled"),
        ("", Value::Null, "removed"),
    ] {
        edit(&gateway.folder, "cy", field, value);
        trail.next("user_changed", json!({ "uid": "u-cy", "change": change })).await;
    }

    let folder = gateway.stop().await;
    edit(&folder, "dee", "", user("u-dee"));
    edit(&folder, "bob", "roles", json!(["admin"]));
    let mut trail = Trail { gateway: &folder.start().await, seen: 0 };
    trail.next("user_added", json!({ "uid": "u-dee" })).await;
    trail.next("user_changed", json!({ "uid": "u-bob", "change": "roles", "roles": "admin" })).await;
}
