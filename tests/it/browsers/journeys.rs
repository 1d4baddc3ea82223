//! Whole visits, in a real browser.

use http::Response;
use serde_json::{Value, json};

use super::{
    Jar,
    chromium::{Chromium, Window},
    folder,
    oidc::Setup,
    start,
};
use crate::harness::{Authenticator, Backend, Gateway, PASSWORD, free_port, full, wait_until};

const IPHONE: &str = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/17.5 Mobile/15E148 Safari/604.1";

pub async fn sign_in_at_the_provider(window: &Window<'_>) {
    window.enter(&["ann", "any password"]).await;
    window.press("Continue").await;
}

/// Scans the QR code that the window shows, and confirms it.
pub async fn set_up_second_factor(window: &Window<'_>) -> Authenticator {
    let mut app = Authenticator::scan(window.ask(json!(["scan", ".qr"])).await.as_str().unwrap());
    assert_eq!(window.text(".groups").await, app.secret());
    window.fill("Code from the app", &app.code()).await;
    window.fill("Your password", PASSWORD).await;
    window.press("Turn on").await;
    app.recovery_codes = window.text("ul.secret").await.lines().map(str::to_owned).collect();
    app
}

/// Waits until every session token that there is now has expired.
async fn outlast_tokens(gateway: &Gateway) {
    let newest = gateway.session_token("bob").await;
    wait_until("the token expires", async || gateway.get("/").bearer(&newest).await.status == 401).await;
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn a_person_signs_in_either_way_stays_past_the_tokens_expiry_and_is_thrown_out_from_another_browser() {
    let Setup { gateway, backend, provider: _provider } =
        &Setup::new("token: { session: { expiresIn: 2s } }", "").await;
    let (chromium, page) = (Chromium::start(), gateway.url("/reports/7?year=2026&q=a%20b"));
    let first_visit = chromium.window("first visit").await;
    first_visit.open(&gateway.url("/vault")).await;
    first_visit.enter(&["ann", PASSWORD]).await;
    first_visit.press("Set up two-factor authentication").await;
    let mut app = set_up_second_factor(&first_visit).await;
    first_visit.press("I have saved them").await;
    assert_eq!((first_visit.url().await, backend.count() > 0), (gateway.url("/vault"), true));
    first_visit.open(&gateway.url("/auth/signout")).await;
    first_visit.press("Sign out").await;

    let mut codes = [app.code(), app.recovery_code()].into_iter();
    let mut by_password = async |window: &Window<'_>| {
        window.enter(&["ann", PASSWORD]).await;
        assert_eq!(window.text("h1").await, "Enter your code");
        window.enter(&[&codes.next().unwrap()]).await;
    };
    let by_provider = async |window: &Window<'_>| {
        window.press("Continue with Work account").await;
        sign_in_at_the_provider(window).await;
    };
    for (uid, names) in [("u-ann", ["first", "second"]), ("work:ann", ["third", "fourth"])] {
        let (laptop, other) = (chromium.window(names[0]).await, chromium.window(names[1]).await);
        for (window, start) in [(&laptop, &page), (&other, &gateway.url("/auth/account"))] {
            window.open(start).await;
            assert_eq!(window.text("h1").await, "Sign in");
            if uid == "u-ann" {
                by_password(window).await
            } else {
                by_provider(window).await
            }
            assert_eq!(&window.url().await, start);
        }

        outlast_tokens(gateway).await;
        assert_eq!((laptop.open(&page).await, laptop.url().await), (200, page.clone()));
        assert_eq!(backend.last().header("x-user-id"), Some(uid));

        other.follow("li:not(:has-text('This device')) button:text-is('Sign out')").await;
        assert_eq!(other.text("[role=status]").await, "That device is signed out.");
        laptop.open(&page).await;
        assert_eq!(laptop.text("h1").await, "Sign in");
    }
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn a_script_gets_a_token_pair_after_the_provider() {
    let setup = Setup::new("", "").await;
    let chromium = Chromium::start();
    let window = chromium.window_with("app", json!({})).await;
    window.open(&setup.gateway.url("/auth/oidc/work?for=tokens&next=/public/app")).await;
    sign_in_at_the_provider(&window).await;
    assert_eq!(window.url().await, setup.gateway.url("/public/app"));
    let traded =
        window.ask(json!(["fetch", "/auth/login", { "method": "POST", "body": r#"{"strategy":"oidc"}"# }])).await;
    let pair: Value = serde_json::from_str(traded["text"].as_str().unwrap()).unwrap();
    setup.gateway.get("/").bearer(pair["accessToken"].as_str().unwrap()).await.expect(200);
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn subdomains_share_a_session_and_still_cannot_forge_a_form() {
    let port = free_port();
    let at = move |name: &str, path: &str| format!("http://{name}.site.localhost:{port}{path}");
    let backend = Backend::serving(move |_| {
        let form = format!("<form method=post action='{}'><button>Send</button></form>", at("wiki", "/edit"));
        async { Response::builder().header("content-type", "text/html").body(full(form)).unwrap() }
    })
    .await;
    let settings = format!("publicUrl: {}\npages: {{ cookie: {{ domain: site.localhost }} }}", at("id", ""));
    let _gateway = folder(&settings, &backend).env("DOORKEEPER__PORT", &port.to_string()).start().await;
    let chromium = Chromium::start();
    let window = chromium.window("only").await;
    window.open(&at("wiki", "/a?b")).await;
    assert!(window.url().await.starts_with(&at("id", "/auth/signin")));
    window.enter(&["ann", PASSWORD]).await;
    assert_eq!(window.url().await, at("wiki", "/a?b"));
    window.press("Send").await;
    assert_eq!(window.text("button").await, "Send");

    window.open(&at("blog", "/")).await;
    window.press("Send").await;
    assert_eq!(window.text("h1").await, "That came from another site");
    window.open(&at("id", "/auth/signout")).await;
    window.press("Sign out").await;
    let left = window.ask(json!(["cookies"])).await;
    assert!(left.as_array().unwrap().iter().map(|cookie| &cookie["name"]).eq([&json!("doorkeeper_device")]), "{left}");
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn every_page_keeps_its_policy_labels_its_inputs_and_fits_a_phone() {
    let oidc = format!(
        "issuer: 'http://127.0.0.1:{}', clientId: a, label: single sign-on, allow: {{ everyone: true }}",
        free_port()
    );
    let (gateway, _backend) = start(&format!(
        "auth: {{ registration: open, fields: {{ firstName: {{}} }} }}\nproviders: [{{ name: work, oidc: {{ {oidc} }} }}]"
    ))
    .await;
    for agent in [IPHONE, "curl/8.5.0"] {
        Jar::at(gateway.address).with("user-agent", agent).sign_in("ann", "").await.expect(303);
    }
    let chromium = Chromium::start();
    let window = chromium.window("only").await;
    window.open(&gateway.url("/auth/oidc/work")).await;
    window.inspect("notice").await;
    window.press("Back to sign-in").await;
    window.inspect("sign-in").await;
    window.press("Create an account").await;
    window.inspect("sign-up").await;
    window.open(&gateway.url("/admin")).await;
    window.enter(&["ann", "wrong"]).await;
    window.inspect("sign-in-refused").await;
    window.enter(&[PASSWORD]).await;
    window.inspect("denied").await;
    window.press("Your account").await;
    window.inspect("account").await;
    window.unfold("Change password").await;
    window.fill("Current password", "wrong").await;
    window.fill("New password", "a new password").await;
    window.press("Save password").await;
    window.inspect("account-refused").await;
    assert_eq!(window.text("form:has(input:focus) [role=alert]").await, "That is not your current password.");
    window.open(&gateway.url("/auth/account")).await;
    window.unfold("New API key").await;
    window.fill("Name", "Nightly backup").await;
    window.ask(json!(["click", ".choice"])).await;
    window.fill("Your password", PASSWORD).await;
    window.inspect("account-key-form").await;
    window.press("Create key").await;
    window.inspect("new-key").await;
    gateway.get("/").bearer(&window.text(".secret").await).await.expect(200);

    window.open(&gateway.url("/vault")).await;
    window.inspect("factor-needed").await;
    window.press("Set up two-factor authentication").await;
    window.inspect("enrol").await;
    let mut app = set_up_second_factor(&window).await;
    window.inspect("recovery-codes").await;
    let phone = [("login", "ann"), ("password", PASSWORD), ("otp", &app.code())];
    Jar::at(gateway.address).with("user-agent", IPHONE).submit("/auth/signin", &phone).await.expect(303);
    window.open(&gateway.url("/auth/account")).await;
    window.inspect("account-full").await;
    window.unfold("Turn off").await;
    window.fill("Your password", "wrong").await;
    window.press("Turn off two-factor authentication").await;
    window.inspect("account-turn-off").await;
    window.open(&gateway.url("/auth/signout")).await;
    window.inspect("sign-out").await;
    window.press("Sign out").await;
    window.enter(&["ann", PASSWORD]).await;
    window.inspect("code").await;
    window.enter(&[&app.wrong_code()]).await;
    window.inspect("code-refused").await;
}
