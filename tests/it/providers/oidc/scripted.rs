//! An OpenID provider that signs in whomever a test describes, and a gateway that uses it.

use std::collections::HashMap;

use doorkeeper::telemetry::clock::now;
use serde_json::{Value, json};
use url::Url;

use crate::{
    browsers::Jar,
    harness::{Backend, Folder, Gateway, Reply},
    providers::{authority::Authority, issuers::Key, service::Service},
};

/// Its authorization code is the ID token itself, so it needs no state.
pub struct ScriptedProvider {
    pub service: Service,
    pub issuer: String,
    key: Key,
}

impl ScriptedProvider {
    pub async fn start() -> Self {
        Self::start_with(None, json!({})).await
    }

    /// `changes` replace members of its discovery document. In them, `@` stands for its own URL.
    pub async fn start_with(tls: Option<&Authority>, changes: Value) -> Self {
        let (key, scheme) = (Key::new(), if tls.is_some() { "https" } else { "http" });
        let mut document = json!({
            "issuer": "@", "jwks_uri": "@/keys", "authorization_endpoint": "@/authorize", "token_endpoint": "@/token",
        });
        document.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        let (keys, issuer) = (key.published(), document["issuer"].as_str().unwrap().to_owned());
        let service = Service::start(tls, move |request| {
            let url = format!("{scheme}://{}", request.headers()["host"].to_str().unwrap());
            let code = parameters(request.body()).remove("code").unwrap_or_default();
            match request.uri().path() {
                "/keys" => keys.clone(),
                "/token" if code.starts_with('{') => Some((400, code)),
                "/token" => Some((200, json!({"id_token": code, "access_token": "a"}).to_string())),
                "/silent" => None,
                path if path.ends_with("/openid-configuration") => Some((200, document.to_string().replace('@', &url))),
                _ => Some((200, "<html>".into())),
            }
        });
        let service = service.await;
        Self { issuer: issuer.replace('@', &service.url), service, key }
    }

    /// Settings with this provider as `work`. `/` needs a session, `/vault` a second factor, `/company` an address at
    /// `work.test`, and `/staff` that role.
    pub fn folder(&self, backend: &Backend, settings: &str, of_provider: &str, of_oidc: &str) -> Folder {
        let timeout = if of_provider.contains("timeout") { "" } else { "timeout: 30s," };
        Folder::with(&format!(
            "{settings}\nx-to: &to {{ upstream: '{}' }}
providers:
  - {{ name: work, {timeout} {of_provider}
      oidc: {{ issuer: '{}', clientId: door, clientSecret: the-client-secret, {of_oidc} }} }}
routes:
  - {{ <<: *to, identity: entity }}
  - {{ <<: *to, path: /vault, secondFactor: true }}
  - {{ <<: *to, path: /company, allow: {{ domains: work.test }} }}
  - {{ <<: *to, path: /staff, roles: staff }}",
            backend.url(),
            self.issuer,
        ))
    }

    pub async fn gateway(&self, settings: &str, of_provider: &str, of_oidc: &str) -> (Gateway, Backend) {
        let backend = Backend::start().await;
        (self.folder(&backend, settings, of_provider, of_oidc).start().await, backend)
    }

    /// A new browser's whole sign-in, as the user `ann` unless `claims` have another `sub`.
    pub async fn sign_in(&self, gateway: &Gateway, claims: Value) -> (Jar, Reply) {
        let mut jar = Jar::at(gateway.address);
        let sent_off = jar.open("/auth/oidc/work").await;
        let reply = self.send_back(&mut jar, &sent_off, claims).await;
        (jar, reply)
    }

    /// Answers the redirect `sent_off` with an ID token that has these claims.
    pub async fn send_back(&self, jar: &mut Jar, sent_off: &Reply, claims: Value) -> Reply {
        let nonce = &request_in(sent_off)["nonce"];
        let usual =
            json!({"iss": self.issuer, "aud": "door", "sub": "ann", "nonce": nonce, "iat": now(), "exp": now() + 600});
        call_back(jar, sent_off, &[("code", &self.key.sign(usual, claims))]).await
    }
}

/// Answers the redirect `sent_off` with these parameters.
pub async fn call_back(jar: &mut Jar, sent_off: &Reply, answer: &[(&str, &str)]) -> Reply {
    let mut query = form_urlencoded::Serializer::new(String::new());
    let query = query.extend_pairs(answer).append_pair("state", &request_in(sent_off)["state"]).finish();
    jar.open(&format!("/auth/oidc/work/callback?{query}")).await
}

/// The parameters of the URL that a reply redirects to.
#[track_caller]
pub fn request_in(sent_off: &Reply) -> HashMap<String, String> {
    let location = sent_off.header("location").unwrap_or_else(|| panic!("no redirect: {sent_off:?}"));
    parameters(Url::parse(location).unwrap().query().unwrap())
}

fn parameters(text: &str) -> HashMap<String, String> {
    form_urlencoded::parse(text.as_bytes()).into_owned().collect()
}
