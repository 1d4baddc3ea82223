//! People return to exactly where they were, with the URL's fragment, however they sign in.

use serde_json::json;

use super::{
    Jar,
    chromium::Chromium,
    folder,
    journeys::{set_up_second_factor, sign_in_at_the_provider},
    oidc::Setup,
    start,
};
use crate::harness::{Backend, PASSWORD, free_port};

const PLACE: &str = "?q=a%20b&r#/item/7?tab=a&b=%2F+c";

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn the_fragment_outlasts_every_page_of_ours_without_javascript() {
    let (gateway, _backend) = start("auth: { registration: open }").await;
    let at = |path: &str| gateway.url(&format!("{path}{PLACE}"));
    let chromium = Chromium::start();

    let window = chromium.window("wrong password, enrolment, re-authentication").await;
    window.open(&at("/vault")).await;
    window.enter(&["ann", "wrong"]).await;
    window.enter(&[PASSWORD]).await;
    assert_eq!(window.url().await, at("/vault"));
    window.press("Set up two-factor authentication").await;
    let mut app = set_up_second_factor(&window).await;
    window.press("I have saved them").await;
    assert_eq!(window.url().await, at("/vault"));
    window.open(&gateway.url("/auth/account/reauthenticate?next=/board#/item/7")).await;
    window.fill("Your password", PASSWORD).await;
    window.fill("Code", &app.recovery_code()).await;
    window.press("Continue").await;
    assert_eq!(window.url().await, gateway.url("/board#/item/7"));

    let window = chromium.window("code, another account").await;
    window.open(&at("/admin")).await;
    window.enter(&["ann", PASSWORD]).await;
    window.press("Back to sign-in").await;
    window.enter(&["ann", PASSWORD]).await;
    window.enter(&[&app.wrong_code()]).await;
    window.enter(&[&app.recovery_code()]).await;
    assert_eq!(window.url().await, at("/admin"));
    window.press("Use another account").await;
    window.press("Sign out").await;
    window.enter(&["root", PASSWORD]).await;
    assert_eq!(window.url().await, at("/admin"));

    let window = chromium.window("sign-up").await;
    window.open(&at("/board")).await;
    for words in ["Create an account", "Sign in", "Create an account"] {
        window.press(words).await;
    }
    window.enter(&["new@example.test", PASSWORD]).await;
    assert_eq!(window.url().await, at("/board"));
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn the_fragment_outlasts_signing_in_and_enrolling_on_another_host() {
    let (port, backend) = (free_port(), Backend::start().await);
    let settings =
        format!("publicUrl: http://id.site.localhost:{port}\npages: {{ cookie: {{ domain: site.localhost }} }}");
    let _gateway = folder(&settings, &backend).env("DOORKEEPER__PORT", &port.to_string()).start().await;
    let (chromium, place) = (Chromium::start(), format!("http://wiki.site.localhost:{port}/vault{PLACE}"));
    let window = chromium.window("only").await;
    window.open(&place).await;
    window.enter(&["ann", PASSWORD]).await;
    assert_eq!(window.url().await, place);
    window.press("Set up two-factor authentication").await;
    set_up_second_factor(&window).await;
    window.press("I have saved them").await;
    assert_eq!((window.url().await, backend.count() > 0), (place, true));
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn the_fragment_outlasts_an_openid_provider_which_is_not_told_it() {
    let setup = Setup::new("", "").await;
    let (chromium, place) = (Chromium::start(), setup.gateway.url(&format!("/board{PLACE}")));
    let window = chromium.window_with("only", json!({})).await;
    window.open(&place).await;
    window.inspect("sign-in-with-script").await;
    window.press("Continue with Work account").await;
    assert!(!window.url().await.contains("item"));
    sign_in_at_the_provider(&window).await;
    assert_eq!(window.url().await, place);
}

#[tokio::test]
async fn a_button_that_keeps_the_fragment_never_leads_to_another_site() {
    let (gateway, backend) = start("trustedProxies: 127.0.0.1").await;
    let mut jar = Jar::signed_in(&gateway, "bob").await;
    for page in ["/auth/signin", "/admin"] {
        for (wanted, expected) in [("/auth/signout", "/auth/signout"), ("//other.test", "/"), ("javascript:a", "/")] {
            let reply = jar.open(&format!("{page}?doorkeeper-go={wanted}")).await.expect(302);
            assert_eq!(reply.header("location"), Some(expected));
        }
    }
    let proxy = jar.clone().with("x-forwarded-method", "GET").with("x-forwarded-host", "a.test");
    let reply = proxy.with("x-forwarded-uri", "/admin?doorkeeper-go=/auth/signout").open("/auth/verify").await;
    assert_eq!(reply.expect(302).header("location"), Some("http://a.test/auth/signout"));
    assert!(!jar.open("/admin?%22%3E%3Cb%3E=%22%3E%3Cb%3E").await.expect(403).text().contains("<b>"));
    assert_eq!(backend.count(), 0);
}
