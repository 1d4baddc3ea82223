//! One-time links: invitations, password resets and the verification of an email address.

mod forgotten;
mod invitations;
mod makers;
mod page;
mod resets;
mod stores;
mod verification;

use serde_json::{Value, json};

use crate::{
    browsers::Jar,
    harness::{Call, Folder, Gateway, PASSWORD, Reply, wait_until},
};

pub const NEW_PASSWORD: &str = "a quite different phrase";
/// A user of the store, or one to be.
pub const CY: &str = "cy@example.test";
/// Nothing connects to it.
const PUBLIC_URL: &str = "https://id.example.test";
const BASE: &str = "jwt: {secret: a secret that is at least thirty-two bytes long}\nroutes: [{upstream: whoami}]
storeTimeout: 20s\n";

pub fn folder(settings: &str) -> Folder {
    Folder::with(&format!("{BASE}publicUrl: {PUBLIC_URL}\n{settings}"))
}

pub async fn start(settings: &str) -> Gateway {
    folder(settings).start().await
}

pub fn try_login(gateway: &Gateway, login: &str, password: &str) -> Call {
    gateway.post("/auth/login").json(json!({"login": login, "password": password}))
}

pub async fn access_token(gateway: &Gateway, login: &str) -> String {
    try_login(gateway, login, PASSWORD).await.expect(200).json()["accessToken"].as_str().unwrap().into()
}

pub async fn add_stored(gateway: &Gateway, root: &str, login: &str, roles: &[&str]) {
    let user = json!({"login": login, "password": PASSWORD, "roles": roles, "source": "store"});
    gateway.post("/auth/admin/users").bearer(root).json(user).await.expect(201);
}

pub fn try_invite(gateway: &Gateway, admin: &str, invitation: Value) -> Call {
    gateway.post("/auth/admin/invitations").bearer(admin).json(invitation)
}

pub async fn invite(gateway: &Gateway, admin: &str, email: &str) -> String {
    try_invite(gateway, admin, json!({"email": email})).await.expect(201).json()["link"].as_str().unwrap().into()
}

pub fn forgot(gateway: &Gateway, login: &str) -> Call {
    gateway.post("/auth/signin/forgot").header("sec-fetch-site", "same-origin").form(&[("login", login)])
}

pub fn set_password(gateway: &Gateway, link: &str, password: &str) -> Call {
    gateway.post(path(link)).header("sec-fetch-site", "same-origin").form(&[("password", password)])
}

async fn open_invitations(gateway: &Gateway, admin: &str) -> Vec<Value> {
    serde_json::from_value(gateway.get("/auth/admin/invitations").bearer(admin).await.expect(200).json()).unwrap()
}

async fn reset_link(gateway: &Gateway, login: &str) -> String {
    gateway.folder.run(&["users", "reset-link", login]).await.ok().trim().into()
}

#[track_caller]
fn path(link: &str) -> &str {
    link.strip_prefix(PUBLIC_URL).unwrap_or_else(|| panic!("{link} is not built from publicUrl"))
}

fn token(link: &str) -> &str {
    link.split_once("?token=").unwrap().1
}

async fn assert_ended(gateway: &Gateway, link: &str) {
    gateway.get(path(link)).await.expect(410);
    set_password(gateway, link, "a phrase that nobody gets").await.expect(410);
}

#[track_caller]
fn assert_fault_beside(page: &Reply, field: &str) {
    let text = page.text();
    let input = text.split("<input").find(|input| input.contains(&format!(r#"name="{field}""#))).unwrap();
    assert!(input.contains(r#"aria-invalid="true""#) && input.contains(r#"id="fault""#), "{text}");
}

/// Changes the users file by hand.
fn edit_users(folder: &Folder, edit: impl FnOnce(&mut Value)) {
    let mut users = serde_json::from_str(&folder.read("config/users.json")).unwrap();
    edit(&mut users);
    folder.write("config/users.json", users.to_string());
}

async fn await_events(gateway: &Gateway, event: &str, count: usize) {
    let name = format!("\"{event}\"");
    let seen = || gateway.log().lines().filter(|line| line.contains(&name)).count();
    wait_until(&format!("{event} is logged {count} times"), async || seen() >= count).await;
}
