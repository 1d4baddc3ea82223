//! New settings, users and keys, without a restart.

use std::os::unix::fs::symlink;

use rustix::process::Signal;

use crate::harness::{Backend, Folder, Gateway, Load, PASSWORD, Raw, wait_until};

fn marked(backend: &Backend, mark: usize) -> String {
    format!("routes: [{{ upstream: {}, responseHeaders: {{ X-Mark: '{mark}' }} }}]", backend.url())
}

async fn shows_mark(gateway: &Gateway, mark: usize) {
    wait_until("the new route serves", async || gateway.get("/").await.header("x-mark") == Some(&mark.to_string()))
        .await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn fifty_reloads_under_load_lose_no_request_and_no_connection() {
    let backends = [Backend::start().await, Backend::start().await];
    let gateway = Gateway::start(&marked(&backends[0], 0)).await;
    let load = Load::start(gateway.address, &gateway.session_token("ann").await);
    for mark in 1..=50 {
        load.wait_for(16).await;
        gateway.folder.write("config/default.yml", marked(&backends[mark / 2 % 2], mark));
        gateway.signal(Signal::HUP);
        shows_mark(&gateway, mark).await;
    }
    assert_eq!(load.stop().await, Vec::<String>::new());
    assert!(backends.iter().all(|backend| backend.count() > 100));
}

#[tokio::test]
async fn sighup_reloads_and_keeps_the_connections_to_an_unchanged_upstream() {
    let backend = Backend::start().await;
    let gateway = Gateway::start(&marked(&backend, 0)).await;
    let request = format!("GET / HTTP/1.1\nHost: a\nAuthorization: Bearer {}\n\n", gateway.session_token("ann").await);
    let mut client = Raw::sent(gateway.address, &request).await;
    assert_eq!(client.status().await, 200);
    gateway.reloaded_after(|_| gateway.signal(Signal::HUP)).await;
    client.send(&request).await;
    assert_eq!((client.status().await, backend.connections()), (200, 1));
}

#[tokio::test]
async fn a_broken_file_leaves_the_old_settings_and_the_log_says_why() {
    let backend = Backend::start().await;
    let gateway = Gateway::start(&marked(&backend, 0)).await;
    let (token, users) = (gateway.session_token("ann").await, gateway.folder.read("config/users.json"));
    for (file, content, reason) in [
        ("config/default.yml", "routes: [{ upstrem: x }]", "upstream"),
        ("config/default.yml", "routes: [{ path: /a }, { path: /a }]", "ties with"),
        ("config/users.json", "{ \"ann\": ", "users.json"),
        ("keys/private.pem", "not a key", "private.pem"),
    ] {
        let good = gateway.folder.read(file);
        gateway.folder.write(file, content);
        let is_the_reason = |line: &str| line.contains("the old settings stay") && line.contains(reason);
        wait_until("the reload is refused", async || gateway.log().lines().any(is_the_reason)).await;
        assert_eq!(gateway.get("/").bearer(&token).await.expect(200).header("x-mark"), Some("0"));
        assert_eq!(gateway.metric("doorkeeper_last_reload_failed").await, 1.0);
        gateway.reloaded_after(|folder| folder.write(file, good)).await;
    }

    // A typo in a route does not keep a removed user in.
    gateway.folder.write("config/default.yml", "routes: 7");
    gateway.folder.write("config/users.json", users.replace("ann", "eve"));
    wait_until("the user is out", async || gateway.get("/").bearer(&token).await.status == 401).await;
}

#[tokio::test]
async fn a_swapped_symbolic_link_is_seen() {
    // The way Kubernetes updates a mounted ConfigMap.
    let (backend, folder) = (Backend::start().await, Folder::with(""));
    folder.write("first/local.yml", marked(&backend, 1));
    folder.write("second/local.yml", marked(&backend, 2));
    symlink("first", folder.path("current")).unwrap();
    symlink("../current/local.yml", folder.path("config/local.yml")).unwrap();
    let gateway = folder.start().await;
    shows_mark(&gateway, 1).await;
    symlink("second", folder.path("next")).unwrap();
    std::fs::rename(folder.path("next"), folder.path("current")).unwrap();
    shows_mark(&gateway, 2).await;
}

#[tokio::test]
async fn a_setting_that_needs_a_restart_says_so_and_the_rest_is_applied() {
    let backend = Backend::start().await;
    let gateway = Gateway::start(&marked(&backend, 0)).await;
    gateway.folder.write("config/default.yml", format!("tokenStore: in-memory\n{}", marked(&backend, 1)));
    assert_eq!(gateway.logged("only after a restart").await["settings"], "tokenStore");
    shows_mark(&gateway, 1).await;
}

#[tokio::test]
async fn a_new_user_can_sign_in_and_new_keys_empty_the_cache() {
    let backend = Backend::start().await;
    let gateway = Gateway::start(&marked(&backend, 0)).await;
    let users = gateway.folder.read("config/users.json").replace("bob", "eve");
    gateway.reloaded_after(|folder| folder.write("config/users.json", users)).await;
    gateway.post("/token/login").form(&[("login", "eve"), ("password", PASSWORD)]).await.expect(200);

    let old = gateway.session_token("ann").await;
    gateway.get("/").bearer(&old).await.expect(200);
    let other = Folder::empty();
    other.run(&["keys", "generate", "--algorithm", "ES256"]).await.ok();
    for file in ["keys/public.pem", "keys/private.pem"] {
        gateway.folder.write(file, other.read(file));
    }
    wait_until("the old token is refused", async || gateway.get("/").bearer(&old).await.status == 401).await;
    gateway.logged("reloaded").await;
    wait_until("new tokens pass", async || {
        gateway.get("/").bearer(&gateway.session_token("ann").await).await.status == 200
    })
    .await;
}

#[tokio::test]
async fn a_broken_part_keeps_no_other_from_reloading() {
    let backend = Backend::start().await;
    let parts = ["config/users.json", "keys/private.pem", "config/default.yml", "logo.svg"];
    for (broken, content) in
        parts.into_iter().zip(["{ \"ann\": ", "not a key", "routes: [{ upstrem: x }]", "no picture"])
    {
        let folder = Folder::with(&marked(&backend, 0)).env("DOORKEEPER__PAGES__LOGO", "logo.svg");
        folder.write("logo.svg", "<svg xmlns='http://www.w3.org/2000/svg'/>");
        folder.run(&["keys", "generate", "--algorithm", "EdDSA"]).await.ok();
        let gateway = folder.start().await;
        let of_old_key = gateway.session_token("root").await;
        folder.run(&["keys", "rotate"]).await.ok();
        let kid = |token: &str| jsonwebtoken::decode_header(token).unwrap().kid;
        wait_until("the new key signs", async || kid(&gateway.session_token("ann").await) != kid(&of_old_key)).await;
        let (ann, bob) = (gateway.session_token("ann").await, gateway.session_token("bob").await);
        let is_refused = async |token: &str| gateway.get("/").bearer(token).await.status == 401;

        folder.write(broken, content);
        if broken != "keys/private.pem" {
            folder.run(&["keys", "retire"]).await.ok();
            wait_until("the retired key is refused", async || is_refused(&of_old_key).await).await;
        }
        if broken != "config/users.json" {
            folder.run(&["users", "disable", "bob"]).await.ok();
            wait_until("the command counts", async || is_refused(&bob).await).await;
            folder.write("config/users.json", folder.read("config/users.json").replace("u-ann", "u-eve"));
            wait_until("the edit counts", async || is_refused(&ann).await).await;
        }
        if parts[..2].contains(&broken) {
            folder.write("config/default.yml", marked(&backend, 1));
            shows_mark(&gateway, 1).await;
        }
        wait_until("the metric shows it", async || gateway.metric("doorkeeper_last_reload_failed").await == 1.0).await;
    }
}

#[tokio::test]
async fn a_new_secret_counts_beside_a_typo_in_a_route_but_a_secret_that_slipped_into_the_routes_is_not_dropped() {
    let settings = |secret: &str, route: &str| {
        format!("jwt: {{ secret: {} }}\nroutes: [{{ {route}: whoami }}]", secret.repeat(32))
    };
    let folder = Folder::with("");
    folder.run(&["keys", "generate", "--algorithm", "EdDSA"]).await.ok();
    folder.write("config/default.yml", settings("a", "upstream"));
    let gateway = folder.start().await;
    let token = gateway.session_token("ann").await;
    gateway.folder.write("config/default.yml", "routes:\n  - upstream: whoami\n    jwt: { secret: a }");
    assert_eq!(gateway.logged("routes[0].jwt").await["part"], "settings");
    gateway.get("/").bearer(&token).await.expect(200);

    gateway.folder.write("config/default.yml", settings("b", "upstrem"));
    wait_until("the old secret is refused", async || gateway.get("/").bearer(&token).await.status == 401).await;
    wait_until("the old route serves", async || {
        gateway.get("/").bearer(&gateway.session_token("ann").await).await.status == 200
    })
    .await;
}
