//! The code step of the sign-in page, setting a second factor up, and routes that need one.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde_json::json;

use super::{Jar, jar::hidden_field, start};
use crate::harness::{Authenticator, Folder, Gateway, PASSWORD, claims};

pub async fn enrol(gateway: &Gateway, login: &str) -> Authenticator {
    Authenticator::enrol(gateway, &gateway.session_token(login).await, PASSWORD).await
}

#[tokio::test]
async fn the_password_alone_opens_nothing_and_the_code_step_works_once() {
    let (gateway, backend) = start("").await;
    let (mut app, mut jar) = (enrol(&gateway, "ann").await, Jar::at(gateway.address));
    let page = jar.sign_in("ann", "/vault?a=1").await.expect(200);
    assert!(jar.cookies.is_empty() && page.text().contains("one-time-code") && !page.text().contains(PASSWORD));
    gateway.get("/").header("cookie", format!("doorkeeper_login={}", hidden_field(&page, "ticket"))).await.expect(401);
    jar.send_code(&page, "").await.expect(401);
    let again = jar.send_code(&page, &app.wrong_code()).await.expect(401);
    assert!(again.text().contains("That code is wrong") && jar.cookies.is_empty() && backend.count() == 0);

    let code = app.code();
    assert_eq!(jar.send_code(&again, &code).await.expect(303).header("location"), Some("/vault?a=1"));
    jar.lose_session_token();
    jar.open("/vault").await.expect(200);
    assert_eq!(claims(&jar.cookies["doorkeeper_session"])["amr"], json!(["pwd", "otp"]));

    let (mut other, spare) = (Jar::at(gateway.address), app.recovery_code());
    assert!(other.send_code(&page, &spare).await.expect(401).text().contains("start again"));
    let page = other.sign_in("ann", "").await.expect(200);
    other.send_code(&page, &code).await.expect(401);
    other.send_code(&page, &spare).await.expect(303);
    let at_once = [("login", "ann"), ("password", PASSWORD), ("otp", &app.code())];
    Jar::at(gateway.address).submit("/auth/signin", &at_once).await.expect(303);
}

#[tokio::test]
async fn a_made_up_ticket_passes_with_no_code_and_locks_nobody_out() {
    let (gateway, _backend) = start("throttle: { wrongCodes: 2 }").await;
    let (mut app, mut jar) = (enrol(&gateway, "ann").await, Jar::at(gateway.address));
    let (code, named) = (app.code(), format!("{}.guess", BASE64_URL_SAFE_NO_PAD.encode("u-ann")));
    for ticket in [&named, &named, &named, ".", "é"] {
        jar.submit("/auth/signin", &[("ticket", ticket), ("otp", &code)]).await.expect(401);
    }
    let page = jar.sign_in("ann", "").await.expect(200);
    jar.send_code(&page, &code).await.expect(303);

    let page = jar.sign_in("ann", "").await.expect(200);
    for status in [401, 401, 429] {
        jar.send_code(&page, &app.wrong_code()).await.expect(status);
    }
}

#[tokio::test]
async fn a_sign_in_that_waits_for_its_code_ends_with_the_password_or_the_user() {
    let (gateway, _backend) = start("").await;
    let folder = &gateway.folder;
    folder.run_with_input(&["users", "add", "cy", "--store", "--password-stdin"], PASSWORD).await.ok();
    for login in ["ann", "cy"] {
        let (mut app, mut jar) = (enrol(&gateway, login).await, Jar::at(gateway.address));
        for command in [&["users", "passwd", login, "--password-stdin"][..], &["users", "disable", login]] {
            let page = jar.sign_in(login, "").await.expect(200);
            folder.run_with_input(command, PASSWORD).await.ok();
            jar.send_code(&page, &app.recovery_code()).await.expect(401);
            assert!(jar.cookies.is_empty());
        }
    }
}

