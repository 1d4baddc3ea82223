//! Copies that succeed.

use std::{fs, path::Path};

use doorkeeper::store::{Cursor, UPGRADE_NOTE};
use serde_json::{Value, json};

use super::*;
use crate::{
    harness::{Authenticator, PASSWORD},
    redis_setups::{access, api_key, refresh, register, sign_in},
    servers::Cluster,
};

const KINDS: [&str; 3] = ["sqlite", "postgres", "redis"];

async fn assert_moves(site: &Site, from: &str, to: &str) {
    let source = stores(from);
    sample::fill(&source).await;
    let before = sample::held(&source).await;
    assert!(before["listed"] == 2 && before["peeked"]["login"] == "Cy", "{before}");
    assert!([&before["passkeys"], &before["links"]["items"], &before["events"]].iter().all(|list| !list[0].is_null()));
    site.copy(from, to).await.ok();
    let target = stores(to);
    assert_eq!(sample::held(&target).await, before, "from {from} to {to}");
    assert_eq!(sample::held(&source).await, before);
    sample::assert_rules_hold(&target).await;
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn everything_moves_between_every_two_layouts_of_stores() {
    let site = Site::start().await;
    let layouts = || KINDS.into_iter().flat_map(|sessions| KINDS.map(|accounts| [sessions, accounts]));
    for (number, (from, to)) in layouts().flat_map(|from| layouts().map(move |to| (from, to))).enumerate() {
        // Under one name, a part whose kind of store is the same stays where it is, and the other may join it.
        let name = format!("move{number}");
        let other = if from == to { format!("{name}_new") } else { name.clone() };
        assert_moves(&site, &site.settings(&name, from), &site.settings(&other, to)).await;
    }
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn many_pages_of_records_pass_through_a_cluster() {
    let (site, cluster) = tokio::join!(Site::start(), Cluster::start());
    let route = [
        site.settings("a", ["redis"; 2]),
        cluster.settings(),
        site.settings("b", ["postgres"; 2]),
        site.settings("c", ["sqlite"; 2]),
    ];
    let first = stores(&route[0]);
    for number in 0..2500 {
        sample::add_session(&first, &format!("s{number}"), &format!("u{}", number % 50)).await;
        let scope = doorkeeper::store::Scope::Session { id: format!("gone{number}") };
        first.sessions.revoke(&scope, u32::MAX.into(), None).await.unwrap();
    }
    for step in route.windows(2) {
        let printed = site.copy(&step[0], &step[1]).await.ok();
        assert!(printed.contains("sessions: 2500\n  revocations: 2500\n"), "{printed}");
    }
    let last = stores(&route[3]).sessions;
    assert_eq!(last.sessions(None, Cursor { after: "", limit: 5000 }, 0).await.unwrap().items.len(), 2500);
    assert_eq!(last.revocations(0, 5000).await.unwrap(), first.sessions.revocations(0, 5000).await.unwrap());
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn after_each_move_logouts_second_factors_and_api_keys_hold() {
    let site = Site::start().await;
    let mut from = site.settings("first", ["sqlite"; 2]);
    let gateway = folder(&from).start().await;
    let mut cy = register(&gateway, "cy@example.test").await;
    let (login_token, logged_out) = (gateway.login_token("bob").await, gateway.session_token("bob").await);
    gateway.post("/auth/logout").bearer(&logged_out).await.expect(204);
    let (key, _) = api_key(&gateway, access(&cy)).await;
    let mut app = Authenticator::enrol(&gateway, &gateway.session_token("ann").await, PASSWORD).await;
    gateway.stop().await;

    for kind in ["redis", "postgres", "sqlite"] {
        let to = site.settings("moved", [kind; 2]);
        // An operator may have tried the new settings first, and read the warning there.
        folder(&to).start().await.stop().await;
        site.copy(&from, &to).await.ok();
        let gateway = folder(&to).start().await;
        gateway.get("/").bearer(&logged_out).await.expect(401);
        gateway.get("/").bearer(&key).await.expect(200);
        gateway.renew(&login_token).await.expect(200);
        cy = refresh(&gateway, &cy).await.expect(200).json();
        sign_in(&gateway, "ann").await.expect(401);
        let with_code = json!({ "login": "ann", "password": PASSWORD, "otp": app.recovery_code() });
        gateway.post("/auth/login").json(with_code).await.expect(200);
        gateway.stop().await;
        from = to;
    }
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn a_source_of_format_1_is_copied_and_stays_in_format_1() {
    let (site, fixtures) = (Site::start().await, Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1"));
    fs::copy(fixtures.join("sqlite.db"), site.folder.path("old.db")).unwrap();
    fs::copy(fixtures.join("redis.rdb"), site.folder.path("dump.rdb")).unwrap();
    let redis = Redis::with(&format!("dir {:?}", site.folder.path(""))).await;
    let psql = async |args: &[&str]| {
        Output::of(site.folder.program("psql").arg("-tA").args(args).arg(Postgres::url_at(site.postgres.port)), "")
            .await
            .ok()
    };
    psql(&["--file", fixtures.join("postgres.sql").to_str().unwrap()]).await;

    for (name, from, kind) in [
        ("sqlite", "sqlite: {path: old.db}".into(), "redis"),
        ("redis", redis.settings(), "postgres"),
        ("postgres", site.postgres.settings(), "sqlite"),
    ] {
        let to = site.settings(name, [kind; 2]);
        let printed = site.copy(&from, &to).await.ok();
        let held: Value = serde_json::from_slice(&fs::read(fixtures.join(format!("{name}.json"))).unwrap()).unwrap();
        for (list, label) in [("sessions", "sessions"), ("api-keys", "API keys")] {
            let count = held["lists"][list].as_array().unwrap().len();
            assert!(printed.contains(&format!("{label}: {count}\n")), "{name}: {printed}");
        }
        assert_eq!(printed.contains("Node doorkeeper"), name == "redis");
        assert!(stores(&to).sessions.note(UPGRADE_NOTE).await.unwrap().is_some(), "its login tokens have no MAC");
    }
    assert!(fs::read(site.folder.path("old.db")).unwrap() == fs::read(fixtures.join("sqlite.db")).unwrap());
    assert!(redis.says(&["INFO"], "rdb_changes_since_last_save:0\r").await);
    assert_eq!(psql(&["--command", "SELECT format FROM auth_state"]).await, "1\n");
}
