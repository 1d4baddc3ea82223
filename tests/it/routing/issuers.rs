//! Tokens of other issuers, on the routes that name them.

use doorkeeper::telemetry::clock::now;
use http::Response;
use http_body_util::BodyExt;
use serde_json::{Value, json};

use crate::{
    browsers::Jar,
    harness::{Backend, Folder, Gateway, channel_body, free_port, in_time},
    providers::{assert_refused_for, issuers::Key, service::Service},
};

struct Setup {
    gateway: Gateway,
    backend: Backend,
    key: Key,
    keys: Service,
}

impl Setup {
    /// `partner` and `other` are one issuer, for two audiences.
    async fn new(backend: Backend) -> Self {
        let key = Key::new();
        let published = key.published();
        let keys = Service::start(None, move |_| published.clone()).await;
        let settings = format!(
            "\
x-to: &to {{ upstream: '{}' }}
x-them: &them {{ issuer: them, jwksUrl: '{}', timeout: 30s }}
issuers:
  partner: {{ <<: *them, audience: api, groupRoles: {{ readers: reader }} }}
  other: {{ <<: *them, audience: else, leeway: 0 }}
  ci:
    <<: *them
    audience: deploy
    audienceClaim: client_id
    allow: {{ subjects: ['repo:acme/*:ref:main', exact], groups: robots, claims: {{ owner_id: 7 }} }}
  away: {{ issuer: away, audience: api, jwksUrl: 'http://127.0.0.1:{}' }}
routes:
  - {{ <<: *to }}
  - {{ <<: *to, path: /partner, issuers: [partner, away], identity: entity }}
  - {{ <<: *to, path: /partner/admin, issuers: partner, roles: admin }}
  - {{ <<: *to, path: /deploy, issuers: [other, ci], access: optional }}
  - {{ <<: *to, path: /other, issuers: other }}
  - {{ <<: *to, path: /both, issuers: [other, partner], access: optional }}
  - {{ <<: *to, path: /optional, access: optional }}",
            backend.url(),
            keys.url,
            free_port()
        );
        Self { gateway: Folder::with(&settings).env("DOORKEEPER__WORKERS", "1").start().await, backend, key, keys }
    }

    fn token(&self, changes: Value) -> String {
        let claims =
            json!({"iss": "them", "aud": "api", "sub": "7", "exp": now() + 3600, "groups": ["readers", "admin"]});
        self.key.sign(claims, changes)
    }
}

#[tokio::test]
async fn a_token_opens_only_the_routes_that_name_its_issuer_also_once_it_is_cached() {
    let setup = Setup::new(Backend::start().await).await;
    let (gateway, backend, token) = (&setup.gateway, &setup.backend, setup.token(json!({})));
    for round in 0..2 {
        for (path, status) in [("/", 401), ("/other", 401), ("/auth/me", 401), ("/token", 400), ("/partner/admin", 403)]
        {
            gateway.get(path).bearer(&token).await.expect(status);
        }
        gateway
            .get("/partner")
            .header("cookie", format!("doorkeeper_session={}", setup.token(json!({}))))
            .await
            .expect(401);
        assert_eq!(backend.count(), round * 3);
        for path in ["/partner", "/both"] {
            gateway.get(path).bearer(&token).await.expect(200);
            let seen = backend.last();
            let identity = ["x-user-id", "x-user-roles", "authorization"].map(|name| seen.header(name));
            assert_eq!(identity, [Some("partner:7"), Some("reader"), None]);
        }
        gateway.get("/optional").bearer(&token).await.expect(200);
        assert_eq!(backend.last().header("x-user-id"), None);
    }
    // One fetch for each of the two names.
    assert_eq!(setup.keys.requests().len(), 2);
    gateway.get("/partner").bearer(&gateway.session_token("ann").await).await.expect(200);
    Jar::signed_in(gateway, "ann").await.fetch("GET", "/partner").bearer(&token).await.expect(200);
    assert_eq!(backend.last().header("x-user-id"), Some("partner:7"));

    gateway
        .reloaded_after(|folder| {
            folder.write("config/default.yml", folder.read("config/default.yml").replace("[partner, away]", "[]"))
        })
        .await;
    gateway.get("/partner").bearer(&token).await.expect(401);
}

#[tokio::test]
async fn a_bad_token_gets_401_and_an_issuer_that_is_unreachable_503() {
    let setup = Setup::new(Backend::start().await).await;
    let forged = Key::new().sign(json!({"iss": "them", "aud": "api", "sub": "7", "exp": now() + 60}), json!({}));
    let changes = [json!({"aud": "nobody"}), json!({"exp": now() - 60}), json!({"exp": null})];
    for token in changes.map(|changes| setup.token(changes)).iter().chain([&forged]) {
        setup.gateway.get("/partner").bearer(token).await.expect(401);
        setup.gateway.get("/both").bearer(token).await.expect(401);
    }
    setup.gateway.get("/partner").bearer(&setup.token(json!({"iss": "away"}))).await.expect(503);
    assert_eq!(setup.backend.count(), 0);

    // Ending all of our own sessions says nothing about theirs.
    setup.gateway.delete("/tokens?sessions=true").bearer(&setup.gateway.session_token("root").await).await.expect(200);
    setup.gateway.get("/partner").bearer(&setup.token(json!({}))).await.expect(200);
}

