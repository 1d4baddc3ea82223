//! Guards that only seem to be in force, and who reports them.

use rustix::process::Signal;

use super::{check::without_users, report};
use crate::{
    harness::{Backend, Folder, wait_until},
    operating::settings::examples_in_the_docs,
};

const GUARDED: &str = "auth: { admin: { maxAge: 15m }, passwords: { refuseCommon: true } }";

async fn warnings(folder: &Folder) -> Vec<String> {
    let report = report(folder, &[]).await;
    assert_eq!(report["errors"], serde_json::json!([]));
    let line = |problem: &serde_json::Value| {
        [&problem["place"], &problem["message"]].map(|text| text.as_str().unwrap()).join(": ")
    };
    report["warnings"].as_array().unwrap().iter().map(line).collect()
}

#[tokio::test]
async fn a_guard_that_does_not_reach_what_it_seems_to_draws_a_warning_that_names_the_fix() {
    for (risky, named, safe) in [
        (
            "routes: [{ path: /auth/admin, secondFactor: true, upstream: whoami }]",
            &["routes[0].path", "/auth/admin/", "`auth.admin`"][..],
            "routes: [{ path: /admin, secondFactor: true, upstream: whoami }]",
        ),
        (
            "routes: [{ path: /auth/admin/users, roles: hr }]",
            &["routes[0].path", "`auth.admin`"],
            "auth: { prefix: /door }, routes: [{ path: /auth/admin/users, roles: hr }]",
        ),
        (
            "routes: [{ secondFactor: true, upstream: whoami }]",
            &["routes[0].secondFactor", "`auth.admin.secondFactor`"],
            "auth: { admin: { secondFactor: false } }, routes: [{ secondFactor: true, upstream: whoami }]",
        ),
        (
            "routes: [{ path: /admin, roles: [admin] }, { host: app.test }]",
            &["routes[0] (/admin)", "routes[1] (app.test/)"],
            "routes: [{ path: /admin, roles: [admin] }, { host: app.test }, { host: app.test, path: /admin, roles: admin }]",
        ),
        (
            "routes: [{ methods: DELETE, roles: admin, upstream: whoami }, { host: app.test }]",
            &["routes[0] (DELETE /)", "routes[1] (app.test/)"],
            "routes: [{ roles: admin }, { host: app.test, access: public }]",
        ),
        (
            "routes: [{ host: '*.a.test', path: /admin, roles: admin, upstream: whoami }, { host: b.a.test, upstream: whoami }]",
            &["routes[0] (*.a.test/admin)", "routes[1] (b.a.test/)"],
            "routes: [{ host: '*.a.test', path: /admin, roles: admin, upstream: whoami }, { host: b.a.test, upstream: 'http://b' }]",
        ),
        (
            "routes: [{ path: /find, rateLimit: { requests: 1 }, upstream: whoami }, { host: app.test, upstream: whoami }]",
            &["routes[0] (/find)", "routes[1] (app.test/)"],
            "routes: [{ path: /find, rateLimit: { requests: 1 }, upstream: whoami }, { host: app.test, upstream: 'http://b' }]",
        ),
        (
            "routes: [{ pattern: '/a/[id]/b', roles: a }]",
            &["routes[0].pattern", "[id]"],
            "routes: [{ pattern: /a/*/$b }]",
        ),
        ("routes: [{ pattern: /a/$id }]", &["routes[0].pattern", "$id"], "routes: [{ path: /a/$metadata }]"),
        ("routes: [{ path: /a/<id>, roles: a }]", &["routes[0].path", "`pattern`"], "routes: [{ path: '/a/b(1)' }]"),
        (
            "routes: [{ access: public }, { pattern: /admin/*, roles: a }]",
            &["routes[1].pattern", "/admin/ itself", "routes[0] (/)"],
            "routes: [{ access: public }, { pattern: /admin/*, roles: a }, { path: /admin, exact: true }]",
        ),
        ("routes: [{ roles: }]", &["routes[0].roles", "no value"], "routes: [{ roles: [] }]"),
        ("routes: [{ secondFactor: }]", &["routes[0].secondFactor", "no value"], "routes: [{ secondFactor: false }]"),
        (
            "routes: [{ forwardToken: true, upstream: whoami }]",
            &["routes[0].forwardToken", "`assertion`", "`auth.admin.forwardedTokens"],
            "auth: { admin: { forwardedTokens: false } }, routes: [{ forwardToken: true, upstream: whoami }]",
        ),
    ] {
        let found = warnings(&without_users(&format!("{{ {risky} }}"))).await;
        assert!(found.len() == 1 && named.iter().all(|name| found[0].contains(name)), "{risky}: {found:?}");
        assert_eq!(warnings(&without_users(&format!("{{ {safe} }}"))).await, [""; 0], "{safe}");
    }
}

