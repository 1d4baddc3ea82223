//! `store backup` and `store restore`.

use std::{
    fs,
    os::unix::fs::{MetadataExt, symlink},
};

use super::{DATABASE, files, folder, format_1, login, number_in, refresh, run_on};
use crate::harness::Folder;

async fn refusal(folder: &Folder, action: &str, file: &str) -> String {
    let output = folder.run(&["store", action, file]).await;
    assert_eq!(output.code, Some(1), "{file}: {output:?}");
    output.stderr
}

fn mode(folder: &Folder, file: &str) -> u32 {
    folder.path(file).metadata().unwrap().mode() & 0o777
}

#[tokio::test]
async fn a_backup_under_load_is_restored_over_a_crashed_database_but_not_under_a_gateway() {
    let gateway = folder("").start().await;
    let (folder, before) = (gateway.folder.clone(), login(&gateway, "ann").await);
    let load = async {
        for _ in 0..30 {
            login(&gateway, "root").await;
        }
    };
    tokio::join!(folder.run(&["store", "backup", "backups/one?.db"]), load).0.ok();
    assert_eq!((files(&folder, "backups"), mode(&folder, "backups/one?.db")), (vec!["one?.db".into()], 0o600));

    assert!(refusal(&folder, "restore", "backups/one?.db").await.contains("is in use by a gateway"));
    let after = login(&gateway, "bob").await;
    gateway.kill().await;
    folder.run(&["store", "restore", "backups/one?.db"]).await.ok();
    assert_eq!((files(&folder, "data"), mode(&folder, DATABASE)), (vec!["doorkeeper.db".into()], 0o600));
    let gateway = folder.start().await;
    refresh(&gateway, &before).await.expect(200);
    refresh(&gateway, &after).await.expect(401);

    fs::remove_file(folder.path(DATABASE)).unwrap();
    assert!(refusal(&folder, "restore", "backups/one?.db").await.contains("is in use by a gateway"));
}

#[tokio::test]
async fn a_backup_overwrites_nothing_and_creates_no_database() {
    let folder = folder("");
    assert!(refusal(&folder, "backup", "copy.db").await.contains("/data/doorkeeper.db: does not exist"));
    assert_eq!(files(&folder, ""), ["config"]);

    for (content, cause) in [("", "no tables of doorkeeper"), ("Just some text, and no database.", "not a database")] {
        folder.write(DATABASE, content);
        assert!(refusal(&folder, "backup", "copy.db").await.contains(cause));
        assert_eq!(files(&folder, ""), ["config", "data"]);
    }

    fs::remove_file(folder.path(DATABASE)).unwrap();
    folder.start().await.stop().await;
    folder.write("copy.db", "an earlier backup");
    for taken in ["copy.db", DATABASE] {
        assert!(refusal(&folder, "backup", taken).await.contains("overwrites nothing"));
    }
    for reserved in ["data/doorkeeper.db-wal", "data/../data/doorkeeper.db-wal", "other.db-journal"] {
        assert!(refusal(&folder, "backup", reserved).await.contains("that SQLite keeps beside a database"));
    }
    assert_eq!(folder.read("copy.db"), "an earlier backup");

    folder.write("config/local.yml", "tokenStore: in-memory");
    for action in ["backup", "restore"] {
        assert!(refusal(&folder, action, "other.db").await.contains("is for SQLite"));
    }
}

#[tokio::test]
async fn a_restore_of_anything_but_a_whole_backup_changes_nothing() {
    let folder = folder("").start().await.stop().await;
    let whole = fs::read(folder.path(DATABASE)).unwrap();
    let mut holed = whole.clone();
    holed[8192..12288].fill(0);
    for (name, content) in
        [("empty", &[][..]), ("text", &[b'a'; 600]), ("half", &whole[..whole.len() / 2]), ("holed", &holed)]
    {
        folder.write(name, content);
    }
    for (name, change) in [
        ("newer", "UPDATE auth_state SET format = 3"),
        ("partial", "DROP TABLE auth_factors"),
        ("foreign", "ALTER TABLE auth_state RENAME TO other_state"),
    ] {
        folder.write(name, &whole);
        run_on(&folder.path(name), change).await;
    }
    for (name, cause) in [
        ("missing", "No such file"),
        ("config", "cannot be copied"),
        ("empty", "no tables of doorkeeper"),
        ("text", "not a database"),
        ("half", "malformed"),
        ("holed", "damaged"),
        ("newer", "format 3, written by a newer doorkeeper"),
        ("partial", "auth_factors"),
        ("foreign", "sqlite.tablePrefix"),
        (DATABASE, "the database itself"),
    ] {
        let message = refusal(&folder, "restore", name).await;
        assert!(message.contains(name) && message.contains(cause), "{message}");
        assert!(files(&folder, "data") == ["doorkeeper.db"] && fs::read(folder.path(DATABASE)).unwrap() == whole);
    }
}

#[tokio::test]
async fn a_plain_copy_with_its_log_is_restored_over_a_damaged_file_behind_a_symlink() {
    let gateway = folder("").start().await;
    let ann = login(&gateway, "ann").await;
    let crashed = gateway.kill().await;

    let folder = folder("sqlite: {path: link.db}");
    folder.write(DATABASE, "This was a database once.");
    folder.write("data/doorkeeper.db-wal", "And this was its log.");
    symlink(DATABASE, folder.path("link.db")).unwrap();
    folder.run(&["store", "restore", crashed.path(DATABASE).to_str().unwrap()]).await.ok();
    assert!(folder.path("link.db").is_symlink() && files(&folder, "data") == ["doorkeeper.db"]);
    refresh(&folder.start().await, &ann).await.expect(200);
}

/// So a backup before an upgrade, and the way back, work with the newer binary too.
#[tokio::test]
async fn a_backup_of_format_1_is_restored_and_backed_up_as_it_is() {
    let folder = folder("");
    folder.run(&["store", "restore", format_1("sqlite.db").to_str().unwrap()]).await.ok();
    folder.run(&["store", "backup", "copy.db"]).await.ok();
    for file in [DATABASE, "copy.db"] {
        assert_eq!(number_in(&folder.path(file), "SELECT format FROM auth_state").await, 1);
    }
    assert!(folder.run(&["users", "list"]).await.ok().contains("promoted@example.test"));
}
