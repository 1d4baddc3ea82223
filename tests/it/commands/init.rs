//! `doorkeeper init`.

use std::{os::unix::fs::PermissionsExt, process::Stdio};

use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::contents;
use crate::harness::{Backend, Folder, PASSWORD, in_time};

async fn assert_protects(folder: &Folder, args: &[&str], backend: &Backend, login: &str, password: &str) {
    folder.run(&[&["check", "--strict"], args].concat()).await.ok();
    let gateway = folder.start_with(args).await;
    gateway.get("/").await.expect(401);
    let token = gateway.post("/token/login").form(&[("login", login), ("password", password)]).await.expect(200).text();
    gateway.get("/").bearer(&gateway.renew(&token).await.text()).await.expect(200);
    assert_eq!(backend.last().header("x-user-roles"), Some("admin"));
}

fn shown_password(printed: &str) -> &str {
    printed.split("  password: ").nth(1).expect(printed).lines().next().unwrap().trim()
}

#[tokio::test]
async fn flags_give_a_gateway_that_protects_the_service() {
    let (folder, backend) = (Folder::empty(), Backend::start().await);
    let output = folder.run(&["init", "--yes", "--upstream", &backend.url()]).await;
    assert!(!output.stderr.contains(shown_password(&output.stdout)));
    assert!(folder.read("config/default.yml").starts_with("# yaml-language-server: $schema=./settings.schema.json"));
    assert_eq!(folder.read("config/settings.schema.json"), folder.run(&["schema", "settings"]).await.ok());
    assert_protects(&folder, &[], &backend, "admin", shown_password(&output.stdout)).await;

    for config in ["a folder #2", "one/file.json"] {
        let args = ["init", "-y", "--config", config, "--upstream", &backend.url(), "--admin=ann", "--password-stdin"];
        assert!(!folder.run_with_input(&args, PASSWORD).await.ok().contains(PASSWORD));
        assert_protects(&folder, &["--config", config], &backend, "ann", PASSWORD).await;
    }
}

#[tokio::test]
async fn it_makes_what_is_missing_and_overwrites_nothing() {
    let folder = Folder::empty();
    folder.write("config/local.yml", "routes: [{ upstream: whoami }]");
    folder.run(&["init", "--yes"]).await.ok();
    assert!(folder.path("keys/private.pem").exists() && !folder.path("config/default.yml").exists());
    assert!(folder.read("config/users.json").contains("admin"));

    let before = contents(&folder);
    assert!(!folder.run(&["init", "--yes", "--admin", "other"]).await.ok().contains("password:"));
    let output = folder.run(&["init", "--yes", "--port", "1"]).await;
    assert!(output.code == Some(1) && output.stderr.contains("config/local.yml: exists"), "{output:?}");
    assert_eq!(contents(&folder), before);
}

#[tokio::test]
async fn a_bad_answer_is_named_and_leaves_nothing_behind() {
    for (args, named) in [
        (&["--yes", "--upstream", "localhost:3000"][..], "--upstream"),
        (&["--yes", "--public-url", "https://a.test/path"], "--public-url"),
        (&["--yes", "--store", "postgres", "--store-url", "mysql://db"], "--store-url"),
        (&["--yes", "--admin", " "], "--admin"),
        (&["--yes", "--password-stdin"], "8 characters"),
        (&[], "--yes"),
    ] {
        let folder = Folder::empty();
        let output = folder.run_with_input(&[&["init"], args].concat(), "short").await;
        assert!(output.code == Some(1) && output.stderr.contains(named) && contents(&folder).is_empty(), "{output:?}");
    }
}

#[tokio::test]
async fn settings_with_the_url_of_a_store_are_for_their_owner_alone() {
    let folder = Folder::empty();
    folder.run(&["init", "--yes", "--store", "redis", "--store-url", "redis://:it's%23@cache.test"]).await.ok();
    assert_eq!(folder.path("config/default.yml").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    folder.run(&["check", "--strict"]).await.ok();
}

#[tokio::test]
#[ignore = "needs script, from util-linux"]
async fn on_a_terminal_it_asks_and_asks_again_after_a_bad_answer() {
    let (folder, backend) = (Folder::empty(), Backend::start().await);
    let mut script = folder.program("script");
    script.args(["-qec", "\"$PROGRAM\" init", "/dev/null"]).env("PROGRAM", env!("CARGO_BIN_EXE_doorkeeper"));
    let mut child = script.env("TERM", "xterm").stdin(Stdio::piped()).spawn().unwrap();
    let (mut keys, mut screen, mut shown) = (child.stdin.take().unwrap(), child.stdout.take().unwrap(), Vec::new());
    for (prompt, typed) in [
        ("service to protect", "nonsense"),
        ("expected a URL", &backend.url()),
        ("address to listen on", ""),
        ("The port", "8123"),
        ("browsers reach it", ""),
        ("keep sessions", ""),
        ("first admin", "ann"),
        ("A password", ""),
    ] {
        while !String::from_utf8_lossy(&shown).contains(prompt) {
            assert!(in_time(prompt, screen.read_buf(&mut shown)).await.unwrap() > 0, "{}", shown.escape_ascii());
        }
        keys.write_all(format!("{typed}\n").as_bytes()).await.unwrap();
    }
    // A terminal drops what was typed just before it stops echoing.
    let press_enter = async {
        loop {
            tokio::time::sleep(std::time::Duration::from_millis(200)).await;
            let _ = keys.write_all(b"\n").await;
        }
    };
    tokio::select! {
        read = in_time("init to end", screen.read_to_end(&mut shown)) => drop(read),
        () = press_enter => {}
    }
    assert!(child.wait().await.unwrap().success() && folder.read("config/default.yml").contains("port: 8123"));
    assert_protects(&folder, &[], &backend, "ann", shown_password(&String::from_utf8_lossy(&shown))).await;
}