#[tokio::test]
async fn a_stream_ends_with_the_token_and_the_cache_does_not_prolong_it() {
    let endless = async |_| {
        let (sender, body) = channel_body();
        tokio::spawn(async move { sender.closed().await });
        Response::new(body)
    };
    let setup = Setup::new(Backend::serving(endless).await).await;
    let ends_at = now() + 5;
    let token = setup.token(json!({"aud": "else", "exp": ends_at}));
    let stream = setup.gateway.get("/other").bearer(&token).open().await;
    assert_eq!(stream.status(), 200);
    assert!(in_time("the stream to end", stream.collect()).await.is_err() && now() >= ends_at);
    setup.gateway.get("/other").bearer(&token).await.expect(401);
}

#[tokio::test]
async fn a_route_cannot_name_an_unknown_issuer_or_open_by_host_what_another_guards() {
    let issuers = "issuers: { partner: { issuer: 'https://id.test', audience: api } }";
    for (routes, words) in [
        ("[{ upstream: whoami, issuers: partnr }]", "is not under `issuers`"),
        ("[{ upstream: whoami, issuers: partner, access: public }]", "routes[0].issuers"),
        ("[{ upstream: whoami }, { upstream: whoami, host: a.test, issuers: partner }]", "protects more strictly"),
    ] {
        assert!(
            Folder::with(&format!("{issuers}\nroutes: {routes}")).refusal_to_start().await.contains(words),
            "{routes}"
        );
    }
}

#[tokio::test]
async fn allow_admits_a_listed_subject_or_group_that_also_has_the_claims() {
    let setup = Setup::new(Backend::start().await).await;
    let call = |mut changes: Value| {
        for (name, usual) in [("client_id", json!("deploy")), ("owner_id", json!("7"))] {
            changes.as_object_mut().unwrap().entry(name).or_insert(usual);
        }
        setup.gateway.get("/deploy").bearer(&setup.token(changes))
    };
    for (changes, status, causes) in [
        (
            json!({"sub": "repo:acme-evil/a:ref:main"}),
            403,
            &["ci:repo:acme-evil/a", "`allow.subjects`", "`allow.groups`"][..],
        ),
        (json!({"sub": "repo:acme/a:ref:main2"}), 403, &["`allow.subjects`"]),
        (json!({"sub": "exactly"}), 403, &["`allow.subjects`"]),
        (json!({"sub": "exact", "owner_id": 8}), 403, &["`owner_id` holds \"8\""]),
        (json!({"sub": "exact", "owner_id": null}), 403, &["`owner_id` is missing"]),
        (json!({"sub": "exact", "client_id": null, "aud": "deploy"}), 401, &["another audience"]),
    ] {
        assert_refused_for(&setup.gateway, call(changes).await, status, causes).await;
    }
    assert_eq!(setup.backend.count(), 0);
    for changes in [json!({"sub": "repo:acme/a:ref:main"}), json!({"sub": "exact"}), json!({"groups": ["robots"]})] {
        call(changes).await.expect(200);
        assert!(setup.backend.last().header("x-user-id").unwrap().starts_with("ci:"));
    }
}

#[tokio::test]
async fn the_log_names_the_true_cause_of_a_refusal_and_the_setting() {
    let setup = Setup::new(Backend::start().await).await;
    for (path, changes, causes) in [
        ("/partner", json!({"iss": "them/"}), &["\"them/\"", "`issuers.partner.issuer`", "trailing slash"][..]),
        ("/partner", json!({"iss": "a\nstranger"}), &["another issuer", "\"a stranger\""]),
        ("/", json!({}), &["which the route does not name under `issuers`"]),
        ("/", json!({"iss": "others"}), &["the route has no `issuers`"]),
        ("/partner", json!({"aud": ["a", "b"]}), &["`aud` is \"a\", \"b\"", "`audience` is \"api\""]),
        ("/both", json!({"exp": 1000}), &["issuers.partner", "expired"]),
        ("/partner", json!({"nbf": now() + 3600}), &["not valid yet", "clocks"]),
        ("/partner", json!({"sub": null}), &["`sub` is missing"]),
    ] {
        let reply = setup.gateway.get(path).bearer(&setup.token(changes)).await;
        assert_refused_for(&setup.gateway, reply, 401, causes).await;
    }
    assert_eq!(setup.backend.count(), 0);
    setup.gateway.logged("issuers.partner: has no `allow`").await;
    assert!(!setup.gateway.log().contains("issuers.ci: has no `allow`"));
}
