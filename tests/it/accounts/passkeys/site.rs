//! A gateway behind a proxy that ends TLS, and the steps that the passkey script takes there.

use serde_json::Value;

use super::software_key::{Answer, SoftwareKey};
use crate::{
    browsers::Jar,
    harness::{Backend, Folder, Gateway, PASSWORD, Reply},
};

pub const HOST: &str = "sso.example.test";
pub const ORIGIN: &str = "https://sso.example.test";
pub const ADD: &str = "/auth/account/passkeys?change=add";

pub struct Site {
    pub gateway: Gateway,
    pub backend: Backend,
    /// Whether commands and other gateways see this gateway's store.
    pub is_shared: bool,
}

impl Site {
    /// `/` needs a session, and `/vault` a second factor.
    pub async fn start(settings: &str) -> Self {
        let backend = Backend::start().await;
        let to = format!("upstream: '{}', forwardToken: true", backend.url());
        let folder = Folder::with(&format!(
            "{settings}\npublicUrl: {ORIGIN}\nusers: {{ writableFile: true }}
routes: [{{ {to} }}, {{ {to}, path: /vault, secondFactor: true }}]"
        ));
        folder.run(&["keys", "generate"]).await.ok();
        Self { gateway: folder.start().await, backend, is_shared: true }
    }

    pub async fn in_memory() -> Self {
        Self { is_shared: false, ..Self::start("tokenStore: in-memory").await }
    }

    /// Another gateway on the same store, where there can be one.
    pub async fn second_gateway(&self) -> Option<Gateway> {
        if self.is_shared { Some(self.gateway.folder.start().await) } else { None }
    }

    pub fn browser(&self) -> Jar {
        Jar::at(self.gateway.address).with("host", HOST)
    }

    pub async fn signed_in(&self, login: &str) -> Jar {
        let mut jar = self.browser();
        jar.sign_in(login, "").await.expect(303);
        jar
    }

    /// Gives the user a passkey.
    pub async fn passkey_of(&self, login: &str) -> SoftwareKey {
        add(&mut self.signed_in(login).await, PASSWORD).await
    }

    pub async fn sign_in(&self, key: &SoftwareKey) -> Jar {
        let mut jar = self.browser();
        let answer = key.prove(&begin_proving(&jar).await);
        jar.submit("/auth/signin", &answer.form(&[])).await.expect(303);
        jar
    }

    pub async fn assert_refused(&self, key: &SoftwareKey) {
        self.assert_answer_refused(&key.prove(&begin_proving(&self.browser()).await)).await;
    }

    pub async fn assert_answer_refused(&self, answer: &Answer) {
        let (mut jar, reached) = (self.browser(), self.backend.count());
        assert_not_accepted(&jar.submit("/auth/signin", &answer.form(&[])).await);
        assert_eq!((jar.fetch("GET", "/").await.status, self.backend.count()), (401, reached));
    }

    pub async fn users(&self, args: &[&str]) -> String {
        self.gateway.folder.run_with_input(&[&["users"], args].concat(), PASSWORD).await.ok()
    }
}

pub async fn begin_proving(jar: &Jar) -> Value {
    jar.fetch("POST", "/auth/signin/passkey").header("sec-fetch-site", "same-origin").form(&[]).await.expect(200).json()
}

pub async fn begin_adding(jar: &mut Jar, password: &str) -> Value {
    let page = jar.submit(ADD, &[("password", password)]).await.expect(200).text();
    let options = page.split_once(r#"data-options=""#).unwrap().1.split('"').next().unwrap();
    serde_json::from_str(&options.replace("&#34;", "\"").replace("&quot;", "\"")).unwrap()
}

pub async fn finish_adding(jar: &mut Jar, answer: &Answer) -> Reply {
    jar.submit(ADD, &answer.form(&[("step", "create"), ("name", "Laptop")])).await
}

pub async fn add(jar: &mut Jar, password: &str) -> SoftwareKey {
    let mut key = SoftwareKey::at(ORIGIN);
    let answer = key.create(&begin_adding(jar, password).await);
    finish_adding(jar, &answer).await.expect(303);
    key
}

/// The ids of the passkeys that the account page lists.
pub async fn listed(jar: &mut Jar) -> Vec<String> {
    let page = jar.open("/auth/account").await.expect(200).text();
    page.split("change=remove&amp;id=").skip(1).map(|rest| rest.split('"').next().unwrap().into()).collect()
}

#[track_caller]
pub fn assert_not_accepted(page: &Reply) {
    assert!((400..500).contains(&page.status) && page.text().contains("That passkey was not accepted."), "{page:?}");
}
