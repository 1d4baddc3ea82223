//! What `check --connect` says of SQLite and PostgreSQL, without changing them.

use std::{fs, os::unix::fs::PermissionsExt};

use super::{DATABASE, at_url, files, folder, format_1, postgres_of_format_1, run_on};
use crate::{harness::Folder, servers::Postgres};

/// The report must hold `expected`, as an error or as a warning.
async fn assert_reports(folder: &Folder, is_error: bool, expected: &str) {
    let output = folder.run(&["check", "--connect"]).await;
    let is_said = output.stdout.contains(expected) || output.stderr.contains(expected);
    assert!(is_said && output.code == Some(is_error.into()), "{expected}: {output:?}");
}

async fn assert_reports_nothing_new(folder: &Folder) {
    let report = async |line: &[&str]| folder.run(line).await.ok().matches("warning").count();
    assert_eq!(report(&["check", "--connect"]).await, report(&["check"]).await);
}

fn as_role(postgres: &Postgres, role: &str) -> Folder {
    folder(&at_url(&Postgres::url_at(postgres.port).replace("gateway@", &format!("{role}@"))))
}

#[tokio::test]
async fn check_says_what_would_go_wrong_with_sqlite_and_changes_nothing() {
    let below_a_file = folder("sqlite: {path: config/users.json/data/db}");
    assert_reports(&below_a_file, true, "users.json is not a folder").await;
    let folder = folder("");
    assert_reports_nothing_new(&folder).await;
    assert_eq!(files(&folder, ""), ["config"]);

    let old = fs::read(format_1("sqlite.db")).unwrap();
    folder.write(DATABASE, &old);
    assert_reports(&folder, false, "it holds format 1").await;
    assert!(files(&folder, "data") == ["doorkeeper.db"] && fs::read(folder.path(DATABASE)).unwrap() == old);
    fs::set_permissions(folder.path(DATABASE), fs::Permissions::from_mode(0o644)).unwrap();
    assert_reports(&folder, false, "open to every user").await;

    run_on(&folder.path(DATABASE), "UPDATE auth_state SET format = 3").await;
    assert_reports(&folder, true, "format 3, written by a newer doorkeeper").await;
    folder.write(DATABASE, &old[..old.len() / 2]);
    assert_reports(&folder, true, "malformed").await;

    fs::remove_file(folder.path(DATABASE)).unwrap();
    let _gateway = folder.start().await;
    assert_reports_nothing_new(&folder).await;
}

#[tokio::test]
async fn check_names_a_folder_in_which_sqlite_cannot_write() {
    let folder = folder("");
    fs::create_dir(folder.path("data")).unwrap();
    fs::set_permissions(folder.path("data"), fs::Permissions::from_mode(0o555)).unwrap();
    let mut command = folder.command(&["check", "--connect"]);
    if rustix::process::geteuid().is_root() {
        // Without the right to override a file's mode.
        command = folder.program("setpriv");
        command.args(["--bounding-set=-dac_override", env!("CARGO_BIN_EXE_doorkeeper"), "check", "--connect"]);
    }
    let output = crate::harness::Output::of(&mut command, "").await;
    assert!(output.code == Some(1) && format!("{output:?}").contains("data cannot be written"), "{output:?}");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn check_warns_where_other_roles_can_read_the_tables_also_before_they_exist() {
    let postgres = Postgres::start().await;
    postgres
        .run("CREATE ROLE app LOGIN; CREATE ROLE anon; GRANT anon TO app; GRANT CREATE ON SCHEMA public TO app")
        .await;
    let folder = as_role(&postgres, "app");
    assert_reports_nothing_new(&folder).await;
    postgres.run("ALTER DEFAULT PRIVILEGES FOR ROLE app IN SCHEMA public GRANT ALL ON TABLES TO anon, app").await;
    assert_reports(&folder, false, "will be able to read or change the gateway's tables").await;
    assert_eq!(postgres.number("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'").await, 0);

    folder.start().await.stop().await;
    assert_reports(&folder, false, "second factors: anon. Revoke").await;
    postgres.run("REVOKE ALL ON ALL TABLES IN SCHEMA public FROM anon").await;
    assert_reports_nothing_new(&folder).await;
    postgres.run("GRANT SELECT (record) ON auth_factors TO PUBLIC; GRANT pg_read_all_data TO anon").await;
    assert_reports(&folder, false, "second factors: PUBLIC. Revoke").await;
    assert_reports(&folder, false, "through pg_read_all_data: anon").await;
    postgres.run("CREATE ROLE cousin IN ROLE app; CREATE ROLE writer IN ROLE pg_write_all_data").await;
    assert_reports(&folder, false, "owns or uses them: cousin").await;
    assert_reports(&folder, false, "through pg_write_all_data: writer").await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn check_says_what_would_go_wrong_with_postgres_and_migrates_nothing() {
    let mut postgres = postgres_of_format_1().await;
    let (owner, app) = (as_role(&postgres, "gateway"), as_role(&postgres, "app"));
    assert_reports(&owner, false, "it holds format 1").await;
    assert_reports(&app, true, "\"app\" does not exist").await;
    for (change, expected) in [
        ("CREATE ROLE app LOGIN", "needs SELECT, INSERT, UPDATE and DELETE on auth_accounts"),
        ("GRANT ALL ON ALL TABLES IN SCHEMA public TO app", "cannot upgrade auth_accounts"),
        ("ALTER TABLE auth_factors ENABLE ROW LEVEL SECURITY", "applies to this role on auth_factors"),
        ("ALTER ROLE app CONNECTION LIMIT 5", "allows 5 connections"),
        ("ALTER ROLE app SET default_transaction_read_only = on", "read-only"),
        ("ALTER ROLE app SET search_path = nowhere", "may not create the gateway's tables"),
    ] {
        postgres.run(change).await;
        assert_reports(&app, true, expected).await;
    }
    assert_eq!(postgres.number("SELECT format FROM auth_state").await, 1);

    postgres.run("UPDATE auth_state SET format = 3").await;
    assert_reports(&owner, true, "format 3, written by a newer doorkeeper").await;
    postgres.kill();
    assert_reports(&owner, true, "refused").await;
}
