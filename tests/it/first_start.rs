//! The README's first screen: one command, then the lines that it prints.

use crate::harness::{Backend, Folder, Gateway, Output, wait_until};

fn fresh_clone() -> Folder {
    let folder = Folder::empty().env("DOORKEEPER__HOST", "");
    folder.write("config/default.yml", include_str!("../../config/default.yml"));
    folder.write("config/production.yml", include_str!("../../config/production.yml"));
    folder
}

async fn greeting(gateway: &Gateway, last_words: &str) -> String {
    wait_until("the gateway has greeted", async || gateway.stdout().contains(last_words)).await;
    gateway.stdout()
}

async fn paste_printed_lines(gateway: &Gateway) -> String {
    let greeting = greeting(gateway, "Bearer $TOKEN").await;
    let script: Vec<_> = greeting.lines().filter(|line| line.contains("curl ")).collect();
    Output::of(&mut gateway.folder.program("sh"), &script.join("\n")).await.ok()
}

#[tokio::test]
#[ignore = "needs curl"]
async fn the_printed_lines_sign_in_and_come_back_from_whoami() {
    let gateway = fresh_clone().start().await;
    let seen: serde_json::Value = serde_json::from_str(&paste_printed_lines(&gateway).await).unwrap();
    assert_eq!(seen["headers"]["x-user-roles"], "admin");
    assert_eq!(seen["headers"]["x-user-display-name"], "admin");
    assert!(seen["headers"]["x-user-id"].as_str().is_some_and(|uid| !uid.is_empty()));
    assert!(seen["headers"]["authorization"].is_null());
    gateway.get("/").await.expect(401);
}

#[tokio::test]
#[ignore = "needs curl"]
async fn upstream_on_the_command_line_protects_that_service() {
    let backend = Backend::start().await;
    let gateway = fresh_clone().start_with(&["--upstream", &backend.url()]).await;
    gateway.get("/").await.expect(401);
    assert_eq!(backend.count(), 0);
    paste_printed_lines(&gateway).await;
    assert_eq!(backend.last().header("x-user-roles"), Some("admin"));
}

#[tokio::test]
async fn upstream_on_the_command_line_warns_of_the_rules_that_it_replaces() {
    const WARNING: &str = "since --upstream replaces them all";
    let gateway = Folder::with("routes: [{ upstream: whoami }]").start_with(&["--upstream", "whoami"]).await;
    assert!(!gateway.log().contains(WARNING));
    let rules = "routes: [{ path: /admin, roles: [admin], upstream: whoami }]";
    gateway.reloaded_after(|folder| folder.write("config/local.yml", rules)).await;
    assert!(gateway.logged(WARNING).await.to_string().contains("config/local.yml:1"));
}

#[tokio::test]
async fn the_first_password_is_shown_once_and_stays_good() {
    let gateway = fresh_clone().start().await;
    let first = greeting(&gateway, "Bearer $TOKEN").await;
    let password = first.lines().find_map(|line| line.trim().strip_prefix("password: ")).unwrap();
    assert!(password.len() >= 16 && !gateway.log().contains(password));

    let gateway = gateway.stop().await.start().await;
    gateway.post("/token/login").form(&[("login", "admin"), ("password", password)]).await.expect(200);
    assert!(!greeting(&gateway, "doorkeeper is at").await.contains("password"));
}

#[tokio::test]
async fn no_admin_is_made_on_an_address_that_others_can_reach() {
    let gateway = fresh_clone().env("DOORKEEPER_ENV", "production").start().await;
    assert!(gateway.address.ip().is_unspecified());
    assert!(!greeting(&gateway, "doorkeeper users add admin").await.contains("password:"));
}

#[tokio::test]
async fn a_port_in_use_stops_the_start_and_says_so() {
    let taken = Backend::start().await;
    let output = fresh_clone().run(&["--port", &taken.address.port().to_string()]).await;
    assert_eq!(output.code, Some(1));
    assert!(output.stderr.starts_with("error: --port") && output.stderr.contains("pick another port"), "{output:?}");
}
