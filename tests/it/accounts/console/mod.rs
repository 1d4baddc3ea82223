//! The admin console, as a browser without scripts uses it.

mod actions;
mod audit;
mod guards;
mod lists;
mod routes;
pub mod stores;

use serde_json::{Value, json};
use stores::{TestStore, on_every_store};

use super::links::try_login;
use crate::{
    browsers::{Jar, jar::hidden_field},
    harness::{Folder, Gateway, PASSWORD, Reply, sha256_hash},
};

const CONSOLE: &str = "/auth/admin/console";
const PAGES: [&str; 7] = ["", "/user?user=u-bob", "/invitations", "/sessions", "/api-keys", "/routes", "/audit"];
const BASE: &str = "jwt: {secret: a secret that is at least thirty-two bytes long}
storeTimeout: 20s
routes: [{upstream: whoami}]
";

/// The console in an admin's browser. A page is named by what follows [`CONSOLE`].
struct Console(Jar);

impl Console {
    async fn of(gateway: &Gateway, login: &str) -> Self {
        Self(Jar::signed_in(gateway, login).await)
    }

    async fn open(&mut self, page: &str) -> Reply {
        self.0.open(&format!("{CONSOLE}{page}")).await
    }

    async fn token(&mut self) -> String {
        hidden_field(&self.open("/invitations").await.expect(200), "csrf")
    }

    async fn submit(&mut self, page: &str, fields: &[(&str, &str)]) -> Reply {
        let token = self.token().await;
        self.0.submit(&format!("{CONSOLE}{page}"), &[&[("csrf", token.as_str())], fields].concat()).await
    }

    /// Presses a button on a user's page.
    async fn act(&mut self, action: &str, uid: &str) -> Reply {
        self.submit(&format!("/user?user={}", encoded(uid)), &[("action", action), ("id", uid)]).await
    }

    async fn set_roles(&mut self, uid: &str, roles: &str) -> Reply {
        self.submit(&format!("/user?user={uid}"), &[("action", "roles"), ("id", uid), ("roles", roles)]).await
    }

    /// The rows of a list, from all of its pages.
    async fn rows(&mut self, page: &str) -> Vec<String> {
        let (mut found, mut next) = (Vec::new(), Some(format!("{CONSOLE}{page}")));
        while let Some(target) = next {
            let page = self.0.open(&target).await.expect(200).text();
            let rows = rows(&page);
            assert!(rows.len() <= 50, "{page}");
            found.extend(rows);
            let mut links = page.split("href=\"").map(|rest| unescaped(rest.split('"').next().unwrap()));
            next = links.find(|link| link.starts_with(CONSOLE) && link.contains("after="));
        }
        found
    }

    /// The first word of each row.
    async fn names(&mut self, page: &str) -> Vec<String> {
        self.rows(page).await.iter().map(|row| row.split(' ').next().unwrap().into()).collect()
    }

    async fn events(&mut self, words: &str) -> Vec<String> {
        self.rows(&format!("/audit?q={}", encoded(words))).await
    }
}

fn folder(settings: &str) -> Folder {
    Folder::with(&format!("{BASE}{settings}"))
}

async fn start(settings: &str) -> (Gateway, Console) {
    start_in(&folder(settings)).await
}

async fn start_in(folder: &Folder) -> (Gateway, Console) {
    let gateway = folder.start().await;
    let console = Console::of(&gateway, "root").await;
    (gateway, console)
}

/// Adds entries to the users file, each with [`PASSWORD`].
fn add_to_file(folder: &Folder, entries: impl IntoIterator<Item = (String, Value)>) {
    let mut users: Value = serde_json::from_str(&folder.read("config/users.json")).unwrap();
    for (login, mut entry) in entries {
        entry["secret"] = sha256_hash(PASSWORD).into();
        users[login] = entry;
    }
    folder.write("config/users.json", users.to_string());
}

/// Gives the new user's uid.
async fn add_to_store(gateway: &Gateway, login: &str, roles: &[&str]) -> String {
    let user = json!({"login": login, "password": PASSWORD, "roles": roles});
    let added = gateway.post("/auth/admin/users").bearer(&gateway.session_token("root").await).json(user).await;
    added.expect(201).json()["uid"].as_str().unwrap().into()
}

async fn create_key(gateway: &Gateway, login: &str, name: &str, roles: &[&str]) -> String {
    let key = json!({"password": PASSWORD, "name": name, "roles": roles});
    let created = gateway.post("/auth/api-keys").bearer(&gateway.session_token(login).await).json(key).await;
    created.expect(201).json()["key"].as_str().unwrap().into()
}

/// The status of a request to a protected route.
async fn status(gateway: &Gateway, token: &str) -> u16 {
    gateway.get("/").bearer(token).await.status
}

#[track_caller]
pub fn assert_says(page: &Reply, words: &str) {
    let text = text_of(&page.text());
    assert!(text.contains(words), "no {words:?} in: {text}");
}

/// The text of each row in the bodies of a page's tables.
fn rows(html: &str) -> Vec<String> {
    let bodies = html.split("<tbody").skip(1).map(|rest| rest.split("</tbody>").next().unwrap());
    bodies.flat_map(|body| body.split("<tr").skip(1)).map(|row| text_of(&format!("<{row}"))).collect()
}

/// What a reader sees, with one space in place of each tag.
fn text_of(html: &str) -> String {
    let body = html.rsplit("</style>").next().unwrap();
    let pieces: Vec<_> = body.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text)).collect();
    unescaped(&pieces.join(" ").split_whitespace().collect::<Vec<_>>().join(" "))
}

fn unescaped(html: &str) -> String {
    let entities = [("&#60;", "<"), ("&#62;", ">"), ("&#34;", "\""), ("&#39;", "'"), ("&#38;", "&"), ("&amp;", "&")];
    entities.into_iter().fold(html.into(), |text: String, (entity, letter)| text.replace(entity, letter))
}

fn encoded(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}