#[tokio::test]
async fn a_route_that_needs_one_leads_through_setting_it_up_and_back() {
    let (gateway, backend) = start("").await;
    let (mut jar, mut other) = (Jar::signed_in(&gateway, "ann").await, Jar::signed_in(&gateway, "ann").await);
    let set_up = "/auth/account/second-factor?next=%2Fvault%3Fa";
    assert!(jar.open("/vault?a").await.expect(403).text().contains(set_up));
    assert_eq!(jar.fetch("GET", "/vault").await.expect(403).json(), json!({"error": "second_factor_required"}));
    let chosen = "A".repeat(32);
    let secret = hidden_field(&jar.open(&format!("{set_up}&secret={chosen}")).await.expect(200), "secret");
    assert_ne!(secret, chosen);

    let mut app = Authenticator::scan(&format!("otpauth://totp/ann?secret={secret}"));
    let (code, wrong) = (app.code(), app.wrong_code());
    let mut confirm =
        async |password, otp| jar.submit(set_up, &[("secret", &secret), ("password", password), ("otp", otp)]).await;
    for (password, otp) in [("wrong", &code), (PASSWORD, &wrong)] {
        assert_eq!(hidden_field(&confirm(password, otp).await.expect(401), "secret"), secret);
    }
    assert_eq!(backend.count(), 0);
    let page = confirm(PASSWORD, &code).await.expect(200).text();
    assert!(page.matches("<li><code>").count() == 10 && page.contains(r#"value="/vault?a""#), "{page}");
    jar.open("/vault?a").await.expect(200);
    other.open("/").await.expect(302);

    assert_eq!(jar.open(set_up).await.expect(303).header("location"), Some("/auth/account"));
    assert!(!jar.open("/auth/account").await.expect(200).text().contains(&secret));
    for (action, status) in [("recovery-codes", 200), ("remove-factor", 303)] {
        jar.submit("/auth/account", &[("action", action), ("password", "wrong")]).await.expect(401);
        jar.submit("/auth/account", &[("action", action), ("password", PASSWORD)]).await.expect(status);
    }
    other.sign_in("ann", "").await.expect(303);
}

#[tokio::test]
async fn forward_auth_needs_it_too_and_a_key_never_has_it() {
    let (gateway, backend) = start("trustedProxies: 127.0.0.1").await;
    let (mut app, mut bob) = (enrol(&gateway, "ann").await, Jar::signed_in(&gateway, "bob").await);
    let mut ann = Jar::at(gateway.address);
    ann.submit("/auth/signin", &[("login", "ann"), ("password", PASSWORD), ("otp", &app.code())]).await.expect(303);
    let as_caddy = |jar: &Jar| {
        jar.clone()
            .with("x-forwarded-method", "GET")
            .with("x-forwarded-host", "a.test")
            .with("x-forwarded-uri", "/vault")
    };
    let as_nginx =
        |jar: &Jar| jar.clone().with("x-original-method", "GET").with("x-original-url", "http://a.test/vault");
    as_caddy(&ann).open("/auth/verify").await.expect(200);
    as_nginx(&ann).open("/auth/verify/nginx").await.expect(200);
    assert!(as_caddy(&bob).open("/auth/verify").await.expect(403).text().contains("needs two-factor authentication"));
    let refusal = as_nginx(&bob).open("/auth/verify/nginx").await.expect(403);
    assert!(
        bob.open(refusal.header("location").unwrap())
            .await
            .expect(403)
            .text()
            .contains("needs two-factor authentication")
    );

    let made = gateway.post("/auth/api-keys").bearer(&ann.cookies["doorkeeper_session"]);
    let made = made.json(json!({"name": "a", "password": PASSWORD})).await.expect(201).json();
    gateway.get("/vault").bearer(made["key"].as_str().unwrap()).await.expect(403);
    assert_eq!(backend.count(), 0);
}

#[tokio::test]
async fn settings_that_would_undo_it_are_refused() {
    for (routes, cause) in [
        ("{upstream: whoami, access: optional, secondFactor: true}", "routes[0].secondFactor"),
        ("{upstream: whoami, issuers: other, secondFactor: true}", "routes[0].secondFactor"),
        ("{upstream: whoami, secondFactor: true}, {host: a.test, upstream: whoami}", "protects more strictly"),
    ] {
        let refusal = Folder::with(&format!("routes: [{routes}]")).refusal_to_start().await;
        assert!(refusal.contains(cause), "{refusal}");
    }
}
