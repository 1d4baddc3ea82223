//! The link that makes the first admin. It does not depend on a certificate, so these gateways get none.

use std::process::Stdio;

use serde_json::json;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

use super::{flags::without_authority, site::now};
use crate::{
    browsers::{Jar, chromium::Chromium},
    harness::{Folder, Gateway, Reply, free_port, in_time, wait_until},
    redis_setups::stores,
};

pub const LINK_FILE: &str = "data/first-admin-link.txt";
pub const LINK_PAGE: &str = "/auth/signin/link";
pub const NEW_PASSWORD: &str = "staple of another horse";
const NO_ACME: &str = "publicUrl: http://localhost\nroutes: [{ upstream: whoami }]\n";

pub fn token_in(link: &str) -> String {
    link.trim().split_once("?token=").unwrap().1.into()
}

fn folder(settings: &str) -> Folder {
    with_acme(&plain_folder(settings))
}

fn plain_folder(settings: &str) -> Folder {
    let folder = Folder::empty();
    folder.write("config/default.yml", format!("{NO_ACME}{settings}"));
    folder
}

fn with_acme(folder: &Folder) -> Folder {
    without_authority(folder.clone()).env("DOORKEEPER__TLS__ACME__ACCEPT_TERMS", "true")
}

fn token_of(gateway: &Gateway) -> String {
    token_in(&gateway.folder.read(LINK_FILE))
}

async fn status_of(gateway: &Gateway, token: &str) -> u16 {
    Jar::at(gateway.address).open(&format!("{LINK_PAGE}?token={token}")).await.status
}

async fn submit(gateway: &Gateway, token: &str, login: &str, password: &str) -> Reply {
    Jar::at(gateway.address).submit(LINK_PAGE, &[("token", token), ("login", login), ("password", password)]).await
}

async fn add_ann(folder: &Folder) {
    folder.run_with_input(&["users", "add", "ann", "--password-stdin"], NEW_PASSWORD).await.ok();
}

async fn remove_ann(gateway: &Gateway) {
    let sign_in = || gateway.post("/auth/login").json(json!({ "login": "ann", "password": NEW_PASSWORD }));
    sign_in().await.expect(200);
    gateway.folder.run(&["users", "remove", "ann"]).await.ok();
    wait_until("the user is gone", async || sign_in().await.status == 401).await;
}

#[tokio::test]
async fn each_start_replaces_the_link_which_lasts_an_hour() {
    let first = folder("").start().await;
    let killed = token_of(&first);
    let second = first.kill().await.start().await;
    let replaced = token_of(&second);
    assert_eq!((status_of(&second, &killed).await, status_of(&second, &replaced).await), (410, 200));

    let third = second.folder.start().await;
    let folder = second.stop().await;
    assert_eq!((status_of(&third, &replaced).await, status_of(&third, &token_of(&third)).await), (410, 200));

    let store = stores(&format!("sqlite: {{ path: {:?} }}", folder.path("data/doorkeeper.db"))).accounts;
    let page = doorkeeper::store::Cursor { after: "", limit: 10 };
    let links = store.links("first-admin", page, now()).await.unwrap().items;
    assert_eq!(Vec::from_iter(links.iter().map(|link| link.expires_at - link.created_at)), [3600]);
    assert!(!third.stop().await.path(LINK_FILE).exists());
}

#[tokio::test]
async fn the_link_dies_with_the_first_user_and_stays_dead_when_that_user_is_removed() {
    let gateway = folder("").start().await;
    let token = token_of(&gateway);
    add_ann(&gateway.folder).await;
    wait_until("the file is gone", async || !gateway.folder.path(LINK_FILE).exists()).await;
    submit(&gateway, &token, "eve", NEW_PASSWORD).await.expect(410);
    remove_ann(&gateway).await;
    submit(&gateway, &token, "eve", NEW_PASSWORD).await.expect(410);
}

#[tokio::test]
async fn a_user_who_was_added_between_two_starts_ends_the_link_for_good() {
    for next_start in [with_acme, Folder::clone] {
        let folder = plain_folder("");
        let gateway = with_acme(&folder).start().await;
        let token = token_of(&gateway);
        gateway.kill().await;
        add_ann(&folder).await;
        let gateway = next_start(&folder).start().await;
        assert!(!folder.path(LINK_FILE).exists());
        remove_ann(&gateway).await;
        submit(&gateway, &token, "eve", NEW_PASSWORD).await.expect(410);
    }
}

