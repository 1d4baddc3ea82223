//! `doorkeeper explain`, held against what a running gateway does.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::contents;
use crate::{harness::Folder, routing::in_front};

const ROUTES: &str = "
trustedProxies: [127.0.0.1]
routes:
  - { path: /app, upstream: BACKEND/v2, stripPrefix: true, identity: entity, requestHeaders: { X-Tier: gold } }
  - { path: /app/admin, roles: [admin], upstream: BACKEND, preserveHost: false }
  - { path: /app/admin, methods: [POST], allRoles: [admin, staff], upstream: BACKEND }
  - { path: /open, access: public, upstream: BACKEND, cors: { origins: ['https://page.test'] } }
  - { host: other.test, path: /maybe, access: optional, upstream: BACKEND }
";

async fn explain(folder: &Folder, args: &[&str]) -> Value {
    serde_json::from_str(&folder.run(&[&["explain", "--json"], args].concat()).await.ok()).unwrap()
}

#[tokio::test]
async fn it_foretells_the_status_the_reason_and_every_header() {
    let (gateway, backend) = in_front(ROUTES).await;
    let preflight = [("origin", "https://page.test"), ("access-control-request-method", "PUT")];
    let forged = [("x_user_roles", "admin"), ("x-forwarded-for", "192.0.2.7"), ("x-mine", "kept")];
    for (method, host, target, login, headers) in [
        ("GET", "a.test", "/app/x?q=%20", Some("ann"), &forged[..]),
        ("GET", "a.test", "/app/x", None, &[]),
        ("GET", "a.test", "/app/x", None, &[("accept", "text/html")]),
        ("GET", "a.test", "/app/admin", Some("root"), &[]),
        ("GET", "a.test", "/app/admin", Some("ann"), &[]),
        ("POST", "a.test", "/app/admin", Some("root"), &[]),
        ("GET", "a.test", "/open/../app/admin", None, &[]),
        ("GET", "a.test", "/open", Some("ann"), &forged),
        ("OPTIONS", "a.test", "/open", None, &preflight),
        ("GET", "Other.test:8080", "/maybe", Some("bob"), &[]),
        ("GET", "a.test", "/maybe", Some("bob"), &[]),
    ] {
        let (url, mut call) = (format!("http://{host}{target}"), gateway.call(method, target).header("host", host));
        let mut args = vec![method.to_owned(), url];
        for (name, value) in headers {
            call = call.header(name, value);
            args.push(format!("-H{name}: {value}"));
        }
        if let Some(login) = login {
            call = call.bearer(&gateway.session_token(login).await);
            args.push(format!("--as={login}"));
        }
        let told = explain(&gateway.folder, &args.iter().map(String::as_str).collect::<Vec<_>>()).await;
        let before = backend.count();
        let reply = call.await;
        assert_eq!(told["decision"] == "allowed", backend.count() > before, "{args:?}: {told}");
        if told["decision"] != "allowed" {
            assert_eq!(told["status"], reply.status, "{args:?}");
            if let Some(id) = reply.header("x-request-id") {
                assert_eq!(told["reason"], gateway.logged(id).await["reason"]);
            }
            continue;
        }
        let seen = backend.last();
        let got = seen.headers.iter().map(|(name, value)| (name.to_string(), value.to_str().unwrap().to_owned()));
        let foretold: Vec<(String, String)> = serde_json::from_value(told["headers"].clone()).unwrap();
        let [got, foretold] = [got.collect(), BTreeMap::from_iter(foretold)].map(|mut headers| {
            assert!(headers.remove("x-request-id").is_some());
            headers
        });
        assert_eq!((&told["target"], foretold), (&json!(seen.target), got), "{args:?}");
    }
}

#[tokio::test]
async fn it_writes_nothing_and_runs_none_of_our_own_routes() {
    let folder = Folder::with("destroyAllTokensAtStartup: true\nroutes: [{ upstream: whoami, identity: entity }]");
    let before = contents(&folder);
    assert_eq!(explain(&folder, &["get", "/", "--as", "ann"]).await["decision"], "allowed");
    let told = explain(&folder, &["DELETE", "/auth/admin/users/ann", "--as", "root"]).await;
    assert!(told["decision"] == "answered" && told["route"].is_null(), "{told}");
    let hex = "a".repeat(32);
    for header in [format!("Cookie: doorkeeper_login={hex}.{hex}"), format!("Authorization: Bearer dkey_{hex}_{hex}")] {
        assert_eq!(explain(&folder, &["GET", "/", "-H", &header]).await["status"], 401);
    }
    assert_eq!(contents(&folder), before);
}

#[tokio::test]
async fn it_shows_no_signed_token() {
    let folder = Folder::with("routes: [{ name: app, upstream: whoami, forwardToken: true, assertion: true }]");
    let printed = folder.run(&["explain", "GET", "/", "--as", "root"]).await.ok();
    for line in ["routes[0] (app), at config/default.yml:1", "authorization: Bearer <", "x-user-assertion: <"] {
        assert!(printed.contains(line) && !printed.contains("eyJ"), "{printed}");
    }
}

