//! Two gateways on one store: each scenario on Redis, and again on PostgreSQL.

use std::{sync::Mutex, time::Instant};

use futures_util::future::join_all;

use super::*;
use crate::{
    harness::sha256_hash,
    servers::{Postgres, Redis, Relay, Shared},
};

macro_rules! on_both {
    ($($scenario:ident,)*) => {$(
        mod $scenario {
            #[tokio::test]
            #[ignore = "needs redis-server"]
            async fn on_redis() {
                super::$scenario(super::Shared::redis().await).await;
            }

            #[tokio::test]
            #[ignore = "needs PostgreSQL"]
            async fn on_postgres() {
                super::$scenario(super::Shared::postgres().await).await;
            }
        }
    )*};
}

on_both! {
    a_logout_holds_at_once_here_soon_there_and_on_a_later_gateway,
    ten_tabs_get_one_successor_and_limits_are_shared,
    proxied_requests_send_nothing_to_the_store,
    a_gateway_that_is_cut_off_proxies_until_stale_and_catches_up_before_it_is_ready,
    with_the_store_unreachable_own_routes_answer_503_and_recover,
    kill_9_loses_nothing_that_was_acknowledged,
    a_gateway_that_gets_an_edited_users_file_late_ends_what_the_old_one_gave,
    a_gateway_that_starts_without_the_users_file_signs_nobody_out,
    the_routes_change_the_users_file_unless_another_gateway_has_a_copy,
    a_code_that_is_sent_to_both_at_once_works_once,
    a_key_works_on_both_asks_nothing_of_the_store_and_is_revoked_on_both,
}

async fn two(settings: &str) -> (Gateway, Gateway) {
    tokio::join!(start(settings), start(settings))
}

async fn a_logout_holds_at_once_here_soon_there_and_on_a_later_gateway(store: Shared) {
    let (here, there) = two(&store.settings()).await;
    let (kept, mut ended) = (login(&here, "ann").await, Vec::new());
    for _ in 0..20 {
        let pair = login(&there, "ann").await;
        assert_eq!((status(&here, &pair.access).await, status(&there, &pair.access).await), (200, 200));
        logout(&here, &pair).await.expect(204);
        assert_eq!(status(&here, &pair.access).await, 401);
        await_status(&there, &pair.access, 401).await;
        ended.push(pair);
    }
    let later = start(&store.settings()).await;
    assert!(later.is_ready().await);
    join_all(ended.iter().map(|pair| assert_ended(&later, pair))).await;
    assert_eq!(status(&later, &kept.access).await, 200);

    here.folder.run(&["sessions", "revoke", "--user", "ann"]).await.ok();
    let anew = login(&there, "ann").await;
    await_status(&later, &kept.access, 401).await;
    assert_eq!(status(&later, &anew.access).await, 200);
}

async fn ten_tabs_get_one_successor_and_limits_are_shared(store: Shared) {
    let (one, other) = two(&(store.settings() + "auth: {rotationGrace: 5m}\nthrottle: {failuresPerAccount: 2}")).await;
    let mut pair = login(&one, "ann").await;
    for _ in 0..10 {
        let tabs = [&one, &other].into_iter().cycle().take(10);
        let pairs =
            join_all(tabs.map(async |gateway| Pair::from(refresh(gateway, &pair.refresh).await.expect(200)))).await;
        assert!(pairs.iter().all(|got| got.refresh == pairs[0].refresh && got.refresh != pair.refresh));
        pair = pairs[0].clone();
    }
    refresh(&other, &pair.refresh).await.expect(429);
    try_login(&one, "bob", "wrong").await.expect(401);
    try_login(&other, "bob", "wrong").await.expect(401);
    try_login(&one, "bob", PASSWORD).await.expect(429);
}

