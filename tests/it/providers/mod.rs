//! Users from outside: the HTTP hook, LDAP, OpenID Connect and other issuers.

mod api_keys;
mod authority;
mod cloud;
mod hook;
pub mod issuers;
mod key_sets;
mod ldap;
pub mod oidc;
mod outbound_proxy;
pub mod service;
mod settings;
pub mod slapd;

use doorkeeper::config::{Problem, Settings, Sources};
use serde_json::json;

use crate::{
    browsers::Jar,
    harness::{Authenticator, Gateway, Reply, claims},
};

fn load(yaml: &str) -> Result<Settings, Problem> {
    let file = tempfile::Builder::new().suffix(".yml").tempfile().unwrap();
    std::fs::write(&file, yaml).unwrap();
    Sources::new(Some(file.path().into()), []).load()
}

/// The reason that the log gives for this reply must contain each of `causes`.
pub async fn assert_refused_for(gateway: &Gateway, reply: Reply, status: u16, causes: &[&str]) {
    assert_eq!(reply.status, status, "expected a refusal for {causes:?}");
    let line = gateway.logged(reply.header("x-request-id").unwrap()).await;
    let reason = line["reason"].as_str().unwrap_or_else(|| panic!("no reason in {line}"));
    assert!(causes.iter().all(|cause| reason.contains(cause)), "expected {causes:?} in: {reason}");
}

/// The statuses of `/token/login` and `/auth/login`.
async fn sign_in(gateway: &Gateway, login: &str, password: &str) -> [u16; 2] {
    let call = |path| gateway.post(path).json(json!({"login": login, "password": password}));
    let (token, auth) = tokio::join!(call("/token/login"), call("/auth/login"));
    [token.status, auth.status]
}

/// Enrols a user, shows that each password route then demands a code, and gives a session token that has shown one.
async fn assert_code_is_demanded(gateway: &Gateway, login: &str, password: &str) -> String {
    let sign_in_with = async |otp: &str| {
        let reply = gateway.post("/auth/login").json(json!({"login": login, "password": password, "otp": otp})).await;
        reply.expect(200).json()["accessToken"].as_str().unwrap().to_owned()
    };
    let mut app = Authenticator::enrol(gateway, &sign_in_with("").await, password).await;
    assert_eq!(sign_in(gateway, login, password).await, [400, 401]);
    let local = json!({"strategy": "local", "email": login, "password": password});
    gateway.post("/authentication").json(local).await.expect(401);

    let mut jar = Jar::at(gateway.address);
    let page = jar.submit("/auth/signin", &[("login", login), ("password", password)]).await.expect(200);
    assert!(jar.cookies.is_empty());
    jar.send_code(&page, &app.code()).await.expect(303);
    jar.submit("/auth/account", &[("action", "recovery-codes"), ("password", password)]).await.expect(200);
    let token = sign_in_with(&app.code()).await;
    assert_eq!(claims(&token)["amr"], json!(["pwd", "otp"]));
    token
}
