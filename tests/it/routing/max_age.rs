//! A route's `maxAge`.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicU64, Ordering},
};

use doorkeeper::telemetry::clock::now;
use serde_json::{Value, json};
use url::Url;

use super::in_front;
use crate::{
    browsers::Jar,
    clients::api_key,
    harness::{Backend, Call, Gateway, PASSWORD, Reply, wait_until},
    providers::{issuers::Key, service::Service},
};

const PAGE: &str = "/auth/account/reauthenticate";
const ROUTES: &str = "
routes:
  - { upstream: BACKEND }
  - { path: /soon, maxAge: 3s, upstream: BACKEND }
  - { path: /hour, maxAge: 1h, basicChallenge: true, upstream: BACKEND }
";

/// Asserts the answer, the reason in the log, and that the backend saw nothing.
async fn assert_too_old(gateway: &Gateway, backend: &Backend, call: Call, reason: &str) {
    let before = backend.count();
    let reply = call.await.expect(401);
    assert_eq!(reply.json(), json!({"error": "reauthentication_required"}));
    let challenge = reply.header("www-authenticate").unwrap();
    assert!(challenge.starts_with(r#"Bearer error="insufficient_user_authentication", max_age=""#), "{challenge}");
    let line = gateway.logged(reply.header("x-request-id").unwrap()).await["reason"].to_string();
    assert!(line.contains(reason) && line.contains("`maxAge`"), "{line}");
    assert_eq!(backend.count(), before, "the backend was reached");
}

async fn wait_until_too_old(jar: &Jar) {
    wait_until("the sign-in is too old", async || jar.fetch("GET", "/soon").await.status == 401).await;
}

fn location(reply: &Reply) -> &str {
    reply.header("location").unwrap()
}

#[tokio::test]
async fn a_client_reauthenticates_and_neither_a_renewal_nor_an_api_key_does_instead() {
    let (gateway, backend) = in_front(ROUTES).await;
    let login = gateway.login_token("ann").await;
    let old = gateway.renew(&login).await.text();
    gateway.get("/hour").bearer(&old).await.expect(200);
    let key = api_key(&gateway, "ann", &[]).await;
    assert_too_old(&gateway, &backend, gateway.get("/hour").bearer(&key), "an API key never").await;

    wait_until("the sign-in is too old", async || gateway.get("/soon").bearer(&old).await.status == 401).await;
    let renewed = gateway.renew(&login).await.text();
    assert_too_old(&gateway, &backend, gateway.get("/soon").bearer(&renewed), "ago").await;
    let copy = gateway.call("COPY", "/notes").header("destination", "/soon/notes").bearer(&renewed);
    assert_too_old(&gateway, &backend, copy, "the Destination picks").await;
    // The page could not replace a token that is not in its cookies.
    gateway.get("/soon").bearer(&old).header("sec-fetch-mode", "navigate").await.expect(401);

    let fresh = gateway.post(PAGE).bearer(&old).json(json!({"password": PASSWORD})).await.expect(200).json();
    gateway.get("/soon").bearer(fresh["accessToken"].as_str().unwrap()).await.expect(200);
    assert_too_old(&gateway, &backend, gateway.get("/soon").bearer(&old), "ago").await;
}

#[tokio::test]
async fn a_browser_confirms_who_it_is_and_returns_and_is_never_told_that_it_is_signed_out() {
    let (gateway, backend) = in_front(ROUTES).await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    wait_until_too_old(&jar).await;
    let reached = backend.count();
    assert_too_old(&gateway, &backend, jar.fetch("GET", "/soon"), "ago").await;
    let form = jar.clone().with("referer", &gateway.url("/form")).submit("/soon", &[]).await.expect(401).text();
    assert!(form.contains("still signed in") && !form.contains("signed out"), "{form}");
    assert!(form.contains(&format!("{PAGE}?next=http")) && form.contains("%2Fform"), "{form}");

    let sent_off = jar.open("/soon/a?b=%20&c").await.expect(302);
    assert!(jar.open(location(&sent_off)).await.expect(200).text().contains("needs a more recent sign-in"));
    jar.submit(location(&sent_off), &[("password", "wrong")]).await;
    jar.open("/soon").await.expect(302);
    assert_eq!(backend.count(), reached);
    let back = jar.submit(location(&sent_off), &[("password", PASSWORD)]).await.expect(303);
    assert_eq!(location(&back), "/soon/a?b=%20&c");
    jar.open(location(&back)).await.expect(200);
}

#[tokio::test]
async fn another_host_under_the_cookies_domain_sends_the_browser_home_and_gets_it_back() {
    let site = "publicUrl: http://sso.example.test\npages: { cookie: { domain: example.test } }";
    let (gateway, _backend) = in_front(&format!("{site}{ROUTES}")).await;
    let mut home = Jar::at(gateway.address).with("host", "sso.example.test");
    home.sign_in("ann", "").await.expect(303);
    let mut app = Jar::at(gateway.address).with("host", "app.example.test");
    app.cookies = home.cookies.clone();
    wait_until_too_old(&app).await;

    let sent_off = app.open("/soon?a").await.expect(302);
    let page = location(&sent_off).strip_prefix("http://sso.example.test").unwrap();
    let back = home.submit(page, &[("password", PASSWORD)]).await.expect(303);
    assert_eq!(location(&back), "http://app.example.test/soon?a");
    app.cookies = home.cookies;
    app.open("/soon?a").await.expect(200);
}

#[tokio::test]
async fn another_issuers_token_needs_a_recent_auth_time_of_its_own() {
    let key = Key::new();
    let published = key.published();
    let keys = Service::start(None, move |_| published.clone()).await;
    let (gateway, backend) = in_front(&format!(
        "issuers: {{ them: {{ issuer: them, audience: api, jwksUrl: '{}', timeout: 30s }} }}
routes: [{{ issuers: them, maxAge: 1h, allow: {{ domains: work.test }}, upstream: BACKEND }}]",
        keys.url
    ))
    .await;
    let call = |changes| {
        let claims = json!({
            "iss": "them", "aud": "api", "sub": "7", "iat": now(), "exp": now() + 600, "auth_time": now() - 60,
            "email": "ann@work.test", "email_verified": true,
        });
        gateway.get("/").bearer(&key.sign(claims, changes))
    };
    call(json!({"email_verified": null})).await.expect(403);
    assert_too_old(&gateway, &backend, call(json!({"auth_time": now() - 3601})), "ago").await;
    for unusable in [Value::Null, json!("now"), json!(-1), json!(now() * 1000)] {
        assert_too_old(&gateway, &backend, call(json!({"auth_time": unusable})), "no usable `auth_time`").await;
    }
    assert_eq!(backend.count(), 0);
    call(json!({})).await.expect(200);
}

/// An OpenID provider that sends every browser straight back, and says that the user signed in at `auth_time`.
async fn silent_provider(auth_time: Arc<AtomicU64>) -> Service {
    let (key, issuer) = (Key::new(), Arc::new(Mutex::new(String::new())));
    let known = issuer.clone();
    let service = Service::start(None, move |request| {
        let at = |path| format!("{}{path}", known.lock().unwrap());
        let answer = match request.uri().path() {
            "/keys" => return key.published(),
            "/token" => {
                // The test passes the nonce as the code.
                let (_, nonce) = form_urlencoded::parse(request.body().as_bytes()).find(|(name, _)| name == "code")?;
                let claims = json!({
                    "iss": at(""), "aud": "door", "sub": "7", "iat": now(), "exp": now() + 600, "nonce": nonce,
                    "auth_time": auth_time.load(Ordering::SeqCst),
                });
                json!({"id_token": key.sign(claims, json!({})), "token_type": "Bearer"})
            }
            _ => json!({
                "issuer": at(""), "jwks_uri": at("/keys"), "authorization_endpoint": at("/in"),
                "token_endpoint": at("/token"),
            }),
        };
        Some((200, answer.to_string()))
    })
    .await;
    *issuer.lock().unwrap() = service.url.clone();
    service
}

/// Follows redirects as a browser does, through the provider too.
async fn follow(jar: &mut Jar, target: &str) -> Reply {
    let mut target = target.to_owned();
    for _ in 0..20 {
        let reply = jar.open(&target).await;
        let Some(next) = reply.header("location") else { return reply };
        target = Url::parse(next).map_or(next.into(), |there| {
            let get = |wanted| there.query_pairs().find(|(name, _)| name == wanted).unwrap().1;
            format!("/auth/oidc/work/callback?code={}&state={}", get("nonce"), get("state"))
        });
    }
    panic!("a redirect loop, at {target}");
}

#[tokio::test]
async fn a_provider_that_reports_an_old_sign_in_ends_in_a_page_and_not_in_a_loop() {
    let auth_time = Arc::new(AtomicU64::new(now() - 7200));
    let provider = silent_provider(auth_time.clone()).await;
    let oidc = format!("issuer: '{}', clientId: door, allow: {{ everyone: true }}", provider.url);
    let (gateway, backend) =
        in_front(&format!("providers: [{{ name: work, timeout: 30s, oidc: {{ {oidc} }} }}]{ROUTES}")).await;
    let mut jar = Jar::at(gateway.address);
    let page = follow(&mut jar, "/auth/oidc/work?next=/hour").await.expect(403).text();
    assert!(page.contains("Your sign-in is not recent enough"), "{page}");
    assert!(gateway.logged("is back from the provider").await["reason"].as_str().unwrap().contains("`max_age`"));
    assert_eq!(backend.count(), 0);

    auth_time.store(now(), Ordering::SeqCst);
    follow(&mut jar, "/hour/a?b=%20&c").await.expect(200);
    assert_eq!(backend.last().target, "/hour/a?b=%20&c");
}
