//! A database that takes no writes for longer than `storeTimeout`.

use std::sync::Arc;

use futures_util::future::join_all;
use serde_json::Value;
use sqlx::Connection;
use tokio::sync::watch;

use super::{
    DATABASE, access, at_url, folder, login,
    meddler::{Meddler, position},
    number_in, refresh, sqlite, store_of,
};
use crate::{
    harness::{Gateway, wait_until},
    servers::Postgres,
};

/// Without a grace period, a token that was used up unbeknown to its client would end the session.
const STRICT: &str = "storeTimeout: 3s\nauth: {rotationGrace: 0}\n";
const VERSIONS: &str = "SELECT CAST(sum(version) AS BIGINT) FROM auth_sessions";
const OF_GATEWAY: &str = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'stalled'";
/// `postgres.connections`, and one to listen.
const PROMISED: i64 = 4;

async fn start_on(postgres: &Postgres) -> Gateway {
    let url = Postgres::url_at(postgres.port) + "?application_name=stalled";
    folder(&format!("{STRICT}tokenStore: postgres\npostgres: {{url: '{url}', connections: 3}}")).start().await
}

async fn sessions(gateway: &Gateway) -> Vec<Value> {
    let mut sessions = Vec::new();
    for _ in 0..6 {
        sessions.push(login(gateway, "bob").await);
    }
    sessions
}

async fn all_get_503(gateway: &Gateway, sessions: &[Value]) {
    join_all(sessions.iter().map(async |tokens| refresh(gateway, tokens).await.expect(503))).await;
}

async fn all_stay_signed_in(gateway: &Gateway, sessions: &[Value]) {
    for tokens in sessions {
        wait_until("the retry succeeds", async || {
            let reply = refresh(gateway, tokens).await;
            reply.status != 503 && gateway.get("/").bearer(access(&reply.expect(200).json())).await.status == 200
        })
        .await;
    }
}

