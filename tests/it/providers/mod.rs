//! Users from outside: the HTTP hook, LDAP, OpenID Connect and other issuers.

mod authority;
mod hook;
pub mod issuers;
mod ldap;
pub mod oidc;
pub mod service;
mod settings;
mod slapd;

use doorkeeper::config::{Problem, Settings, Sources};
use serde_json::json;

use crate::harness::Gateway;

fn load(yaml: &str) -> Result<Settings, Problem> {
    let file = tempfile::Builder::new().suffix(".yml").tempfile().unwrap();
    std::fs::write(&file, yaml).unwrap();
    Sources::new(Some(file.path().into()), []).load()
}

/// The statuses of `/token/login` and `/auth/login`.
async fn sign_in(gateway: &Gateway, login: &str, password: &str) -> [u16; 2] {
    let call = |path| gateway.post(path).json(json!({"login": login, "password": password}));
    let (token, auth) = tokio::join!(call("/token/login"), call("/auth/login"));
    [token.status, auth.status]
}
