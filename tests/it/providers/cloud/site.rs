//! A gateway that runs a recipe in front of a backend, and what a test can say about a visit to it.

use serde_json::{Value, json};
use url::{Position, Url};

use super::recipe::Recipe;
use crate::{
    browsers::Jar,
    harness::{Backend, Folder, Gateway, Reply},
};

const HOST: &str = "wiki.example.com";

pub struct Site {
    pub gateway: Gateway,
    backend: Backend,
    recipe: Recipe,
}

/// A caller who has shown their credentials, and the gateway's answer to them.
#[must_use]
pub struct Visit<'a> {
    site: &'a Site,
    /// It holds the caller's cookies, or their token.
    caller: Jar,
    reply: Reply,
    backend_requests_before: usize,
}

/// What the backend learned of an admitted caller, beside their uid and roles.
#[derive(Debug, PartialEq)]
pub struct Identity {
    pub login: String,
    pub display_name: String,
    pub email: Option<String>,
    pub passes_second_factor: bool,
}

impl Site {
    pub async fn start(mut recipe: Recipe) -> Self {
        let backend = Backend::start().await;
        let routes = recipe.settings["routes"].as_array_mut().unwrap();
        routes[0]["upstream"] = json!(backend.url());
        routes.push(json!({"path": "/vault", "secondFactor": true, "upstream": backend.url()}));
        Self { gateway: isolated_folder(&recipe).start().await, backend, recipe }
    }

    /// `at_provider` takes the URL that the browser is sent to, and gives the one that it is sent back to.
    pub async fn sign_in(&self, at_provider: impl FnOnce(&Url) -> Url) -> Visit<'_> {
        let (mut caller, backend_requests_before) = (self.caller(), self.backend.count());
        let mut reply = caller.open(&format!("/auth/oidc/{}?next=/", self.recipe.text("/providers/0/name"))).await;
        if let Some(location) = reply.header("location") {
            let callback = at_provider(&location.parse().unwrap());
            reply = caller.open(&callback[Position::BeforePath..]).await;
        }
        Visit { site: self, caller, reply, backend_requests_before }
    }

    pub async fn call_with(&self, token: &str) -> Visit<'_> {
        let backend_requests_before = self.backend.count();
        let caller = self.caller().with("authorization", &format!("Bearer {token}"));
        let reply = caller.fetch("POST", self.protected_path()).await;
        Visit { site: self, caller, reply, backend_requests_before }
    }

    /// Runs `check --connect` on the running gateway's settings. Gives whether it passed, and all that it printed.
    pub async fn check_connections(&self) -> (bool, String) {
        let output = self.gateway.folder.run(&["check", "--connect"]).await;
        (output.code == Some(0), output.stdout + &output.stderr)
    }

    fn caller(&self) -> Jar {
        Jar::at(self.gateway.address).with("host", HOST)
    }

    fn protected_path(&self) -> &str {
        self.recipe.settings["routes"][0]["path"].as_str().unwrap_or("/")
    }
}

impl Visit<'_> {
    pub async fn assert_admitted(self, uid: &str, roles: &str) -> Identity {
        assert!(matches!(self.reply.status, 200 | 303), "{uid} was refused with {}", self.reply.status);
        self.caller.fetch("GET", self.site.protected_path()).await.expect(200);
        let seen = self.site.backend.last();
        assert_eq!((seen.header("x-user-id"), seen.header("x-user-roles")), (Some(uid), Some(roles)));
        Identity {
            login: seen.header("x-user-login").unwrap().into(),
            display_name: seen.header("x-user-display-name").unwrap().into(),
            email: seen.header("x-user-email").map(String::from),
            passes_second_factor: self.caller.fetch("GET", "/vault").await.status == 200,
        }
    }

    /// The request's line in the log must contain each of `causes`.
    pub async fn assert_refused(self, status: u16, causes: &[&str]) {
        let Self { site, caller, reply, backend_requests_before } = self;
        let id = reply.header("x-request-id").unwrap();
        assert_eq!(reply.status, status, "expected a refusal for {causes:?}");
        if site.recipe.settings["providers"].is_array() {
            assert!(reply.text().contains("<html") && reply.text().contains(id), "this is no error page: {reply:?}");
        }
        let again = caller.fetch("GET", site.protected_path()).await;
        assert!(again.status >= 400, "{again:?}");
        assert_eq!(site.backend.count(), backend_requests_before);
        let line = site.gateway.logged(id).await.to_string();
        assert!(causes.iter().all(|cause| line.contains(cause)), "expected {causes:?} in {line}");
    }
}

/// The recipe's folder, once it is certain that the gateway would fetch nothing from a real provider.
fn isolated_folder(recipe: &Recipe) -> Folder {
    let is_mock = |url: &Value| url.as_str().is_some_and(|url| url.contains("://127.0.0.1:"));
    for provider in recipe.settings["providers"].as_array().into_iter().flatten() {
        let github = &provider["github"];
        let is_github_mock = is_mock(&github["url"]) && github.get("apiUrl").is_none_or(is_mock);
        assert!(is_mock(&provider["oidc"]["discoveryUrl"]) || is_github_mock, "{provider}");
    }
    for issuer in recipe.issuers() {
        assert!(is_mock(&issuer["jwksUrl"]) || issuer["jwksFile"].is_string(), "{issuer}");
    }
    recipe.folder()
}
