//! The OpenAPI document, held against a running gateway.

use std::collections::BTreeSet;

use doorkeeper::{config::Sources, own_paths};
use serde_json::{Value, json};

use super::{assert_committed_copy_is_current, validator};
use crate::{
    browsers::jar::{Jar, hidden_field},
    harness::{Authenticator, Call, Gateway, PASSWORD, Reply, claims, free_port},
    providers::service::Service,
};

/// Sends requests, and keeps each with its answer.
struct Tour {
    gateway: Gateway,
    document: Value,
    exchanges: Vec<Value>,
    _provider: Service,
}

impl Tour {
    async fn start(more: &str) -> Self {
        let provider = Service::start(None, |_| Some((500, String::new()))).await;
        let settings = format!(
            "{more}\nfeathers: {{ enabled: true }}\ntrustedProxies: 127.0.0.1\nroutes: [{{ upstream: whoami }}]
providers: [{{ name: work, oidc: {{ issuer: '{}', clientId: door, allow: {{ everyone: true }} }} }}]",
            provider.url
        );
        let gateway = Gateway::start(&settings).await;
        let document = serde_json::from_str(&gateway.folder.run(&["schema", "openapi"]).await.ok()).unwrap();
        Self { gateway, document, exchanges: Vec::new(), _provider: provider }
    }

    /// Each described path, with its parameter filled in.
    fn paths(&self) -> Vec<(String, Value)> {
        let fill = |path: &str| {
            path.replace("{provider}", "work").replace("{user}", "x").replace("{id}", "x").replace("{path}", "x")
        };
        self.document["paths"].as_object().unwrap().iter().map(|(path, item)| (fill(path), item.clone())).collect()
    }

    /// `line` is a method and a target.
    async fn send(&mut self, line: &str, token: &str, sent: Value, status: u16) -> Value {
        let (method, target) = line.split_once(' ').unwrap();
        let call = self.gateway.call(method, target).bearer(token);
        let reply =
            self.keep(line, if sent.is_null() { call } else { call.json(sent.clone()) }, sent).await.expect(status);
        serde_json::from_slice(&reply.body).unwrap_or_else(|_| reply.text().into())
    }

    async fn visit(&mut self, line: &str, jar: &Jar, sent: Value, status: u16) {
        let (method, target) = line.split_once(' ').unwrap();
        let fields = sent.as_object().into_iter().flatten().map(|(name, value)| (name.as_str(), text(value)));
        let call = jar.fetch(method, target).form(&fields.collect::<Vec<_>>());
        self.keep(line, call, sent).await.expect(status);
    }

