//! A migration that is slow or killed, and a format that is too new.

use std::fs;

use sqlx::Connection;
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    process::Child,
};

use super::{DATABASE, files, folder, format_1, number_in, postgres_of_format_1, run_on, sqlite};
use crate::harness::{Folder, in_time, wait_until};

const FORMAT: &str = "SELECT format FROM auth_state";
const ROWS: &str = "SELECT (SELECT count(*) FROM auth_sessions) * 1000 + (SELECT count(*) FROM auth_factors)";
const IMPATIENT: &str = "storeTimeout: 2s\n";

/// Returns once a command says that it migrates.
async fn migrating(folder: &Folder) -> Child {
    let mut child = folder.command(&["users", "list"]).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.as_mut().unwrap()).lines();
    let line = in_time("the migration to begin", lines.next_line()).await.unwrap().unwrap();
    assert!(line.contains("upgrading the store from format 1"), "{line}");
    child
}

async fn assert_lists_the_users(command: Child) {
    let output = in_time("the command to end", command.wait_with_output()).await.unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("promoted@example.test"), "{output:?}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_migration_of_postgres_runs_again_after_a_kill_and_may_outlast_the_store_timeout() {
    let postgres = postgres_of_format_1().await;
    let (folder, rows) = (folder(&(postgres.settings() + IMPATIENT)), postgres.number(ROWS).await);
    // The migration needs this table after it has changed another.
    let mut locker = postgres.connect().await;
    sqlx::raw_sql("BEGIN; LOCK auth_notes").execute(&mut locker).await.unwrap();
    let await_waiting = async |condition: &str| {
        let waiting = format!("SELECT count(*) FROM pg_stat_activity WHERE {condition}");
        wait_until("the migration waits", async || postgres.number(&waiting).await > 0).await;
    };

    let mut killed = migrating(&folder).await;
    await_waiting("wait_event = 'relation'").await;
    killed.kill().await.unwrap();
    assert_eq!(postgres.number(FORMAT).await, 1);

    let slow = migrating(&folder).await;
    await_waiting("wait_event = 'advisory' AND xact_start < now() - interval '3s'").await;
    locker.close().await.unwrap();
    assert_lists_the_users(slow).await;
    assert_eq!((postgres.number(FORMAT).await, postgres.number(ROWS).await), (2, rows));
}

#[tokio::test]
async fn a_migration_of_sqlite_runs_again_after_a_kill_and_may_outlast_the_store_timeout() {
    let folder = folder(IMPATIENT);
    let file = folder.path(DATABASE);
    folder.write(DATABASE, fs::read(format_1("sqlite.db")).unwrap());
    let rows = number_in(&file, ROWS).await;
    // The migration's last statement never ends.
    let trigger = "CREATE TRIGGER slow AFTER UPDATE OF format ON auth_state BEGIN SELECT count(*) FROM \
                   (WITH RECURSIVE endless(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM endless) SELECT n FROM endless); END";
    run_on(&file, trigger).await;

    let mut killed = migrating(&folder).await;
    let mut locker = sqlite(&file).await;
    let try_to_write = "PRAGMA busy_timeout = 0; BEGIN IMMEDIATE; ROLLBACK";
    wait_until("the migration writes", async || sqlx::raw_sql(try_to_write).execute(&mut locker).await.is_err()).await;
    killed.kill().await.unwrap();
    assert_eq!(number_in(&file, FORMAT).await, 1);

    sqlx::raw_sql("PRAGMA busy_timeout = 9000; BEGIN IMMEDIATE; DROP TRIGGER slow").execute(&mut locker).await.unwrap();
    let slow = migrating(&folder).await;
    // Longer than `storeTimeout`, and than SQLite's own wait for a lock.
    tokio::time::sleep(std::time::Duration::from_secs(6)).await;
    sqlx::raw_sql("COMMIT").execute(&mut locker).await.unwrap();
    assert_lists_the_users(slow).await;
    assert_eq!((number_in(&file, FORMAT).await, number_in(&file, ROWS).await), (2, rows));
}

#[tokio::test]
async fn a_file_of_a_newer_format_is_refused_and_not_a_byte_of_it_changes() {
    let folder = folder("").start().await.stop().await;
    run_on(&folder.path(DATABASE), "UPDATE auth_state SET format = 3").await;
    let before = fs::read(folder.path(DATABASE)).unwrap();
    for line in ["serve", "users list", "sessions revoke --all", "api-keys create ann --name a", "store backup a.db"] {
        let output = folder.run(&line.split(' ').collect::<Vec<_>>()).await;
        assert!(
            output.code == Some(1) && output.stderr.contains("written by a newer doorkeeper"),
            "{line}: {output:?}"
        );
        assert!(files(&folder, "data") == ["doorkeeper.db"] && fs::read(folder.path(DATABASE)).unwrap() == before);
    }
}
