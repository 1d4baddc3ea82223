//! Settings that leave data behind, or keep it on one machine of several.

use super::*;
use crate::redis_setups::register;

/// Those of `check` that name `store copy`.
async fn warnings(folder: &Folder) -> Vec<String> {
    let printed = folder.run(&["check"]).await.ok();
    printed
        .lines()
        .filter(|line| line.starts_with("warning: ") && line.contains("store copy"))
        .map(Into::into)
        .collect()
}

/// Has an account and its session in the default SQLite file.
async fn used_folder() -> Folder {
    let gateway = folder("").start().await;
    register(&gateway, "cy@example.test").await;
    gateway.stop().await
}

#[tokio::test]
async fn a_database_that_the_settings_no_longer_use_draws_a_warning() {
    let folder = used_folder().await;
    assert_eq!(warnings(&folder).await, [""; 0]);
    for settings in [Redis::settings_at(1), Postgres::settings_at(1), "sqlite: {path: other.db}".into()] {
        folder.write("config/local.yml", settings);
        let found = warnings(&folder).await;
        assert!(found.len() == 1 && found[0].contains("data/doorkeeper.db is no longer used"), "{found:?}");
        assert!(found[0].contains("second factors") && found[0].contains("logged-out tokens pass"));
    }
}

#[tokio::test]
async fn second_factors_on_one_machine_of_several_draw_a_warning() {
    for kind in ["sqlite", "in-memory"] {
        let found = warnings(&folder(&format!("{}users: {{store: {kind}}}", Redis::settings_at(1)))).await;
        assert!(found.len() == 1 && found[0].contains("a password alone signs in"), "{found:?}");
    }
}

#[tokio::test]
#[ignore = "needs redis-server and sqlite3"]
async fn the_warning_is_logged_at_the_start_and_ends_by_what_the_copy_advises() {
    for (keys, left) in [
        ("tokenStore: redis", "is no longer used"),
        ("users: {store: redis}", "holds accounts, second factors or API keys"),
        ("tokenStore: redis\nusers: {store: sqlite}", "holds sessions and logouts"),
    ] {
        let (folder, redis) = tokio::join!(used_folder(), Redis::start());
        let settings = redis.settings().replace("tokenStore: redis", keys);
        folder.write("target.yml", &settings);
        let advice = folder.run(&["store", "copy", "--to", "target.yml"]).await.ok();
        folder.write("config/local.yml", &settings);
        let gateway = folder.start().await;
        assert_eq!(gateway.logged(left).await["level"], "WARN");
        let is_warned = async || warnings(&folder).await.concat().contains(left);
        assert!(is_warned().await, "while it runs");
        gateway.stop().await;
        assert!(is_warned().await);

        let step = match advice.split('`').nth(1) {
            Some(command) => command.into(),
            None => format!("mv '{}' old.db", advice.split(", move ").nth(1).unwrap().split(" away").next().unwrap()),
        };
        Output::of(folder.program("sh").args(["-c", &step]), "").await.ok();
        assert!(!is_warned().await, "{advice}");
    }
}
