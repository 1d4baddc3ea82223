//! Signing in, renewing and revoking, through the gateway's own routes and commands.

mod accounts;
mod admin;
mod admin_guards;
mod api_keys;
mod commands;
mod devices;
mod failover;
mod feathers;
mod lifetimes;
mod limits;
mod logout;
mod reauthentication;
mod refresh;
mod revocation;
mod second_factor;
mod several_gateways;
mod shared_uid;
#[cfg(debug_assertions)]
mod steps;
mod takeover;
mod throttling;
mod token_routes;

use serde_json::{Value, json};

use crate::harness::{Call, Folder, Gateway, PASSWORD, Reply, claims, wait_until};

/// Signs with a secret, which needs no key files and lets gateways in different folders share a store.
const BASE: &str = "jwt: {secret: a secret that is at least thirty-two bytes long}\nroutes: [{upstream: whoami}]\n";
const OPEN: &str = "auth: {registration: open}\n";
/// A loaded machine must not look like an outage.
const PATIENT: &str = "storeTimeout: 20s\n";

#[derive(Debug, Clone, PartialEq)]
struct Pair {
    access: String,
    refresh: String,
}

impl From<Reply> for Pair {
    #[track_caller]
    fn from(reply: Reply) -> Self {
        let token =
            |name: &str| reply.json()[name].as_str().unwrap_or_else(|| panic!("no {name}: {reply:?}")).to_owned();
        Self { access: token("accessToken"), refresh: token("refreshToken") }
    }
}

fn folder(settings: &str) -> Folder {
    Folder::with(&format!("{BASE}{}{settings}", if settings.contains("storeTimeout") { "" } else { PATIENT }))
}

async fn start(settings: &str) -> Gateway {
    folder(settings).start().await
}

fn try_login(gateway: &Gateway, login: &str, password: &str) -> Call {
    gateway.post("/auth/login").json(json!({ "login": login, "password": password }))
}

async fn login(gateway: &Gateway, login: &str) -> Pair {
    try_login(gateway, login, PASSWORD).await.expect(200).into()
}

fn try_register(gateway: &Gateway, email: &str) -> Call {
    gateway.post("/auth/register").json(json!({ "email": email, "password": PASSWORD }))
}

async fn register(gateway: &Gateway, email: &str) -> Pair {
    try_register(gateway, email).await.expect(201).into()
}

fn refresh(gateway: &Gateway, token: &str) -> Call {
    gateway.post("/auth/refresh").json(json!({ "refreshToken": token }))
}

fn logout(gateway: &Gateway, pair: &Pair) -> Call {
    gateway.post("/auth/logout").bearer(&pair.access)
}

/// The token as the gateway would have signed it with these claims changed. `null` takes one away.
fn resigned(token: &str, changes: Value) -> String {
    let mut changed = claims(token);
    let all = changed.as_object_mut().unwrap();
    all.extend(changes.as_object().unwrap().clone());
    all.retain(|_, value| !value.is_null());
    let key = jsonwebtoken::EncodingKey::from_secret(b"a secret that is at least thirty-two bytes long").unwrap();
    jsonwebtoken::encode(&Default::default(), &changed, &key).unwrap()
}

fn number(token: &str, claim: &str) -> u64 {
    claims(token)[claim].as_u64().unwrap_or_else(|| panic!("no {claim} in {}", claims(token)))
}

/// The status of a request to a protected route.
async fn status(gateway: &Gateway, token: &str) -> u16 {
    gateway.get("/").bearer(token).await.status
}

async fn await_status(gateway: &Gateway, token: &str, expected: u16) {
    wait_until(&format!("the token gets {expected}"), async || status(gateway, token).await == expected).await;
}

/// The headers that the backend gets.
async fn seen(gateway: &Gateway, token: &str) -> Value {
    gateway.get("/").bearer(token).await.expect(200).json()["headers"].take()
}

async fn assert_ended(gateway: &Gateway, pair: &Pair) {
    assert_eq!(status(gateway, &pair.access).await, 401);
    refresh(gateway, &pair.refresh).await.expect(401);
}

/// Changes the users file by hand.
fn edit_users(folder: &Folder, edit: impl FnOnce(&mut Value)) {
    let mut users = serde_json::from_str(&folder.read("config/users.json")).unwrap();
    edit(&mut users);
    folder.write("config/users.json", users.to_string());
}

/// The first column of what `sql` finds in the folder's SQLite.
async fn query(folder: &Folder, sql: &'static str) -> Vec<String> {
    use sqlx::Connection;
    let mut database =
        sqlx::SqliteConnection::connect(folder.path("data/doorkeeper.db").to_str().unwrap()).await.unwrap();
    sqlx::query_scalar(sql).fetch_all(&mut database).await.unwrap()
}