    async fn keep(&mut self, line: &str, call: Call, sent: Value) -> Reply {
        let (reply, (method, target)) = (call.await, line.split_once(' ').unwrap());
        let (status, kind, body) = (reply.status, reply.header("content-type"), reply.text());
        self.exchanges.push(
            json!({ "method": method, "target": target, "sent": sent, "status": status, "type": kind, "body": body }),
        );
        reply
    }
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[tokio::test]
async fn the_committed_document_is_current() {
    assert_committed_copy_is_current("openapi", "docs/openapi.json").await;
}

#[tokio::test]
async fn it_describes_just_the_paths_and_methods_that_the_gateway_answers() {
    let tour = Tour::start("auth: { prefix: /door, paths: { login: /in } }").await;
    let settings = Sources::new(Some(tour.gateway.folder.path("config")), []).load().unwrap();
    let mut owned: BTreeSet<_> = own_paths(&settings).unwrap().iter().map(|path| path.replace("{id}", "x")).collect();
    // Without a user after it, this has no method.
    assert!(owned.remove("/door/admin/second-factors"));
    assert_eq!(tour.paths().into_iter().map(|(path, _)| path).collect::<BTreeSet<_>>(), owned);

    for (path, item) in tour.paths().into_iter().filter(|(path, _)| !path.contains("/verify")) {
        let reply = tour.gateway.call("PUT", &path).bearer(&tour.gateway.session_token("root").await).await;
        let allowed = reply.header("allow").unwrap_or_else(|| panic!("{path}: {reply:?}")).to_lowercase();
        let allowed: BTreeSet<_> = allowed.split(", ").filter(|method| *method != "head").collect();
        assert_eq!(item.as_object().unwrap().keys().map(String::as_str).collect::<BTreeSet<_>>(), allowed, "{path}");
    }
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn it_is_valid_and_real_answers_have_the_described_statuses_and_shapes() {
    let mut tour = Tour::start(
        // Nothing listens there, so the mails only wait.
        &format!("auth: {{ registration: open }}\npublicUrl: http://localhost\nmail: {{ url: 'smtp://127.0.0.1:{}', from: a@a.test }}", free_port()),
    ).await;
    with_nothing_sent(&mut tour).await;
    tokens(&mut tour).await;
    account(&mut tour).await;
    feathers(&mut tour).await;
    pages_and_forward_auth(&mut tour).await;
    links_and_console(&mut tour).await;
    admin(&mut tour).await;
    let verdict =
        validator("validate-openapi.js", json!({ "document": tour.document, "exchanges": tour.exchanges })).await;
    // The provider is down.
    let only_refused = ["backChannelLogout", "leaveForProvider", "returnFromProvider"];
    assert_eq!(verdict, json!({ "faults": [], "untried": only_refused }), "{verdict:#}");
}

/// Every operation, as nobody and as a user who is no admin.
async fn with_nothing_sent(tour: &mut Tour) {
    for (path, item) in tour.paths() {
        for method in item.as_object().unwrap().keys().map(|method| method.to_uppercase()) {
            for token in [String::new(), tour.gateway.session_token("bob").await] {
                let call = tour.gateway.call(&method, &path).bearer(&token);
                tour.keep(&format!("{method} {path}"), call, Value::Null).await;
            }
        }
    }
}

async fn tokens(tour: &mut Tour) {
    let login = tour.send("POST /token/login", "", json!({ "login": "ann", "password": PASSWORD }), 200).await;
    let session = tour.send("POST /token/session", text(&login), Value::Null, 200).await;
    for token in [login, session] {
        tour.send("GET /token", text(&token), Value::Null, 200).await;
    }
}

async fn account(tour: &mut Tour) {
    let cy = json!({ "email": "cy@a.test", "password": PASSWORD, "deviceId": "phone", "location": [1, 2] });
    tour.send("POST /auth/register", "", cy.clone(), 201).await;
    tour.send("POST /auth/register", "", cy.clone(), 409).await;
    let pair = tour.send("POST /auth/login", "", cy.clone(), 200).await;
    let pair = tour.send("POST /auth/refresh", "", json!({ "refreshToken": pair["refreshToken"] }), 200).await;
    let (token, password) = (text(&pair["accessToken"]), json!({ "password": PASSWORD }));
    tour.send("GET /auth/me", token, Value::Null, 200).await;
    tour.send("POST /auth/account/reauthenticate", token, password.clone(), 200).await;
    tour.send("POST /auth/password", token, json!({ "currentPassword": PASSWORD, "newPassword": PASSWORD }), 204).await;

    let key = tour
        .send("POST /auth/api-keys", token, json!({ "password": PASSWORD, "name": "a", "expiresIn": 60 }), 201)
        .await;
    tour.send("GET /auth/api-keys", token, Value::Null, 200).await;
    tour.send(&format!("DELETE /auth/api-keys/{}", text(&key["id"])), token, Value::Null, 204).await;

    let offer = tour.send("POST /auth/second-factor/secret", token, Value::Null, 200).await;
    let code = Authenticator::scan(text(&offer["url"])).code();
    tour.send(
        "POST /auth/second-factor",
        token,
        json!({ "password": PASSWORD, "secret": offer["secret"], "otp": code }),
        201,
    )
    .await;
    tour.send("POST /auth/login", "", cy, 401).await;
    tour.send("POST /auth/second-factor/recovery-codes", token, password.clone(), 200).await;
    tour.send("DELETE /auth/second-factor", token, password, 204).await;

    tour.send("DELETE /auth/sessions?others=true", token, Value::Null, 204).await;
    let devices = tour.send("GET /auth/sessions", token, Value::Null, 200).await;
    tour.send(&format!("DELETE /auth/sessions/{}", text(&devices[0]["id"])), token, Value::Null, 204).await;
}

async fn feathers(tour: &mut Tour) {
    for (path, method) in
        ["/refresh-tokens", "/refresh-tokens/u-ann"].iter().flat_map(|path| [(path, "PATCH"), (path, "DELETE")])
    {
        let ann = json!({ "strategy": "local", "email": "ann", "password": PASSWORD });
        let grant = tour.send("POST /authentication", "", ann, 201).await;
        let (token, refresh) = (text(&grant["accessToken"]), text(&grant["refreshToken"]));
        tour.send("POST /authentication", "", json!({ "strategy": "jwt", "accessToken": token }), 201).await;
        tour.send(&format!("POST {path}"), "", json!({ "_id": "u-ann", "refreshToken": refresh }), 201).await;
        match method {
            "PATCH" => tour.send(&format!("PATCH {path}"), token, json!({ "refreshToken": refresh }), 200).await,
            _ => tour.send(&format!("DELETE {path}?refreshToken={refresh}"), token, Value::Null, 200).await,
        };
    }
}

async fn pages_and_forward_auth(tour: &mut Tour) {
    let (nobody, ann) = (Jar::at(tour.gateway.address), Jar::signed_in(&tour.gateway, "ann").await);
    let sign_in = json!({ "login": "ann", "password": PASSWORD, "next": "/" });
    tour.visit("POST /auth/signin", &nobody, sign_in.clone(), 303).await;
    tour.visit("POST /auth/signin", &nobody, json!({ "login": "ann", "password": "wrong" }), 401).await;
    tour.visit("POST /auth/signup", &nobody, json!({ "email": "dee@a.test", "password": PASSWORD }), 303).await;
    tour.visit("GET /auth/signin?next=/", &ann, Value::Null, 302).await;
    tour.visit("GET /auth/account", &ann, Value::Null, 200).await;
    tour.visit("GET /auth/denied", &ann, Value::Null, 403).await;
    tour.visit("GET /auth/account/reauthenticate", &ann, Value::Null, 200).await;
    tour.visit("POST /auth/account", &ann, json!({ "action": "end-others" }), 303).await;
    let ann = Jar::signed_in(&tour.gateway, "ann").await;

    let token = tour.gateway.session_token("ann").await;
    let offer = tour.send("POST /auth/second-factor/secret", &token, Value::Null, 200).await;
    let code = Authenticator::scan(text(&offer["url"])).code();
    tour.visit("GET /auth/account/second-factor", &ann, Value::Null, 200).await;
    tour.visit(
        "POST /auth/account/second-factor",
        &ann,
        json!({ "secret": offer["secret"], "password": PASSWORD, "otp": code }),
        200,
    )
    .await;
    tour.visit("POST /auth/signin", &nobody, sign_in, 200).await;

    let asked = [("x-forwarded-method", "GET"), ("x-forwarded-host", "a.test"), ("x-forwarded-uri", "/")];
    let asked = asked.into_iter().chain([("x-original-method", "GET")]);
    for (jar, status) in [(Jar::signed_in(&tour.gateway, "bob").await, 200), (nobody, 401)] {
        let proxy = asked.clone().fold(jar, |jar, (name, value)| jar.with(name, value));
        tour.visit("GET /auth/verify", &proxy, Value::Null, status).await;
        tour.visit("GET /auth/verify/nginx", &proxy.with("x-original-url", "http://a.test/"), Value::Null, status)
            .await;
    }
}

async fn links_and_console(tour: &mut Tour) {
    let (token, nobody) = (tour.gateway.session_token("root").await, Jar::at(tour.gateway.address));
    let invite = json!({ "email": "fay@a.test", "roles": ["staff"], "displayName": "Fay" });
    tour.send("POST /auth/admin/invitations", &token, invite.clone(), 201).await;
    let open = tour.send("GET /auth/admin/invitations", &token, Value::Null, 200).await;
    tour.send(&format!("DELETE /auth/admin/invitations/{}", text(&open[0]["id"])), &token, Value::Null, 204).await;
    let invited = tour.send("POST /auth/admin/invitations", &token, invite, 201).await;
    let link = text(&invited["link"]).strip_prefix("http://localhost").unwrap();
    tour.visit(&format!("GET {link}"), &nobody, Value::Null, 200).await;
    tour.visit(&format!("POST {link}"), &nobody, json!({ "password": PASSWORD }), 303).await;
    tour.visit("POST /auth/signin/forgot", &nobody, json!({ "login": "bob" }), 200).await;

    let mut root = Jar::signed_in(&tour.gateway, "root").await.with("x-forwarded-host", "localhost");
    tour.visit("GET /auth/account/apps", &root, Value::Null, 200).await;
    tour.visit("GET /auth/account/passkeys?change=add", &root, Value::Null, 200).await;
    tour.visit("POST /auth/account/passkeys?change=add", &root, json!({ "password": PASSWORD }), 200).await;
    let csrf = hidden_field(&root.open("/auth/admin/console/invitations").await, "csrf");
    let root = root.with("accept", "text/html");
    for page in ["", "/user?user=bob", "/invitations", "/sessions", "/api-keys", "/routes?url=/", "/audit?q=bob"] {
        tour.visit(&format!("GET /auth/admin/console{page}"), &root, Value::Null, 200).await;
        let unlock = json!({ "csrf": csrf, "action": "unlock", "id": "u-bob" });
        tour.visit(&format!("POST /auth/admin/console{page}"), &root, unlock, 303).await;
    }
}

async fn admin(tour: &mut Tour) {
    let (token, bob) = (tour.gateway.session_token("root").await, tour.gateway.session_token("bob").await);
    let key = json!({ "user": "ann", "password": PASSWORD, "name": "a", "roles": ["staff"] });
    let key = tour.send("POST /auth/admin/api-keys", &token, key, 201).await;
    for (method, path, sent, status) in [
        ("POST", "users", json!({ "login": "eve", "password": PASSWORD, "roles": ["staff"], "source": "store" }), 201),
        ("PATCH", "users/eve", json!({ "active": false }), 200),
        ("GET", "users?limit=2", Value::Null, 200),
        ("GET", "users?after=file:root", Value::Null, 200),
        ("GET", "users/ann", Value::Null, 200),
        ("DELETE", "users/eve", Value::Null, 204),
        ("GET", "users/eve", Value::Null, 404),
        ("GET", "api-keys?user=ann", Value::Null, 200),
        ("DELETE", &format!("api-keys/{}", text(&key["id"])), Value::Null, 204),
        ("DELETE", "second-factors/ann", Value::Null, 204),
        ("GET", "sessions", Value::Null, 200),
        ("DELETE", &format!("sessions/{}", text(&claims(&bob)["sid"])), Value::Null, 204),
        ("DELETE", "sessions?user=bob", Value::Null, 204),
    ] {
        tour.send(&format!("{method} /auth/admin/{path}"), &token, sent, status).await;
    }
    tour.send("DELETE /tokens?sessions=true", &token, Value::Null, 200).await;
}
