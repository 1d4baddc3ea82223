//! The users file beside the store, and while it changes.

mod clashes;
mod fields;
mod float_uids;
mod replacing;

use serde_json::{Value, json};
use sqlx::Connection;

use crate::harness::{Call, Folder, Gateway, PASSWORD};

const USERS: &str = "config/users.json";

fn folder(settings: &str) -> Folder {
    let base = "jwt: {secret: a secret that is at least thirty-two bytes long}\nroutes: [{upstream: whoami}]\n";
    Folder::with(&format!("{base}storeTimeout: 20s\n{settings}"))
}

fn edit(folder: &Folder, change: impl FnOnce(&mut Value)) {
    let mut users = serde_json::from_str(&folder.read(USERS)).unwrap();
    change(&mut users);
    folder.write(USERS, format!("{users:#}"));
}

fn sign_in(gateway: &Gateway, login: &str, password: &str) -> Call {
    gateway.post("/auth/login").json(json!({ "login": login, "password": password }))
}

async fn status(gateway: &Gateway, token: &str) -> u16 {
    gateway.get("/").bearer(token).await.status
}

async fn sql(folder: &Folder, statement: &'static str) -> Vec<String> {
    let mut database =
        sqlx::SqliteConnection::connect(folder.path("data/doorkeeper.db").to_str().unwrap()).await.unwrap();
    sqlx::query_scalar(statement).fetch_all(&mut database).await.unwrap()
}

async fn api_key(gateway: &Gateway, token: &str, password: &str) -> String {
    let made = gateway.post("/auth/api-keys").bearer(token).json(json!({"password": password, "name": "a script"}));
    made.await.expect(201).json()["key"].as_str().unwrap().into()
}