async fn proxied_requests_send_nothing_to_the_store(store: Shared) {
    /// Following the log takes a few hundred bytes a second, and the upkeep once a minute takes some more.
    const IDLE_BYTES_A_SECOND: usize = 500;
    let relay = Relay::to(store.port()).await;
    let (gateway, other) = (start(&store.settings_at(relay.port)).await, start(&store.settings()).await);
    let tokens = join_all((0..10).map(|_| other.session_token("ann"))).await;
    relay.take_sent();
    let began = Instant::now();
    join_all(tokens.iter().map(async |token| {
        let mut connection = crate::harness::Raw::connect(gateway.address).await;
        for _ in 0..1000 {
            connection.send(&format!("HEAD / HTTP/1.1\nhost: a\nauthorization: Bearer {token}\n\n")).await;
            assert_eq!(connection.status().await, 200);
        }
    }))
    .await;
    let (sent, seconds) = (relay.take_sent(), began.elapsed().as_secs() as usize);
    assert!(sent.len() < IDLE_BYTES_A_SECOND * (seconds + 10), "{} bytes in {seconds} s", sent.len());
    let sid = crate::harness::claims(&tokens[0])["sid"].take();
    assert!(![sid.as_str().unwrap(), "u-ann"].iter().any(|name| String::from_utf8_lossy(&sent).contains(name)));
}

async fn a_gateway_that_is_cut_off_proxies_until_stale_and_catches_up_before_it_is_ready(store: Shared) {
    let relay = Relay::to(store.port()).await;
    let cut_off = start(&(store.settings_at(relay.port) + "storeTimeout: 2s\nrevocation: {maxStaleness: 12s}")).await;
    let other = start(&store.settings()).await;
    let (ended, kept, bob) = (login(&other, "ann").await, login(&other, "ann").await, login(&other, "bob").await);
    wait_until("it is ready", async || cut_off.is_ready().await).await;

    relay.cut();
    logout(&other, &ended).await.expect(204);
    wait_until("it is not ready", async || !cut_off.is_ready().await).await;
    assert_eq!(status(&cut_off, &kept.access).await, 200);
    edit_users(&cut_off.folder, |users| users["bob"]["disabled"] = true.into());
    await_status(&cut_off, &bob.access, 401).await;
    refresh(&cut_off, &kept.refresh).await.expect(503);
    await_status(&cut_off, &kept.access, 503).await;

    relay.mend();
    wait_until("it is ready", async || {
        assert_ne!(status(&cut_off, &ended.access).await, 200);
        cut_off.is_ready().await
    })
    .await;
    assert_eq!((status(&cut_off, &ended.access).await, status(&cut_off, &kept.access).await), (401, 200));
    await_status(&other, &bob.access, 401).await;
}

async fn with_the_store_unreachable_own_routes_answer_503_and_recover(mut store: Shared) {
    let running = start(&store.settings()).await;
    let (login_token, pair) = (running.login_token("ann").await, login(&running, "ann").await);
    store.crash();
    let late = start(&store.settings()).await;
    assert!(!late.is_ready().await);
    assert_eq!((status(&running, &pair.access).await, status(&late, &pair.access).await), (200, 503));
    for gateway in [&running, &late] {
        gateway.post("/token/login").form(&[("login", "ann"), ("password", PASSWORD)]).await.expect(503);
        gateway.renew(&login_token).await.expect(503);
        gateway.get("/token").bearer(&login_token).await.expect(503);
        refresh(gateway, &pair.refresh).await.expect(503);
        logout(gateway, &pair).await.expect(503);
    }
    store.restart().await;
    for gateway in [&running, &late] {
        wait_until("it renews", async || gateway.renew(&login_token).await.status == 200).await;
        await_status(gateway, &pair.access, 200).await;
    }
}

async fn kill_9_loses_nothing_that_was_acknowledged(mut store: Shared) {
    let settings = store.settings();
    let acknowledged = write_until_killed(&settings, || store.crash()).await;
    store.restart().await;
    acknowledged.assert_kept().await;
}

#[tokio::test]
async fn kill_9_loses_nothing_that_was_acknowledged_on_sqlite() {
    write_until_killed("", || {}).await.assert_kept().await;
}

struct Acknowledged {
    folder: Folder,
    emails: Vec<String>,
    logouts: Vec<Pair>,
}