#[tokio::test]
async fn there_is_no_link_beside_a_user_a_provider_or_an_issuer() {
    let service = format!("http://127.0.0.1:{}", free_port());
    for folder in [
        with_acme(&Folder::with(NO_ACME)),
        folder(&format!("providers: [{{ name: crm, hook: {{ url: '{service}/check', secretFile: secret }} }}]")),
        folder(&format!("issuers: {{ ci: {{ issuer: ci, audience: app, jwksUrl: '{service}/keys' }} }}")),
    ] {
        folder.write("secret", "s".repeat(44));
        let gateway = folder.start().await;
        wait_until("the gateway greets", async || gateway.stdout().contains("doorkeeper is at")).await;
        assert!(!folder.path(LINK_FILE).exists() && !gateway.stdout().contains("first admin"), "{}", gateway.stdout());
    }
}

#[tokio::test]
async fn a_refused_login_or_password_keeps_the_form_and_the_link() {
    let gateway = folder("auth: { admin: { role: owner }, passwords: { refuseCommon: true } }").start().await;
    let token = token_of(&gateway);
    for (login, password, field) in [
        ("ada", "short", "password"),
        ("ada", "password1234", "password"),
        ("a\u{7}da", NEW_PASSWORD, "login"),
        (&"a".repeat(400), NEW_PASSWORD, "login"),
    ] {
        let page = submit(&gateway, &token, login, password).await.expect(400).text();
        let marked = page.split("<input").find(|input| input.contains("aria-invalid="));
        assert!(marked.is_some_and(|input| input.contains(&format!(r#"id="{field}""#))), "{page}");
        assert!(page.contains(&format!(r#"value="{login}""#)) && page.contains(&token), "{page}");
    }
    submit(&gateway, &token, " ada ", NEW_PASSWORD).await.expect(303);
    let added = gateway.logged("the first admin's link").await;
    assert!(added["login"] == "ada" && added["roles"].to_string().contains("owner"), "{added}");
}

#[tokio::test]
async fn of_two_who_use_the_link_at_once_only_one_becomes_a_user() {
    let gateway = folder("").start().await;
    let token = token_of(&gateway);
    let (ada, eve) =
        tokio::join!(submit(&gateway, &token, "ada", NEW_PASSWORD), submit(&gateway, &token, "eve", NEW_PASSWORD));
    assert_eq!((ada.status.min(eve.status), ada.status.max(eve.status)), (303, 410));
}

#[tokio::test]
#[ignore = "needs script"]
async fn on_a_terminal_the_link_is_shown_and_no_file_is_written() {
    let folder = folder("");
    let mut script = folder.program("script");
    script.args(["-qec", "exec \"$PROGRAM\"", "/dev/null"]).env("PROGRAM", env!("CARGO_BIN_EXE_doorkeeper"));
    let mut child = script.stdin(Stdio::piped()).spawn().unwrap();
    let (mut keys, mut screen) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    let link = loop {
        let line = in_time("the link", screen.next_line()).await.unwrap().expect("a link");
        if line.contains("?token=") {
            break line;
        }
    };
    assert!(link.trim().starts_with(&format!("http://localhost{LINK_PAGE}?token=")), "{link}");
    assert!(!folder.path(LINK_FILE).exists());
    keys.write_all(b"\x03").await.unwrap();
    assert!(in_time("the gateway to end", child.wait()).await.unwrap().success());
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn the_page_is_accessible_and_leads_into_the_site() {
    let (chromium, port) = (Chromium::start(), free_port());
    let origin = format!("http://localhost:{port}");
    let folder = folder("").env("DOORKEEPER__PORT", &port.to_string()).env("DOORKEEPER__PUBLIC_URL", &origin);
    let gateway = folder.start().await;
    let window = chromium.window_with("operator", json!({})).await;
    assert_eq!(window.open(gateway.folder.read(LINK_FILE).trim()).await, 200);
    assert_eq!((window.text("h1").await, window.faults().await), ("Set up doorkeeper".into(), vec![]));

    window.run("document.getElementById('login').value = 'a'.repeat(400)").await;
    window.reach("#password").await;
    window.enter(&[NEW_PASSWORD]).await;
    window.wait_for("#login[aria-invalid][aria-describedby=fault]:focus + #fault").await;
    assert_eq!(window.faults().await, [""; 0]);

    window.ask(json!(["key", "Control+A"])).await;
    window.ask(json!(["type", "ada"])).await;
    window.reach("#password").await;
    window.enter(&[NEW_PASSWORD]).await;
    assert!(window.text("pre").await.contains("x-user-id"));
    assert!(window.text("body").await.contains("ada"));
}