#[tokio::test]
async fn the_caller_may_be_stored_disabled_or_made_up() {
    let folder = Folder::with(
        "routes: [{ upstream: whoami, roles: staff }, { path: /policy }, { path: /vault, upstream: whoami, secondFactor: true }]",
    );
    folder
        .run_with_input(&["users", "add", "cy", "--store", "--role=staff", "--password-stdin"], "a password")
        .await
        .ok();
    folder.run(&["users", "disable", "ann"]).await.ok();
    for (args, status) in [
        (&["--as=cy"][..], json!(null)),
        (&["--as=ann"], json!(401)),
        (&["--as=cy", "--role=guest"], json!(403)),
        (&["--as=stranger", "--role=staff"], json!(null)),
    ] {
        assert_eq!(explain(&folder, &[&["GET", "/"], args].concat()).await["status"], status, "{args:?}");
    }
    assert_eq!(explain(&folder, &["GET", "/vault", "--as=bob"]).await["error"], "second_factor_required");
    assert_eq!(explain(&folder, &["GET", "/vault", "--as=bob", "--second-factor"]).await["decision"], "allowed");
    let told = explain(&folder, &["GET", "/policy", "--as=bob"]).await;
    assert!(told["target"].is_null() && told["headers"].as_array().unwrap().contains(&json!(["x-user-id", "u-bob"])));

    for (args, cause) in
        [(["/", "--as=stranger"], "no such user"), (["/a b", "--json"], "%20"), (["ftp://a", "--json"], "http://")]
    {
        let output = folder.run(&[&["explain", "GET"], &args[..]].concat()).await;
        assert!(output.code == Some(1) && output.stderr.contains(cause), "{output:?}");
    }
}

#[tokio::test]
async fn it_finds_a_stored_account_without_upgrading_the_store() {
    let folder = crate::harness::Folder::with("routes: [{upstream: whoami}]");
    let add = ["users", "add", "cy", "--store", "--uid", "u-cy", "--password-stdin"];
    folder.run_with_input(&add, crate::harness::PASSWORD).await.ok();
    let database = folder.path("data/doorkeeper.db");
    let mut connection =
        <sqlx::SqliteConnection as sqlx::Connection>::connect(database.to_str().unwrap()).await.unwrap();
    let to_format_1 = "ALTER TABLE auth_sessions DROP COLUMN recency; UPDATE auth_state SET format = 1";
    sqlx::raw_sql(to_format_1).execute(&mut connection).await.unwrap();

    assert!(folder.run(&["explain", "GET", "/", "--as", "cy"]).await.ok().contains("u-cy"));
    let format: i64 = sqlx::query_scalar("SELECT format FROM auth_state").fetch_one(&mut connection).await.unwrap();
    assert_eq!(format, 1);
}

#[tokio::test]
async fn the_method_may_be_left_out_or_written_in_any_usual_way() {
    let folder =
        Folder::with("routes: [{ name: read, path: /a, methods: GET }, { name: write, path: /a, methods: POST }]");
    for (args, route) in [
        (&["/a"][..], "read"),
        (&["https://app.test/a?b"], "read"),
        (&["localhost:6100/a", "--as", "ann"], "read"),
        (&["post", "/a"], "write"),
        (&["POST", "--as", "ann", "/a"], "write"),
        (&["POST /a"], "write"),
        (&["/a", "POST"], "write"),
    ] {
        assert!(explain(&folder, args).await["route"]["name"].as_str().unwrap().contains(route), "{args:?}");
    }
    for (args, cause) in
        [(&["GET"][..], "is missing"), (&["/a", "/b"], "no HTTP method"), (&["GET", "/a", "/b"], "one URL")]
    {
        let output = folder.run(&[&["explain"], args].concat()).await;
        assert!(output.code == Some(1) && output.stderr.contains(cause), "{output:?}");
    }
}

#[tokio::test]
async fn it_tries_an_address_against_allow_and_an_age_against_max_age() {
    let folder =
        Folder::with("routes: [{ pattern: /t/*, exact: true, allow: { domains: example.test }, maxAge: 15m }]");
    for (args, error) in [
        (&["--as=ann"][..], json!(null)),
        (&["--as=bob"], json!("forbidden")),
        (&["--as=bob", "--email=bob@example.test"], json!(null)),
        (&["--as=ann", "--email=ann@other.test"], json!("forbidden")),
        (&["--email=new@Example.test", "--role=staff"], json!(null)),
        (&["--as=ann", "--signed-in-ago=14m"], json!(null)),
        (&["--as=ann", "--signed-in-ago=16m"], json!("reauthentication_required")),
    ] {
        assert_eq!(explain(&folder, &[&["/t/a"], args].concat()).await["error"], error, "{args:?}");
    }
    let told = folder.run(&["explain", "/t/a", "--as=ann", "--signed-in-ago=1h"]).await.ok();
    for words in ["(exact /t/*)", r#"at one of ["example.test"]"#, "within the last 15m", "signed in 1h ago"] {
        assert!(told.contains(words), "{told}");
    }
}
