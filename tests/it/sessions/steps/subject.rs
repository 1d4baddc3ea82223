//! A new user for each trial, with the kinds of access that a change could leave behind.

use std::sync::atomic::Ordering::Relaxed;

use super::*;
use crate::{browsers::Jar, harness::Authenticator};

pub const NEW_PASSWORD: &str = "a new password";

pub struct Subject<'a> {
    site: &'a Site,
    pub login: String,
    pub pair: Pair,
    is_in_file: bool,
}

impl<'a> Subject<'a> {
    /// An admin, kept in `source`.
    pub async fn new(site: &'a Site, source: &str) -> Self {
        let name = format!("user{}", site.users.fetch_add(1, Relaxed));
        let user = json!({"login": name, "password": PASSWORD, "roles": ["admin"], "source": source});
        site.here.post("/auth/admin/users").bearer(&site.root).json(user).await.expect(201);
        Self { site, pair: login(&site.here, &name).await, login: name, is_in_file: source == "file" }
    }

    /// A call of the operator's about this user.
    pub fn admin(&self, gateway: &Gateway, method: &str, list: &str) -> Call {
        gateway.call(method, &format!("/auth/admin/{list}{}", self.login)).bearer(&self.site.root)
    }

    pub async fn patch(&self, changes: Value) {
        self.admin(&self.site.here, "PATCH", "users/").json(changes).await.expect(200);
    }

    /// `null` once they are removed.
    pub async fn record(&self) -> Value {
        // Takes up an edit of the users file.
        self.site.here.renew(&self.site.root_login).await.expect(200);
        let reply = self.admin(&self.site.here, "GET", "users/").await;
        if reply.status == 404 { Value::Null } else { reply.expect(200).json() }
    }

    pub async fn browser(&self) -> Jar {
        Jar::signed_in(&self.site.here, &self.login).await
    }

    pub fn create_key(&self, gateway: &Gateway) -> Call {
        gateway.post("/auth/api-keys").bearer(&self.pair.access).json(json!({"password": PASSWORD, "name": "a"}))
    }

    /// One that the other gateway has cached.
    pub async fn key(&self) -> String {
        let key = self.create_key(&self.site.here).await.expect(201).json()["key"].as_str().unwrap().to_owned();
        await_status(&self.site.there, &key, 200).await;
        key
    }

    pub async fn is_stored(&self, key: &str) -> bool {
        let all = self.site.here.get("/auth/admin/api-keys?limit=1000").bearer(&self.site.root).await;
        all.expect(200).text().contains(key.split('_').nth(1).unwrap())
    }

    /// The secret and the code that set up a second factor.
    pub async fn enrolment(&self) -> (String, String) {
        let offer =
            self.site.here.post("/auth/second-factor/secret").bearer(&self.pair.access).await.expect(200).json();
        (offer["secret"].as_str().unwrap().into(), Authenticator::scan(offer["url"].as_str().unwrap()).code())
    }

    /// Why a sign-in with this password alone is refused, or `null`.
    pub async fn refusal_of(&self, password: &str) -> Value {
        try_login(&self.site.here, &self.login, password).await.json()["error"].take()
    }

    pub async fn assert_token_ended(&self, token: &str) {
        await_status(&self.site.here, token, 401).await;
        await_status(&self.site.there, token, 401).await;
    }

    pub async fn assert_session_ended(&self, pair: &Pair) {
        // The file is written first. Every gateway sees that by itself, and ends the sessions as soon as it can.
        if !self.is_in_file {
            refresh(&self.site.there, &pair.refresh).await.expect(401);
        }
        self.assert_token_ended(&pair.access).await;
        let sid = claims(&pair.access)["sid"].take();
        let list = || self.site.here.get("/auth/admin/sessions?limit=1000").bearer(&self.site.root);
        wait_until("the session is gone", async || !list().await.expect(200).text().contains(sid.as_str().unwrap()))
            .await;
    }

    pub async fn assert_browser_ended(&self, jar: &Jar) {
        self.assert_token_ended(&jar.cookies["doorkeeper_session"]).await;
        let mut jar = jar.to(&self.site.there);
        jar.lose_session_token();
        jar.open("/").await.expect(302);
    }
}
