//! Opening a store: at the same moment as others, in a newer format, or with wrong settings.

use futures_util::future::join_all;
use sqlx::{Connection, SqliteConnection};
use tempfile::TempDir;

use super::open;
use crate::{
    harness::{Folder, free_port},
    servers::{Postgres, Redis},
};

const SECRET: &str = "jwt: {secret: a secret that is at least thirty-two bytes long}\n";

async fn prepare_together(settings: &str) {
    for round in 0..5 {
        let stores = (0..6).map(|_| open(settings, &format!("round{round}")));
        join_all(stores.map(async |store| store.prepare().await.unwrap())).await;
    }
}

async fn assert_newer_format_is_refused(folder: &Folder) {
    let message = folder.refusal_to_start().await;
    assert!(message.contains("format 3, written by a newer doorkeeper"), "{message}");
}

#[tokio::test]
async fn sqlite_is_set_up_once_and_a_newer_format_is_refused() {
    let fresh = TempDir::new().unwrap();
    prepare_together(&format!("sqlite: {{path: {:?}}}", fresh.path().join("new.db"))).await;

    let folder = Folder::with("sqlite: {tablePrefix: gate}").start().await.stop().await;
    let file = folder.path("data/doorkeeper.db");
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&file.metadata().unwrap()) & 0o777, 0o600);
    let mut database = SqliteConnection::connect(file.to_str().unwrap()).await.unwrap();
    sqlx::query("UPDATE gate_state SET format = 3").execute(&mut database).await.unwrap();
    assert_newer_format_is_refused(&folder).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_is_set_up_once_and_a_newer_format_is_refused() {
    let postgres = Postgres::start().await;
    prepare_together(&postgres.settings()).await;
    let folder = Folder::with(&(postgres.settings() + SECRET)).start().await.stop().await;
    sqlx::query("UPDATE auth_state SET format = 3").execute(&mut postgres.connect().await).await.unwrap();
    assert_newer_format_is_refused(&folder).await;

    let missing = Folder::with(&(postgres.settings().replace("/postgres'", "/other'") + SECRET));
    assert!(missing.refusal_to_start().await.contains("\"other\" does not exist"));
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_newer_format_in_redis_is_refused() {
    let redis = Redis::start().await;
    let folder = Folder::with(&(redis.settings() + SECRET)).start().await.stop().await;
    assert_eq!(redis.ask::<u8>(&["HSET", "doorkeeper.dev.{dk}.state", "format", "3"]).await, 0);
    assert_newer_format_is_refused(&folder).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn redis_is_reached_by_socket_password_and_database_and_a_wrong_password_stops_the_start() {
    let redis = Redis::with("requirepass 007").await;
    let with = |password: &str| {
        let client = format!("{{socket: {{host: 127.0.0.1, port: {}}}, database: 3, {password}}}", redis.port);
        Folder::with(&format!("{SECRET}tokenStore: redis\nredis: {{client: {client}}}"))
    };
    with("password: 007").start().await.session_token("ann").await;
    for wrong in ["password: hunter2", ""] {
        let message = with(wrong).refusal_to_start().await;
        assert!(message.contains("`redis.client`") && !message.contains("hunter2"), "{message}");
    }
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn redis_over_tls_is_used_only_with_a_trusted_certificate() {
    let (port, files) = (free_port(), Folder::empty());
    let [own, other] = [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap());
    files.write("own.pem", own.cert.pem());
    files.write("own.key", own.signing_key.serialize_pem());
    files.write("other.pem", other.cert.pem());
    let (cert, key) = (files.path("own.pem"), files.path("own.key"));
    let _redis =
        Redis::with(&format!("tls-port {port}\ntls-cert-file {cert:?}\ntls-key-file {key:?}\ntls-auth-clients no"))
            .await;
    for (trusted, is_ready) in [("own.pem", true), ("other.pem", false)] {
        let folder = Folder::with(&(Redis::settings_at(port).replace("redis://", "rediss://") + SECRET));
        let gateway = folder.env("SSL_CERT_FILE", files.path(trusted).to_str().unwrap()).start().await;
        assert_eq!(gateway.is_ready().await, is_ready);
    }
}

#[tokio::test]
async fn wrong_settings_for_a_store_name_their_key_and_no_password() {
    for (settings, expected) in [
        ("tokenStore: postgres", "postgres.url"),
        ("tokenStore: postgres\npostgres: {url: 'mysql://a:hunter2@'}", "postgres.url"),
        ("tokenStore: redis\nredis: {client: {url: 'http://a:hunter2@'}}", "redis.client.url"),
        ("tokenStore: redis\nredis: {client: {url: 'redis://a:hunter2@b?ssl=true'}}", "`ssl` looks like a TLS setting"),
        ("tokenStore: redis\nredis: {cluster: {nodes: ['b:1?tls=1']}}", "redis.cluster.nodes[0]"),
        ("tokenStore: redis\nredis: {sentinel: {master: main}}", "`master` and `nodes`"),
        ("sqlite: {tablePrefix: 'a; DROP'}", "sqlite.tablePrefix"),
        ("sqlite: {path: config/users.json}", "not a database"),
        ("sqlite: {path: config/users.json/db}", "sqlite.path"),
    ] {
        let message = Folder::with(&format!("{SECRET}{settings}")).refusal_to_start().await;
        assert!(message.contains(expected) && !message.contains("hunter2"), "{message}");
    }
}

#[tokio::test]
async fn a_parameter_of_redis_url_that_is_dropped_draws_a_warning() {
    for (url, is_dropped) in
        [("redis://b?db=3", true), ("rediss://b?ssl=true", true), ("redis://b/3?protocol=resp2", false)]
    {
        let folder = Folder::with(&format!("{SECRET}tokenStore: redis\nredis: {{client: {{url: '{url}'}}}}"));
        assert_eq!(folder.run(&["check"]).await.ok().contains("is unknown, and ignored"), is_dropped, "{url}");
    }
}
