//! SQLite and PostgreSQL as people really run them.

mod backup;
mod diagnosis;
mod meddler;
mod migrations;
mod pgbouncer;
mod postgres_url;
mod sqlite_file;
mod stalls;

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use doorkeeper::{
    config::Sources,
    store::{Store, Stores},
};
use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, Connection, SqliteConnection};

use crate::{
    harness::{Call, Folder, Gateway, PASSWORD},
    servers::Postgres,
};

const DATABASE: &str = "data/doorkeeper.db";

fn folder(settings: &str) -> Folder {
    let base = "jwt: {secret: a secret that is at least thirty-two bytes long}\nroutes: [{upstream: whoami}]\n";
    // A loaded machine must not look like an outage.
    let patient = if settings.contains("storeTimeout") { "" } else { "storeTimeout: 20s\n" };
    Folder::with(&format!("{base}{patient}{settings}"))
}

fn at_url(url: &str) -> String {
    format!("tokenStore: postgres\npostgres: {{url: '{url}'}}\n")
}

/// The store of a folder's settings, in this process.
fn store_of(folder: &Folder) -> Arc<dyn Store> {
    let mut settings = Sources::new(Some(folder.path("config")), []).load().unwrap();
    settings.sqlite.path = folder.path(&settings.sqlite.path);
    Stores::new(&settings).unwrap().sessions
}

fn try_login(gateway: &Gateway, login: &str) -> Call {
    gateway.post("/auth/login").json(json!({ "login": login, "password": PASSWORD }))
}

/// Gives the answer, with its two tokens.
async fn login(gateway: &Gateway, login: &str) -> Value {
    try_login(gateway, login).await.expect(200).json()
}

fn refresh(gateway: &Gateway, tokens: &Value) -> Call {
    gateway.post("/auth/refresh").json(json!({ "refreshToken": tokens["refreshToken"] }))
}

fn access(tokens: &Value) -> &str {
    tokens["accessToken"].as_str().unwrap()
}

/// The names in a folder.
fn files(folder: &Folder, relative: &str) -> Vec<String> {
    let entries = fs::read_dir(folder.path(relative)).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

async fn sqlite(file: &Path) -> SqliteConnection {
    SqliteConnection::connect(file.to_str().unwrap()).await.unwrap()
}

async fn run_on(file: &Path, sql: &str) {
    let mut database = sqlite(file).await;
    sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut database).await.unwrap();
    database.close().await.unwrap();
}

async fn number_in(file: &Path, sql: &str) -> i64 {
    let mut database = sqlite(file).await;
    let number = sqlx::query_scalar(AssertSqlSafe(sql)).fetch_one(&mut database).await.unwrap();
    database.close().await.unwrap();
    number
}

fn format_1(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1").join(name)
}

async fn postgres_of_format_1() -> Postgres {
    let (postgres, folder) = (Postgres::start().await, Folder::empty());
    let mut psql = folder.program("psql");
    psql.args(["--set=ON_ERROR_STOP=1", "--file"]).arg(format_1("postgres.sql")).arg(Postgres::url_at(postgres.port));
    crate::harness::Output::of(&mut psql, "").await.ok();
    postgres
}