async fn write_until_killed(settings: &str, also_kill: impl FnOnce()) -> Acknowledged {
    let gateway = start(&format!("{settings}{OPEN}throttle: {{registrationsPerAddress: 0}}")).await;
    let (emails, logouts) = (Mutex::new(Vec::new()), Mutex::new(Vec::new()));
    let write = async |writer: u32| {
        for number in 0.. {
            let email = format!("{writer}.{number}@example.test");
            let Ok(reply) = try_register(&gateway, &email).try_send().await else { return };
            let pair = Pair::from(reply.expect(201));
            emails.lock().unwrap().push(email);
            let Ok(reply) = logout(&gateway, &pair).try_send().await else { return };
            reply.expect(204);
            logouts.lock().unwrap().push(pair);
        }
    };
    let kill = async {
        wait_until("some writes are in", async || logouts.lock().unwrap().len() >= 10).await;
        gateway.signal(rustix::process::Signal::KILL);
        also_kill();
    };
    tokio::join!(join_all((0..4).map(write)), kill);
    Acknowledged {
        folder: gateway.folder.clone(),
        emails: emails.into_inner().unwrap(),
        logouts: logouts.into_inner().unwrap(),
    }
}

impl Acknowledged {
    async fn assert_kept(self) {
        let gateway = self.folder.start().await;
        join_all(self.emails.iter().map(|email| login(&gateway, email))).await;
        join_all(self.logouts.iter().map(|pair| assert_ended(&gateway, pair))).await;
    }
}

async fn a_gateway_that_gets_an_edited_users_file_late_ends_what_the_old_one_gave(store: Shared) {
    let (early, late) = two(&store.settings()).await;
    let edit =
        |folder: &Folder| edit_users(folder, |users| users["ann"]["secret"] = sha256_hash("a new password").into());
    early.reloaded_after(edit).await;
    let by_new = Pair::from(try_login(&early, "ann", "a new password").await.expect(200));
    let by_old = login(&late, "ann").await;
    late.reloaded_after(edit).await;
    assert_ended(&late, &by_old).await;
    refresh(&late, &by_new.refresh).await.expect(200);
}

async fn a_gateway_that_starts_without_the_users_file_signs_nobody_out(store: Shared) {
    let (gateway, lacking) = (start(&store.settings()).await, folder(&store.settings()));
    let pair = login(&gateway, "ann").await;
    std::fs::remove_file(lacking.path("config/users.json")).unwrap();
    lacking.start().await.logged("the users file is missing").await;
    refresh(&gateway, &pair.refresh).await.expect(200);

    lacking.write("config/users.json", "{}");
    assert_eq!(status(&lacking.start().await, &pair.access).await, 401);
}

async fn the_routes_change_the_users_file_unless_another_gateway_has_a_copy(store: Shared) {
    let here = start(&store.settings()).await;
    let (beside, pair) = (here.folder.start().await, login(&here, "ann").await);
    let change = |old: &str, new: &str| {
        here.post("/auth/password").bearer(&pair.access).json(json!({"currentPassword": old, "newPassword": new}))
    };
    change(PASSWORD, "a new password").await.expect(204);
    try_login(&beside, "ann", PASSWORD).await.expect(401);
    try_login(&beside, "ann", "a new password").await.expect(200);

    let (copy, users) = (folder(&store.settings()), here.folder.read("config/users.json"));
    copy.write("config/users.json", &users);
    let _elsewhere = copy.start().await;
    change("a new password", "a third password").await.expect(409);
    here.logged("another gateway has a copy").await;
    assert_eq!(here.folder.read("config/users.json"), users);
}

async fn a_code_that_is_sent_to_both_at_once_works_once(store: Shared) {
    let (one, other) = two(&(store.settings() + "throttle: {wrongCodes: 0, wrongCodesPerDay: 0}")).await;
    let (_, mut app) = second_factor::enrolled(&one, "ann").await;
    let race = async |codes: Vec<String>| {
        let calls = [&one, &other].into_iter().cycle().zip(&codes);
        join_all(calls.map(async |(gateway, code)| second_factor::with_code(gateway, "ann", code).await.status)).await
    };
    for code in [app.code(), app.code(), app.recovery_code()] {
        let mut statuses = race(vec![code; 12]).await;
        statuses.sort();
        assert_eq!(statuses, [&[200][..], &[401; 11]].concat());
    }
    assert_eq!(race(app.recovery_codes.clone()).await, [200; 9]);
    assert_eq!(race(app.recovery_codes.clone()).await, [401; 9]);
}

