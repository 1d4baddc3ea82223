//! Signing in at a real OpenID provider, through the pages.

use std::sync::{Arc, OnceLock};

use doorkeeper::token::random;
use serde_json::json;
use url::{Position, Url};

use super::{Jar, chromium::Chromium, folder, jar::set_cookies, journeys::sign_in_at_the_provider};
use crate::{
    harness::{Backend, Gateway, Reply, claims, free_port, wait_until},
    providers::{
        oidc::server::{Browser, OpenIdProvider},
        service::Service,
    },
};

pub struct Setup {
    pub gateway: Gateway,
    pub backend: Backend,
    pub provider: OpenIdProvider,
}

impl Setup {
    /// The provider `work` admits `ann`, and `cy` who has a second factor there, but not `bob`. `of_provider` are more of its settings.
    pub async fn new(settings: &str, of_provider: &str) -> Self {
        Self::with_oidc(settings, of_provider, "").await
    }

    async fn with_oidc(settings: &str, of_provider: &str, of_oidc: &str) -> Self {
        let (port, secret, backend) = (free_port(), random::text::<16>(), Backend::start().await);
        let ours = format!("http://127.0.0.1:{port}/auth/oidc/work");
        let clients = json!([{
            "client_id": "door", "client_secret": secret, "redirect_uris": [format!("{ours}/callback")],
            "backchannel_logout_uri": format!("{ours}/logout"), "backchannel_logout_session_required": true,
            "post_logout_redirect_uris": [format!("http://127.0.0.1:{port}/auth/signin/signed-out")],
        }]);
        let accounts = json!({
            "ann": {"name": "Ann at work", "email": "ann@work.test", "email_verified": true, "groups": ["admin", "ops"]},
            "cy": {"email": "cy@work.test", "email_verified": true, "amr": ["pwd", "mfa", "apikey"]},
            "bob": {"email": "bob@work.test", "email_verified": false},
        });
        let provider = OpenIdProvider::start(&clients, &accounts).await;
        let settings = format!(
            "{settings}\nproviders: [{{ name: work, timeout: 30s, groupRoles: {{ ops: staff }}, {of_provider}
              oidc: {{ issuer: '{}', clientId: door, clientSecret: '{secret}', label: Work account, {of_oidc}
                       scopes: [email, profile, groups], allow: {{ domains: work.test }} }} }}]",
            provider.issuer
        );
        let gateway = folder(&settings, &backend).env("DOORKEEPER__PORT", &port.to_string()).start().await;
        Self { gateway, backend, provider }
    }

    /// Goes to the provider, and gives the callback that it sends the browser to.
    async fn leave(&self, jar: &mut Jar, there: &mut Browser, query: &str, account: Option<&str>) -> String {
        let sent_off = jar.open(&format!("/auth/oidc/work?{query}")).await.expect(302);
        let callback = there.sign_in(Url::parse(sent_off.header("location").unwrap()).unwrap(), account).await;
        callback[Position::BeforePath..].into()
    }

    async fn sign_in(&self, there: &mut Browser, query: &str, account: Option<&str>) -> (Jar, Reply) {
        let mut jar = Jar::at(self.gateway.address);
        let callback = self.leave(&mut jar, there, query, account).await;
        let reply = jar.open(&callback).await;
        (jar, reply)
    }
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn each_tab_lands_where_it_started_and_a_callback_serves_only_its_browser_once() {
    let (setup, mut there) = (Setup::new("", "").await, Browser::default());
    let mut jar = Jar::at(setup.gateway.address);
    let first = setup.leave(&mut jar, &mut there, "next=%2Fa%3Fb%3D1", Some("ann")).await;
    let second = setup.leave(&mut jar, &mut there, "next=//other.test", Some("ann")).await;
    Jar::at(setup.gateway.address).open(&first).await.expect(400);
    assert!(setup.gateway.logged("sign_in_failed").await["reason"].as_str().unwrap().contains("no attempt"));
    let mut replay = jar.clone();
    assert_eq!(jar.open(&first).await.expect(303).header("location"), Some("/a?b=1"));
    assert_eq!(jar.open(&second).await.expect(303).header("location"), Some("/"));
    assert!(jar.cookies.keys().eq(["doorkeeper_login", "doorkeeper_session"]));
    replay.open(&first).await.expect(403);

    jar.lose_session_token();
    jar.open("/admin").await.expect(403);
    jar.open("/").await.expect(200);
    let seen = setup.backend.last();
    assert_eq!((seen.header("x-user-id"), seen.header("x-user-roles")), (Some("work:ann"), Some("staff")));
    assert!(!jar.open("/auth/account").await.expect(200).text().contains("currentPassword"));
    for _ in 0..10 {
        jar.open(&format!("/auth/oidc/work?next=/a%3F{}", "b".repeat(5000))).await.expect(302);
    }
    assert_eq!(jar.cookies.len(), 2 + 4);
    let with_fragment = setup.gateway.get(&format!("/auth/oidc/work?next=/a%23{}", "b".repeat(1900))).await.expect(302);
    assert!(with_fragment.header("set-cookie").unwrap().len() < 1000);
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn a_callback_without_its_attempt_leads_a_signed_in_browser_on_and_signs_nobody_in() {
    let (setup, mut there) = (Setup::new("", "").await, Browser::default());
    let (mut jar, mut callbacks) = (Jar::at(setup.gateway.address), Vec::new());
    for tab in 0..6 {
        callbacks.push(setup.leave(&mut jar, &mut there, &format!("next=/tab/{tab}"), Some("ann")).await);
    }
    // Another user's browser keeps its own session, and from another address it is not told where the tab was going.
    let mut bob = Jar::signed_in(&setup.gateway, "bob").await;
    let reply = bob.fetch("GET", &callbacks[5]).from("127.0.0.2").await.expect(303);
    assert_eq!((reply.header("location"), reply.header("set-cookie")), (Some("/"), None));
    assert_eq!(bob.open("/auth/oidc/work/callback?state=a&code=b").await.expect(303).header("location"), Some("/"));
    let stranger = Jar::at(setup.gateway.address).open(&callbacks[4]).await.expect(400);
    assert_eq!(stranger.header("set-cookie"), None);

    let last = setup.leave(&mut jar, &mut there, "", Some("ann")).await;
    jar.open(&last).await.expect(303);
    // The second round goes back onto callbacks that were used.
    for (tab, callback) in callbacks.iter().enumerate().rev().cycle().take(12) {
        assert_eq!(jar.open(callback).await.expect(303).header("location"), Some(&*format!("/tab/{tab}")));
    }
    jar.submit("/auth/signout", &[]).await.expect(303);
    jar.open("/auth/oidc/work").await.expect(302);
    jar.open(&callbacks[0]).await.expect(400);
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn someone_who_cancels_or_meets_no_rule_gets_no_session() {
    let setup = Setup::new("", "").await;
    for (account, words) in [(None, "You were not signed in"), (Some("bob"), "This account has no access")] {
        let (jar, reply) = setup.sign_in(&mut Browser::default(), "", account).await;
        assert!(reply.expect(403).text().contains(words) && jar.cookies.is_empty());
    }
}

#[tokio::test]
async fn a_provider_that_is_down_gives_503_and_passwords_still_work() {
    let oidc = format!("issuer: 'http://127.0.0.1:{}', clientId: a, allow: {{ everyone: true }}", free_port());
    let (gateway, _backend) = super::start(&format!("providers: [{{ name: work, oidc: {{ {oidc} }} }}]")).await;
    let mut jar = Jar::at(gateway.address);
    assert!(jar.open("/auth/signin?next=/a").await.expect(200).text().contains("/auth/oidc/work?next=%2Fa"));
    jar.open("/auth/oidc/work").await.expect(503);
    jar.sign_in("ann", "").await.expect(303);
}

#[tokio::test]
async fn a_provider_that_falls_silent_at_any_step_gives_503_at_its_timeout() {
    for silent_at in ["/.well-known/openid-configuration", "/keys", "/token"] {
        let issuer = Arc::new(OnceLock::<String>::new());
        let known = issuer.clone();
        let service = Service::start(None, move |request| {
            let at = |path| format!("{}{path}", known.get().unwrap());
            let document = json!({
                "issuer": at(""), "jwks_uri": at("/keys"), "authorization_endpoint": at("/in"),
                "token_endpoint": at("/token"), "keys": [],
            });
            (request.uri() != silent_at).then(|| (200, document.to_string()))
        })
        .await;
        let oidc = format!(
            "issuer: '{}', clientId: a, allow: {{ everyone: true }}",
            issuer.get_or_init(|| service.url.clone())
        );
        let (gateway, _backend) =
            super::start(&format!("providers: [{{ name: work, timeout: 3s, oidc: {{ {oidc} }} }}]")).await;
        let mut jar = Jar::at(gateway.address);
        let mut reply = jar.open("/auth/oidc/work").await;
        if silent_at == "/token" {
            let there = Url::parse(reply.expect(302).header("location").unwrap()).unwrap();
            let (_, state) = there.query_pairs().find(|(name, _)| name == "state").unwrap();
            reply = jar.open(&format!("/auth/oidc/work/callback?code=a&state={state}")).await;
        }
        assert!(reply.expect(503).text().contains("That sign-in is unavailable"), "{silent_at}");
        gateway.logged("no answer within 3s").await;
        jar.sign_in("ann", "").await.expect(303);
    }
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn signing_out_at_the_provider_ends_that_session_here_and_no_other() {
    let (setup, mut laptop, mut phone) = (Setup::new("", "").await, Browser::default(), Browser::default());
    let (mut ended, _) = setup.sign_in(&mut laptop, "", Some("ann")).await;
    let (client, _) = setup.sign_in(&mut laptop, "for=tokens", Some("ann")).await;
    let pair = client.fetch("POST", "/auth/login").json(json!({"strategy": "oidc"})).await.expect(200).json();
    let (mut kept, _) = setup.sign_in(&mut phone, "", Some("ann")).await;
    let forged = [("logout_token", ended.cookies["doorkeeper_session"].as_str())];
    setup.gateway.post("/auth/oidc/work/logout").form(&forged).await.expect(400);
    ended.open("/").await.expect(200);

    laptop.sign_out(&setup.provider.issuer).await;
    ended.open("/").await.expect(302);
    setup.gateway.get("/").bearer(pair["accessToken"].as_str().unwrap()).await.expect(401);
    kept.open("/").await.expect(200);
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn the_session_ends_at_max_session_age_however_much_it_is_used() {
    let setup = Setup::new("", "maxSessionAge: 3s,").await;
    let (mut jar, _) = setup.sign_in(&mut Browser::default(), "", Some("ann")).await;
    let token = claims(&jar.cookies["doorkeeper_session"]);
    assert_eq!(token["exp"].as_u64().unwrap() - token["iat"].as_u64().unwrap(), 3);
    wait_until("the session ends", async || jar.open("/").await.status == 302).await;
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn a_client_trades_the_sign_in_once_for_a_pair_of_its_dialect_with_no_token_in_a_url() {
    let setup = Setup::new("feathers: { enabled: true }", "").await;
    let (gateway, mut there, oidc) = (&setup.gateway, Browser::default(), json!({"strategy": "oidc"}));
    for (path, status, renewal, renewed) in
        [("/auth/login", 200, "/auth/refresh", 200), ("/authentication", 201, "/refresh-tokens", 201)]
    {
        let (mut jar, back) = setup.sign_in(&mut there, "for=tokens&next=/public/app", Some("ann")).await;
        assert_eq!(back.header("location"), Some("/public/app"));
        assert!(jar.cookies.keys().eq(["doorkeeper_handoff"]) && set_cookies(&back)[0].http_only() == Some(true));
        jar.open("/public/app").await.expect(200);
        assert_eq!(setup.backend.last().header("cookie"), None);
        gateway
            .get("/")
            .header("cookie", format!("doorkeeper_login={}", jar.cookies["doorkeeper_handoff"]))
            .await
            .expect(401);

        let trade = || jar.fetch("POST", path).json(oidc.clone());
        trade().header("origin", "http://other.test").await.expect(401);
        let (first, second) = tokio::join!(trade(), trade());
        let (won, lost) = if first.status == status { (first, second) } else { (second, first) };
        let (pair, _) = (won.expect(status).json(), lost.expect(401));
        gateway.get("/").bearer(pair["accessToken"].as_str().unwrap()).await.expect(200);
        let body = json!({"_id": "work:ann", "refreshToken": pair["refreshToken"]});
        gateway.post(renewal).json(body).await.expect(renewed);
    }
    // A script on a page cannot turn the browser's session into tokens that it could carry off.
    let (mut jar, _) = setup.sign_in(&mut there, "", Some("ann")).await;
    jar.cookies.insert("doorkeeper_handoff".into(), jar.cookies["doorkeeper_login"].clone());
    jar.fetch("POST", "/auth/login").json(oidc).await.expect(401);
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn a_second_factor_is_the_providers_business_and_counts_if_it_says_so() {
    let setup = Setup::new("", "").await;
    let (mut ann, _) = setup.sign_in(&mut Browser::default(), "", Some("ann")).await;
    assert!(ann.open("/vault").await.expect(403).text().contains("Use it at your provider"));
    ann.open("/auth/account/second-factor").await.expect(303);
    ann.submit("/auth/account", &[("action", "create-key"), ("name", "a"), ("password", "x")]).await.expect(409);
    setup.gateway.post("/auth/second-factor/secret").bearer(&ann.cookies["doorkeeper_session"]).await.expect(409);

    let mut there = Browser::default();
    setup.sign_in(&mut there, "", Some("cy")).await.0.open("/vault").await.expect(200);
    let (client, _) = setup.sign_in(&mut there, "for=tokens", Some("cy")).await;
    let pair = client.fetch("POST", "/auth/login").json(json!({"strategy": "oidc"})).await.expect(200).json();
    assert_eq!(claims(pair["accessToken"].as_str().unwrap())["amr"], json!(["pwd", "mfa"]));
}

#[tokio::test]
#[ignore = "needs node, and `npm ci` in tests/node"]
async fn a_providers_user_reauthenticates_there_and_must_come_back_as_the_same_user() {
    const PAGE: &str = "/auth/account/reauthenticate";
    let (setup, mut there) = (Setup::new("", "").await, Browser::default());
    let (mut jar, _) = setup.sign_in(&mut there, "", Some("ann")).await;
    let (client, _) = setup.sign_in(&mut there, "for=tokens", Some("ann")).await;
    let oidc = json!({"strategy": "oidc"});
    let token = client.fetch("POST", "/auth/login").json(oidc.clone()).await.json()["accessToken"].take();
    let auth_time = |token: &str| claims(token)["auth_time"].as_u64().unwrap();
    let (token, sid) = (token.as_str().unwrap(), claims(&jar.cookies["doorkeeper_session"])["sid"].take());
    wait_until("a second has passed", async || doorkeeper::telemetry::clock::now() > auth_time(token)).await;

    let sent_on = jar.open(&format!("{PAGE}?next=/there")).await.expect(302);
    let query = sent_on.header("location").unwrap().strip_prefix("/auth/oidc/work?").unwrap();
    let to_provider = jar.open(&format!("/auth/oidc/work?{query}")).await.expect(302);
    assert!(to_provider.header("location").unwrap().contains("&max_age=0"));
    let (before, callback) = (
        jar.cookies["doorkeeper_login"].clone(),
        setup.leave(&mut jar, &mut Browser::default(), query, Some("cy")).await,
    );
    jar.open(&callback).await.expect(403);
    assert_eq!(jar.cookies["doorkeeper_login"], before);
    let callback = setup.leave(&mut jar, &mut there, query, Some("ann")).await;
    assert_eq!(jar.open(&callback).await.expect(303).header("location"), Some("/there"));
    let renewed = &jar.cookies["doorkeeper_session"];
    assert!(
        auth_time(renewed) > auth_time(token)
            && claims(renewed)["sid"] == sid
            && jar.cookies["doorkeeper_login"] != before
    );

    setup.gateway.post(PAGE).bearer(token).json(json!({"password": "x"})).await.expect(409);
    for (account, status) in [("cy", 401), ("ann", 200)] {
        let (back, _) = setup.sign_in(&mut Browser::default(), "for=tokens&reauthenticate=true", Some(account)).await;
        let reply = back.fetch("POST", PAGE).bearer(token).json(oidc.clone()).await.expect(status);
        assert!(reply.json()["accessToken"].as_str().is_none_or(|again| auth_time(again) > auth_time(token)));
    }
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn a_browser_goes_straight_to_the_provider_signs_out_there_too_and_can_then_use_another_account() {
    let Setup { gateway, backend, provider: _provider } =
        &Setup::with_oidc("pages: { passwordForm: false }", "", "signOut: true,").await;
    let chromium = Chromium::start();
    let window = chromium.window("laptop").await;
    for start in ["/auth/account", "/auth/signout"] {
        window.open(&gateway.url("/reports")).await;
        sign_in_at_the_provider(&window).await;
        assert_eq!(window.url().await, gateway.url("/reports"));
        window.open(&gateway.url(start)).await;
        window.ask(json!(["follow", "click", "button:text-is('Sign out') >> nth=0"])).await;
        window.press("Yes, sign me out").await;
        assert_eq!(window.text(".message").await, "You are signed out.");
    }
    // This provider refuses `select_account`, and shows its form at the second try.
    window.press("Continue with Work account").await;
    window.enter(&["cy", "any password"]).await;
    window.press("Continue").await;
    assert_eq!(backend.last().header("x-user-id"), Some("work:cy"));
}