/// Fails three rounds of renewals, and watches the gateway's connections meanwhile.
async fn stall_within_the_promised_connections(postgres: &Postgres, gateway: &Gateway, sessions: &[Value]) {
    let rounds = async {
        for _ in 0..3 {
            all_get_503(gateway, sessions).await;
        }
    };
    // A server's process outlives its connection by a moment, so only a count that lasts is too high.
    let mut too_high = 0;
    let watch = wait_until("the rounds end", async || {
        let count = postgres.number(OF_GATEWAY).await;
        too_high = if count > PROMISED { too_high + 1 } else { 0 };
        assert!(too_high < 3, "{count} connections");
        false
    });
    tokio::select! { () = rounds => {}, () = watch => {} }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn writes_that_wait_for_a_lock_in_postgres_are_cancelled_and_never_land() {
    let postgres = Postgres::start().await;
    let gateway = start_on(&postgres).await;
    let sessions = sessions(&gateway).await;
    let mut locker = postgres.connect().await;
    sqlx::raw_sql("BEGIN; LOCK auth_sessions IN EXCLUSIVE MODE").execute(&mut locker).await.unwrap();

    stall_within_the_promised_connections(&postgres, &gateway, &sessions).await;
    let waiting = format!("{OF_GATEWAY} AND wait_event_type = 'Lock'");
    wait_until("no write waits any more", async || postgres.number(&waiting).await == 0).await;
    locker.close().await.unwrap();
    assert_eq!(postgres.number(VERSIONS).await, 0);
    all_stay_signed_in(&gateway, &sessions).await;
}

/// Such a commit cannot be cancelled.
#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn commits_that_wait_for_a_standby_take_no_more_connections_and_reads_go_on() {
    let postgres = Postgres::start().await;
    let gateway = start_on(&postgres).await;
    let (sessions, root) = (sessions(&gateway).await, login(&gateway, "root").await);
    postgres.set("synchronous_standby_names", "missing").await;
    // The checkpointer takes the setting in by itself, and only then do commits wait.
    let mut waiter = postgres.connect().await;
    let write = async {
        loop {
            sqlx::raw_sql("CREATE TABLE waiter (); DROP TABLE waiter").execute(&mut waiter).await.unwrap();
        }
    };
    let waits = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
    tokio::select! { () = wait_until("commits wait", async || postgres.number(waits).await > 0) => {}, () = write => {} }

    stall_within_the_promised_connections(&postgres, &gateway, &sessions).await;
    gateway.get("/auth/admin/sessions").bearer(access(&root)).await.expect(200);
    postgres.set("synchronous_standby_names", "").await;
    wait_until("the commits end", async || postgres.number(waits).await == 0).await;
    all_stay_signed_in(&gateway, &sessions).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_commit_that_reaches_postgres_after_its_call_failed_is_refused() {
    let postgres = Postgres::start().await;
    let is_open = Arc::new(watch::Sender::new(true));
    let gate = is_open.clone();
    let network = Meddler::before(postgres.port, move |bytes| {
        let mut gate = gate.subscribe();
        async move {
            let _ = gate.wait_for(|is_open| *is_open || position(&bytes, "COMMIT\0").is_none()).await;
            bytes
        }
    })
    .await;
    let store = store_of(&folder(&(Postgres::settings_at(network.port) + STRICT)));
    store.set_note("note", "in time").await.unwrap();

    is_open.send_replace(false);
    store.set_note("note", "late").await.unwrap_err();
    is_open.send_replace(true);
    let open = "SELECT count(*) FROM pg_stat_activity WHERE backend_xid IS NOT NULL";
    wait_until("the transaction ends", async || postgres.number(open).await == 0).await;
    assert_eq!(store.note("note").await.unwrap().unwrap(), "in time");
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_connection_that_is_lost_within_a_call_gives_its_place_back() {
    let postgres = Postgres::start().await;
    let network = Meddler::before(postgres.port, async |bytes| match position(&bytes, "lost on its way") {
        Some(_) => std::future::pending().await,
        None => bytes,
    });
    let network = network.await;
    let url = Postgres::url_at(network.port);
    let store = store_of(&folder(&format!("{STRICT}tokenStore: postgres\npostgres: {{url: '{url}', connections: 1}}")));
    store.set_note("note", "lost on its way").await.unwrap_err();
    wait_until("a call succeeds", async || store.set_note("note", "arrives").await.is_ok()).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_connection_that_postgres_closed_while_it_was_idle_fails_no_call() {
    let postgres = Postgres::start().await;
    let store = store_of(&folder(&at_url(&(Postgres::url_at(postgres.port) + "?application_name=stalled"))));
    store.prepare().await.unwrap();
    let close = format!("{OF_GATEWAY} AND CASE application_name WHEN 'stalled' THEN pg_terminate_backend(pid) END");
    assert_eq!(postgres.number(&close).await, 1);
    wait_until("the connection is closed", async || postgres.number(OF_GATEWAY).await == 0).await;
    store.set_note("note", "arrives").await.unwrap();
}

#[tokio::test]
async fn writes_that_wait_for_a_lock_on_sqlite_never_land() {
    let gateway = folder(STRICT).start().await;
    let (sessions, file) = (sessions(&gateway).await, gateway.folder.path(DATABASE));
    let (mut locker, store) = (sqlite(&file).await, store_of(&gateway.folder));
    store.prepare().await.unwrap();
    sqlx::raw_sql("BEGIN IMMEDIATE").execute(&mut locker).await.unwrap();
    tokio::join!(all_get_503(&gateway, &sessions), store.set_note("note", "late")).1.unwrap_err();
    locker.close().await.unwrap();

    // Nothing tells that a write is not coming. One that still waited would try again within 100 ms.
    tokio::time::sleep(std::time::Duration::from_millis(500)).await;
    assert_eq!(store.note("note").await.unwrap(), None);
    assert_eq!(number_in(&file, VERSIONS).await, 0);
    all_stay_signed_in(&gateway, &sessions).await;
}
