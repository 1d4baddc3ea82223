//! SQLite's file is whole whenever no process uses it.

use std::fs;

use futures_util::future::join_all;

use super::{DATABASE, files, folder, login, refresh};
use crate::harness::{Folder, PASSWORD};

#[track_caller]
fn assert_one_file(folder: &Folder) {
    assert_eq!(files(folder, "data"), ["doorkeeper.db"]);
}

#[tokio::test]
async fn after_a_clean_stop_a_copy_of_the_file_holds_everything() {
    let gateway = folder("").start().await;
    let ann = login(&gateway, "ann").await;
    let stopped = gateway.stop().await;
    assert_one_file(&stopped);

    let elsewhere = folder("");
    elsewhere.write(DATABASE, fs::read(stopped.path(DATABASE)).unwrap());
    refresh(&elsewhere.start().await, &ann).await.expect(200);
}

#[tokio::test]
async fn every_command_leaves_one_file_whether_it_succeeds_or_fails() {
    let folder = folder("").start().await.kill().await;
    for (line, code) in [
        ("users add cy@example.test --store --password-stdin", 0),
        ("users add cy@example.test --store --password-stdin", 1),
        ("users list", 0),
        ("users disable nobody", 1),
        ("sessions revoke --all", 0),
        ("api-keys create ann --name script", 0),
        ("explain GET / --as cy@example.test", 0),
        ("init --yes", 0),
        ("check", 0),
        ("check --connect", 0),
        ("store backup copy.db", 0),
        ("store restore copy.db", 0),
    ] {
        let output = folder.run_with_input(&line.split(' ').collect::<Vec<_>>(), PASSWORD).await;
        assert_eq!(
            (output.code, files(&folder, "data")),
            (Some(code), vec!["doorkeeper.db".into()]),
            "{line}: {output:?}"
        );
    }
    // This fails after the store is opened.
    folder.write("config/local.yml", "pages: {logo: missing.svg}");
    folder.refusal_to_start().await;
    assert_one_file(&folder);
}

#[tokio::test]
async fn gateways_and_commands_share_the_file_and_the_last_to_leave_makes_it_whole() {
    let folder = folder("");
    let (first, second) = tokio::join!(folder.start(), folder.start());
    let ann = login(&first, "ann").await;
    first.stop().await;
    let create = async |_| folder.run(&["api-keys", "create", "ann", "--name", "script"]).await.ok();
    let mut keys = join_all((0..3).map(create)).await;
    let ann = refresh(&second, &ann).await.expect(200).json();

    let third = folder.start().await;
    tokio::join!(second.stop(), third.stop());
    assert_one_file(&folder);
    keys.extend(join_all((0..4).map(create)).await);
    assert_one_file(&folder);

    let gateway = folder.start().await;
    refresh(&gateway, &ann).await.expect(200);
    for key in keys {
        gateway.get("/").bearer(key.trim()).await.expect(200);
    }
}

#[tokio::test]
async fn the_log_of_a_crash_is_not_applied_to_a_backup_that_was_copied_over_the_file() {
    let gateway = folder("").start().await;
    let before = login(&gateway, "ann").await;
    let folder = gateway.stop().await;
    let backup = fs::read(folder.path(DATABASE)).unwrap();
    let gateway = folder.start().await;
    let after = login(&gateway, "bob").await;
    gateway.kill().await;

    fs::write(folder.path(DATABASE), backup).unwrap();
    let gateway = folder.start().await;
    refresh(&gateway, &after).await.expect(401);
    refresh(&gateway, &before).await.expect(200);
    gateway.logged("doorkeeper.db-wal.stale").await;
}

#[tokio::test]
async fn whoever_creates_the_database_says_so_with_its_absolute_path() {
    let created = |folder: &Folder| {
        format!("created the database {}", folder.path("").canonicalize().unwrap().join(DATABASE).display())
    };
    let add = async |folder: &Folder, login| {
        folder.run_with_input(&["users", "add", login, "--store", "--password-stdin"], PASSWORD).await
    };
    let quiet = folder("log: {level: error}");
    let first = add(&quiet, "cy@example.test").await;
    assert!(first.stderr.contains(&created(&quiet)) && !first.stdout.contains("created the"), "{first:?}");
    let second = add(&quiet, "di@example.test").await;
    assert!(second.code == Some(0) && !second.stderr.contains("created the"), "{second:?}");

    let gateway = folder("").start().await;
    gateway.logged(&created(&gateway.folder)).await;
}