#[tokio::test]
async fn only_a_gateway_that_others_can_reach_is_warned_of_the_guards_that_are_off_by_default() {
    let check = async |settings: &str| warnings(&without_users(settings).env("DOORKEEPER__HOST", "")).await.concat();
    for reachable in
        ["host: 0.0.0.0", "host: '::1'\npublicUrl: https://a.test", "host: localhost\ntrustedProxies: 10.0.0.1"]
    {
        let found = check(reachable).await;
        assert!(found.contains("auth.admin.maxAge") && found.contains("auth.passwords.refuseCommon"), "{found}");
        assert_eq!(check(&format!("{reachable}\n{GUARDED}")).await, "");
    }
    assert_eq!(check("host: 127.0.0.1").await, "");
}

#[tokio::test]
async fn a_passphrase_for_a_key_that_is_not_encrypted_draws_a_warning_until_the_key_is_rotated() {
    let folder = Folder::empty();
    folder.run(&["keys", "generate", "--algorithm", "EdDSA"]).await.ok();
    let folder = folder.env("DOORKEEPER_KEY_PASSPHRASE", "a passphrase");
    assert!(warnings(&folder).await.concat().contains("is not encrypted"));
    folder.run(&["keys", "rotate"]).await.ok();
    assert_eq!(warnings(&folder).await, [""; 0]);
}

#[tokio::test]
async fn a_display_name_in_a_header_that_applications_rely_on_draws_a_warning_whose_fix_ends_it() {
    for (preset, headers, fix) in [
        ("oauth2-proxy", "", "login: X-Forwarded-Preferred-Username"),
        ("oauth2-proxy", "login: X-Login", "login: X-Forwarded-Preferred-Username"),
        ("authelia", "displayName: X-WEBAUTH-USER", "login: X-Webauth-User"),
        ("", "displayName: Remote-User", "login: Remote-User"),
        ("", "displayName: X-Auth-Request-Email", "email: X-Auth-Request-Email"),
    ] {
        let found = async |headers: &str| {
            warnings(&without_users(&format!("identity:\n  preset: {preset}\n  headers: {{ {headers} }}"))).await
        };
        let fix = format!("{fix}, displayName: X-User-Display-Name");
        assert!(matches!(&found(headers).await[..], [only] if only.contains(&fix)), "{preset} {headers}");
        assert_eq!(found(&fix).await, [""; 0]);
    }
    assert_eq!(warnings(&without_users("identity: { preset: authelia }")).await, [""; 0]);
    Folder::with("identity: { preset: oauth2-proxy }")
        .start()
        .await
        .logged("login: X-Forwarded-Preferred-Username")
        .await;
}

#[tokio::test]
async fn the_manuals_example_for_oauth2_proxy_sends_the_login_and_draws_no_warning() {
    let (_, example) =
        examples_in_the_docs().into_iter().find(|(_, text)| text.contains("preset: oauth2-proxy")).unwrap();
    assert_eq!(warnings(&without_users(&example)).await, [""; 0]);
    let backend = Backend::start().await;
    let folder = Folder::with(&format!("{example}routes: [{{ upstream: '{}' }}]", backend.url()));
    folder.write("config/users.json", folder.read("config/users.json").replace("\"Ann\"", "\"admin\""));
    let gateway = folder.start().await;
    gateway.get("/").bearer(&gateway.session_token("ann").await).await.expect(200);
    assert_eq!(backend.last().header("x-forwarded-preferred-username"), Some("ann"));
}

