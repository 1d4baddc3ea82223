//! The `users` and `sessions` commands, beside a running gateway on SQLite.

use super::*;
use crate::harness::{Output, claims};

async fn with_password(folder: &Folder, command: &str, password: &str) -> Output {
    let args: Vec<_> = command.split(' ').chain(["--password-stdin"]).collect();
    folder.run_with_input(&args, &format!("{password}\r\n")).await
}

async fn listed(folder: &Folder, args: &[&str]) -> Vec<Value> {
    serde_json::from_str(&folder.run(&[args, &["--json"]].concat()).await.ok()).unwrap()
}

#[tokio::test]
async fn the_users_commands_reach_a_running_gateway_for_the_file_and_the_store() {
    let gateway = start("").await;
    let folder = &gateway.folder;
    for (name, flag) in [("cy", ""), ("di@example.test", " --store")] {
        with_password(folder, &format!("users add {name} --role a,b --role c{flag}"), PASSWORD).await.ok();
        let pair = login(&gateway, name).await;
        assert_eq!(seen(&gateway, &pair.access).await["x-user-roles"], "a,b,c");

        folder.run(&["users", "roles", name, "sales"]).await.ok();
        assert_eq!(folder.run(&["users", "roles", name]).await.ok(), "sales\n");
        let renewed = Pair::from(refresh(&gateway, &pair.refresh).await.expect(200));
        await_status(&gateway, &pair.access, 401).await;
        assert_eq!(seen(&gateway, &renewed.access).await["x-user-roles"], "sales");

        with_password(folder, &format!("users passwd {name}"), " another one ").await.ok();
        let pair = Pair::from(try_login(&gateway, name, " another one ").await.expect(200));
        await_status(&gateway, &renewed.access, 401).await;
        assert_ended(&gateway, &renewed).await;
        assert_eq!(status(&gateway, &pair.access).await, 200);

        folder.run(&["users", "disable", name]).await.ok();
        try_login(&gateway, name, " another one ").await.expect(401);
        await_status(&gateway, &pair.access, 401).await;
        folder.run(&["users", "enable", name]).await.ok();
        let pair = Pair::from(try_login(&gateway, name, " another one ").await.expect(200));
        assert_eq!(listed(folder, &["users", "list"]).await.len(), 4);

        folder.run(&["users", "remove", name]).await.ok();
        await_status(&gateway, &pair.access, 401).await;
        assert!(!folder.run(&["users", "list"]).await.ok().contains("sales"));
    }
}

#[tokio::test]
async fn a_command_that_cannot_be_done_says_why_and_changes_nothing() {
    let folder = folder("");
    with_password(&folder, "users add cy --store", PASSWORD).await.ok();
    let before = listed(&folder, &["users", "list"]).await;
    for (output, cause) in [
        (with_password(&folder, "users add CY", PASSWORD).await, "login is taken"),
        (with_password(&folder, "users add ann --store", PASSWORD).await, "login is taken"),
        (with_password(&folder, "users add di --store --uid u-root", PASSWORD).await, "uid is taken"),
        (with_password(&folder, "users add di", "short").await, "8 characters"),
        (folder.run(&["users", "add", "di"]).await, "--password-stdin"),
        (folder.run(&["users", "remove", "nobody"]).await, "no such user"),
        (folder.run(&["sessions", "revoke", &"0".repeat(32)]).await, "no such session"),
        (folder.clone().env("DOORKEEPER__TOKEN_STORE", "in-memory").run(&["sessions", "list"]).await, "in-memory"),
    ] {
        assert!(output.code == Some(1) && output.stderr.contains(cause), "{cause}: {output:?}");
    }
    assert_eq!(listed(&folder, &["users", "list"]).await, before);
}

#[tokio::test]
async fn the_first_user_can_be_added_in_an_empty_folder_which_gets_no_database() {
    let folder = Folder::empty();
    assert_eq!(listed(&folder, &["sessions", "list"]).await, [] as [Value; 0]);
    with_password(&folder, "users add ann", PASSWORD).await.ok();
    assert!(!folder.path("data").exists());
    login(&folder.start().await, "ann").await;
}

#[tokio::test]
async fn the_sessions_commands_list_and_revoke() {
    let gateway = start("").await;
    let folder = &gateway.folder;
    let [first, second, bob] =
        [login(&gateway, "ann").await, login(&gateway, "ann").await, login(&gateway, "bob").await];
    let id = claims(&first.access)["sid"].as_str().unwrap().to_owned();
    assert!(folder.run(&["sessions", "list"]).await.ok().contains(&format!("{id}  ann    127.0.0.1")));
    assert_eq!(listed(folder, &["sessions", "list", "--user", "ann"]).await.len(), 2);
    assert_eq!(folder.run(&["sessions", "revoke"]).await.code, Some(2));
    for (target, ended, left) in
        [(&[id.as_str()][..], &first, 2), (&["--user", "ann"], &second, 1), (&["--all"], &bob, 0)]
    {
        assert_eq!(status(&gateway, &ended.access).await, 200);
        folder.run(&[&["sessions", "revoke"], target].concat()).await.ok();
        await_status(&gateway, &ended.access, 401).await;
        assert_eq!(listed(folder, &["sessions", "list"]).await.len(), left);
    }
}