async fn a_key_works_on_both_asks_nothing_of_the_store_and_is_revoked_on_both(store: Shared) {
    /// Following the log, and a look each second at what tells our keys from made-up ones.
    const IDLE_BYTES_A_SECOND: usize = 800;
    let relay = Relay::to(store.port()).await;
    let there = start(&(store.settings_at(relay.port) + "storeTimeout: 3s")).await;
    let here = start(&store.settings()).await;
    let ann = login(&here, "ann").await;
    let key = api_keys::create(&here, &ann, json!({})).await;
    assert_eq!(status(&here, &key).await, 200);
    await_status(&there, &key, 200).await;

    relay.take_sent();
    let (began, mut connection) = (Instant::now(), crate::harness::Raw::connect(there.address).await);
    for number in 0..1000 {
        for (key, status) in [(&key, 200), (&format!("dkey_{number:032x}_{number:056x}"), 401)] {
            connection.send(&format!("HEAD / HTTP/1.1\nhost: a\nauthorization: Bearer {key}\n\n")).await;
            assert_eq!(connection.status().await, status);
        }
    }
    let (sent, seconds) = (relay.take_sent(), began.elapsed().as_secs() as usize);
    assert!(sent.len() < IDLE_BYTES_A_SECOND * (seconds + 10), "{} bytes in {seconds} s", sent.len());
    assert!(there.metric(r#"doorkeeper_token_cache_lookups_total{result="hit"}"#).await >= 999.0);

    let unseen = api_keys::create(&here, &ann, json!({})).await;
    relay.cut();
    assert_eq!((status(&there, &key).await, status(&there, &unseen).await), (200, 503));
    relay.mend();
    await_status(&there, &unseen, 200).await;
    api_keys::revoke(&here, &ann, &key).await.expect(204);
    assert_eq!(status(&here, &key).await, 401);
    await_status(&there, &key, 401).await;
}

#[tokio::test]
#[ignore = "needs redis-server and PostgreSQL"]
async fn accounts_live_in_postgres_while_sessions_live_in_redis() {
    let (redis, postgres) = tokio::join!(Redis::start(), Postgres::start());
    let accounts = format!("users: {{store: postgres}}\npostgres: {{url: '{}'}}\n", Postgres::url_at(postgres.port));
    let (one, other) = two(&format!("{}{accounts}{OPEN}", redis.settings())).await;
    let pair = register(&one, "cy@example.test").await;
    let pair = Pair::from(refresh(&other, &pair.refresh).await.expect(200));
    let sql = "SELECT (SELECT count(*) FROM auth_accounts), (SELECT count(*) FROM auth_sessions)";
    assert_eq!(sqlx::query_as::<_, (i64, i64)>(sql).fetch_one(&mut postgres.connect().await).await.unwrap(), (1, 0));
    assert!(redis.ask::<Vec<String>>(&["KEYS", "*}.account*"]).await.is_empty());
    let key = api_keys::create(&one, &pair, json!({})).await;
    assert_eq!(status(&other, &key).await, 200);
    assert!(redis.ask::<Vec<String>>(&["KEYS", "*api-key*"]).await.is_empty());
    one.folder.run(&["users", "disable", "cy@example.test"]).await.ok();
    await_status(&other, &key, 401).await;
    await_status(&other, &pair.access, 401).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn while_second_factors_cannot_be_read_no_password_signs_anyone_in() {
    let redis = Redis::start().await;
    let relay = Relay::to(redis.port).await;
    let accounts = format!("users: {{store: redis}}\nredis: {{client: {{url: 'redis://127.0.0.1:{}'}}}}", relay.port);
    let gateway = start(&format!("{accounts}\nstoreTimeout: 3s")).await;
    let (pair, _) = second_factor::enrolled(&gateway, "ann").await;
    relay.cut();
    try_login(&gateway, "ann", PASSWORD).await.expect(503);
    refresh(&gateway, &pair.refresh).await.expect(200);
}