#[tokio::test]
async fn weak_hashes_in_the_users_file_draw_a_warning_that_names_their_users() {
    let folder = Folder::with("");
    let users = serde_json::json!({
        "ann": {"uid": 1, "secret": "$apr1$ab$fGW6NJ7kMZj/0UCz7DMr/."},
        "bob": {"uid": 2, "secret": "{SHA}I7dElEdfX4dJgLdnbVEeI9iG2mQ="},
        "cy": {"uid": 3, "secret": "$5$TCD9J9OEt7CeflrS$YeEO9hC1skHR/RaIk1iuTusWpf.w/il.C2q7cEjhIQ3"},
    });
    folder.write("config/users.json", users.to_string());
    let found = warnings(&folder).await.concat();
    assert!(found.contains("old MD5 and SHA-1 hashes") && found.contains(r#": "ann", "bob". "#), "{found}");
}

#[tokio::test]
async fn an_admin_host_must_be_a_host_name() {
    let folder = |hosts| without_users(&format!("auth: {{ admin: {{ hosts: [{hosts}] }} }}"));
    folder("Admin.test, '*.bücher.test', 10.0.0.1").run(&["check", "--strict"]).await.ok();
    for host in ["'https://admin.test'", "'admin.test:8443'", "admin.test/x", "''"] {
        assert_eq!(report(&folder(host), &[]).await["errors"][0]["key"], "auth.admin.hosts[0]", "{host}");
        assert!(folder(host).refusal_to_start().await.contains("auth.admin.hosts[0]"));
    }
}

#[tokio::test]
async fn an_admin_role_that_no_user_can_have_is_an_error() {
    let folder = without_users("auth: { admin: { role: 'admin ' } }");
    assert_eq!(report(&folder, &[]).await["errors"][0]["key"], "auth.admin.role");
}

#[tokio::test]
async fn a_start_and_a_reload_log_the_warnings_of_check() {
    let settings = "feathers: { refreshTokenTtl: 1d }\nroutes: [{ path: /admin, roles: admin }, { host: app.test }]";
    let gateway = Folder::with(settings).start().await;
    let count = |warning: &str| gateway.log().matches(&serde_json::json!(warning).to_string()).count();
    let at_start = warnings(&gateway.folder).await;
    assert!(at_start.len() == 3 && at_start.iter().all(|warning| count(warning) == 1), "{at_start:?}");

    let change = |folder: &Folder| {
        folder.write(
            "config/users.json",
            folder.read("config/users.json").replace("\"uid\": \"u-bob\"", "\"uid\": \"u-bob\", \"active\": false"),
        );
    };
    gateway.reloaded_after(change).await;
    let now = warnings(&gateway.folder).await;
    assert!(now.len() == 4 && now.iter().all(|warning| count(warning) == 1), "only the new one is added: {now:?}");
    gateway.signal(Signal::HUP);
    wait_until("SIGHUP repeats them", async || now.iter().all(|warning| count(warning) == 2)).await;
}

#[tokio::test]
async fn a_start_warns_at_any_level_of_the_log() {
    let folder = Folder::with("log: { level: error }\nfeathers: { refreshTokenTtl: 1d }");
    let log = std::fs::File::create(folder.path("log")).unwrap();
    let _gateway = folder.command(&[]).stderr(log).spawn().unwrap();
    wait_until("it warns", async || folder.read("log").contains("feathers.refreshTokenTtl")).await;
}

#[tokio::test]
async fn the_shipped_settings_draw_no_warning() {
    let read = |file: &str| std::fs::read_to_string(format!("{}/{file}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let in_config_map = read("deploy/kubernetes/settings.yml").split_once("default.yml: |\n").unwrap().1.to_owned();
    let files = [
        "config/default.yml",
        "deploy/forward-auth/doorkeeper.yml",
        "deploy/compose/config/default.yml",
        "deploy/systemd/default.yml",
    ];
    let layers = files.map(|file| (read(file), String::new())).into_iter();
    for (default, over) in
        layers.chain([(in_config_map, String::new()), (read(files[0]), read("config/production.yml"))])
    {
        let folder = without_users(&default).env("DOORKEEPER__HOST", "");
        folder.write("config/local.yml", &over);
        // Some lack their keys or their store's URL here, which are errors.
        assert_eq!(report(&folder, &[]).await["warnings"], serde_json::json!([]), "{default}{over}");
    }
}