#[tokio::test]
async fn an_import_is_all_or_nothing_and_a_login_upgrades_its_hash_but_never_the_file() {
    let gateway = start("").await;
    let (folder, hash) = (&gateway.folder, bcrypt::hash(PASSWORD, 4).unwrap().replace("$2b$", "$2y$"));
    let good = format!("\u{FEFF}id;email;password_hash;roles\r\n7;cy@example.test;{hash};staff\r\n");
    for (row, expected) in [
        ("8;di@example.test;hunter2;".into(), "export.csv:3: `password_hash` is not a password hash"),
        (format!("u-root;di@example.test;{hash};"), "export.csv:3: a user with the login"),
    ] {
        folder.write("export.csv", format!("{good}{row}"));
        let output = folder.run(&["users", "import", "export.csv"]).await;
        assert!(output.code == Some(1) && output.stderr.contains(expected), "{output:?}");
        assert!(query(folder, "SELECT uid FROM auth_accounts").await.is_empty());
    }
    folder.write("export.csv", good);
    folder.run(&["users", "import", "export.csv"]).await.ok();
    assert!(folder.run(&["users", "import", "export.csv"]).await.stderr.contains("export.csv:2"));

    let (file, pair) = (folder.read("config/users.json"), login(&gateway, "cy@example.test").await);
    let headers = seen(&gateway, &pair.access).await;
    assert_eq!(
        json!([headers["x-user-id"], headers["x-user-roles"], headers["x-user-email"]]),
        json!(["7", "staff", "cy@example.test"])
    );
    assert!(query(folder, "SELECT record FROM auth_accounts").await[0].contains("$argon2id$"));
    login(&gateway, "cy@example.test").await;
    login(&gateway, "ann").await;
    assert_eq!(folder.read("config/users.json"), file);
}

#[tokio::test]
async fn in_another_folder_a_command_that_ends_access_fails_and_names_where_it_looked() {
    let gateway = start("").await;
    let (elsewhere, config) = (folder(""), gateway.folder.path("config"));
    let (database, id) = (elsewhere.path("data/doorkeeper.db"), "0".repeat(32));
    for command in [
        &["sessions", "revoke", "--all"][..],
        &["sessions", "revoke", "--user", "ann"],
        &["sessions", "revoke", &id],
        &["api-keys", "revoke", &id],
        &["users", "reset-second-factor", "ann"],
        &["users", "unlock", "ann"],
        &["users", "disable", "stored@example.test"],
    ] {
        let output = elsewhere.run(&[command, &["--config", config.to_str().unwrap()]].concat()).await;
        assert!(
            output.code == Some(1) && output.stderr.contains(database.to_str().unwrap()),
            "{command:?}: {output:?}"
        );
    }
    for list in ["sessions", "api-keys"] {
        assert!(elsewhere.run(&[list, "list"]).await.stderr.contains(database.to_str().unwrap()));
    }
    assert!(!database.exists());
}

#[tokio::test]
async fn sessions_and_keys_can_be_ended_while_the_users_file_is_broken() {
    let gateway = start("").await;
    let (folder, pair) = (&gateway.folder, login(&gateway, "ann").await);
    let key = super::api_keys::create(&gateway, &pair, json!({})).await;
    folder.write("config/users.json", "{ \"ann\": ");
    folder.run(&["api-keys", "revoke", key.split('_').nth(1).unwrap()]).await.ok();
    await_status(&gateway, &key, 401).await;
    assert!(folder.run(&["sessions", "list"]).await.ok().contains("ann"));
    folder.run(&["sessions", "revoke", "--all"]).await.ok();
    await_status(&gateway, &pair.access, 401).await;
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn on_a_store_that_no_gateway_has_used_such_a_command_fails_and_one_that_creates_it_says_so() {
    let (redis, postgres) = (crate::servers::Redis::start().await, crate::servers::Postgres::start().await);
    for store in [redis.settings(), postgres.settings(), String::new()] {
        let folder = folder(&store);
        folder.write("data/doorkeeper.db", "");
        for command in [
            &["sessions", "revoke", "--user", "ann"][..],
            &["users", "unlock", "ann"],
            &["sessions", "revoke", "--all"],
        ] {
            folder.run(&["users", "list"]).await.ok();
            let output = folder.run(command).await;
            assert!(output.code == Some(1) && output.stderr.contains("no gateway has used"), "{output:?}");
        }
        let disabled = folder.run(&["users", "disable", "bob"]).await;
        assert!(disabled.code == Some(0) && disabled.stderr.contains("no gateway has used"), "{disabled:?}");
        let added = folder.run_with_input(&["users", "add", "cy", "--store", "--password-stdin"], PASSWORD).await;
        assert!(added.stderr.contains("created a new store"), "{added:?}");
        folder.run(&["sessions", "revoke", "--all"]).await.ok();
    }
}

#[tokio::test]
async fn a_user_of_the_file_is_disabled_during_an_outage_and_not_enabled_again() {
    let folder = folder(&crate::servers::Redis::settings_at(crate::harness::free_port()));
    folder.run(&["users", "disable", "ann"]).await.ok();
    assert_eq!(folder.run(&["users", "enable", "ann"]).await.code, Some(1));
    assert!(folder.read("config/users.json").contains("disabled"));
}

#[tokio::test]
async fn a_restore_that_creates_the_database_says_so() {
    let (old, new) = (start("").await.stop().await, folder(""));
    let backup = old.path("data/doorkeeper.db");
    for is_new in [true, false] {
        let restored = new.run(&["store", "restore", backup.to_str().unwrap()]).await;
        assert_eq!(
            (restored.code, restored.stderr.contains("created the database")),
            (Some(0), is_new),
            "{restored:?}"
        );
    }
}
