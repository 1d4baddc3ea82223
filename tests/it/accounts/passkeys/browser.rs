//! The pages' script, with Chromium's virtual authenticator.

use serde_json::{Value, json};

use crate::{
    browsers::chromium::{Chromium, Window},
    harness::{Authenticator, Backend, Folder, Gateway, PASSWORD, claims, free_port, wait_until},
};

/// The virtual authenticator answers autofill by itself, before any button can be pressed.
const NO_AUTOFILL: &str = "PublicKeyCredential.isConditionalMediationAvailable = async () => false";

struct Setup {
    gateway: Gateway,
    backend: Backend,
    chromium: Chromium,
    origin: String,
}

impl Setup {
    /// Passkeys need a name, and only `localhost` may do without TLS.
    async fn new(has_public_url: bool) -> Self {
        let (chromium, backend, port) = (Chromium::start(), Backend::start().await, free_port());
        let (origin, to) = (format!("http://localhost:{port}"), format!("upstream: '{}'", backend.url()));
        let folder = Folder::with(&format!(
            "routes:
  - {{ {to}, path: /vault, secondFactor: true, forwardToken: true }}
  - {{ {to}, path: /recent, maxAge: 5s }}
{}",
            if has_public_url { format!("publicUrl: {origin}") } else { String::new() }
        ));
        Self { gateway: folder.env("DOORKEEPER__PORT", &port.to_string()).start().await, backend, chromium, origin }
    }

    fn url(&self, path: &str) -> String {
        format!("{}{path}", self.origin)
    }

    /// Ann is signed in, on the page that adds a passkey.
    async fn about_to_add(&self, name: &'static str, authenticator: Value) -> Window<'_> {
        let window = self.chromium.window_with_authenticator(name, authenticator).await;
        window.open(&self.url("/auth/account")).await;
        window.enter(&["ann", PASSWORD]).await;
        window.press("Add a passkey").await;
        window
    }

    async fn with_passkey(&self) -> Window<'_> {
        let window = self.about_to_add("laptop", json!({})).await;
        confirm_adding(&window).await;
        window.wait_for("text=Your passkey is added.").await;
        window
    }
}

async fn confirm_adding(window: &Window<'_>) {
    window.fill("Your password", PASSWORD).await;
    window.ask(json!(["click", "button:text-is('Add a passkey')"])).await;
}

async fn remove_by_password(window: &Window<'_>) {
    window.press("Remove").await;
    window.fill("Your password", PASSWORD).await;
    window.press("Remove the passkey").await;
    assert!(window.text("[role=status]").await.starts_with("That passkey is removed."));
}

async fn credentials(window: &Window<'_>) -> usize {
    window.ask(json!(["webauthn", "getCredentials"])).await["credentials"].as_array().unwrap().len()
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn a_user_adds_renames_and_removes_a_passkey_after_confirming_who_they_are() {
    let setup = Setup::new(false).await;
    let window = setup.about_to_add("laptop", json!({})).await;
    window.fill("Name", "<b>Laptop</b>").await;
    window.fill("Your password", "wrong").await;
    window.press("Add a passkey").await;
    assert_eq!(window.text("#password + .fault").await, "That is not your current password.");
    assert_eq!(credentials(&window).await, 0);
    confirm_adding(&window).await;
    window.wait_for("text=Your passkey is added.").await;
    assert_eq!(window.text("[aria-labelledby=passkeys] strong").await, "<b>Laptop</b>");

    window.press("Add a passkey").await;
    confirm_adding(&window).await;
    window.wait_for("text=This device already has a passkey").await;
    window.press("Back to your account").await;

    window.press("Rename").await;
    window.fill("Name", "Phone").await;
    window.press("Confirm with a passkey").await;
    assert_eq!(window.text("[aria-labelledby=passkeys] strong").await, "Phone");

    remove_by_password(&window).await;

    // The device still has it, and offers it by autofill.
    window.press("Sign out").await;
    window.wait_for("text=That passkey was not accepted.").await;
    assert_eq!(window.faults().await, [""; 0]);
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn autofill_and_the_button_sign_in_without_a_name_or_a_code_and_lead_back_to_the_fragment() {
    let setup = Setup::new(true).await;
    let (window, gateway) = (setup.with_passkey().await, &setup.gateway);
    Authenticator::enrol(gateway, &gateway.session_token("ann").await, PASSWORD).await;
    for way in ["autofill", "button"] {
        let page = setup.url(&format!("/vault?by={way}#/item/7"));
        window.ask(json!(["forget"])).await;
        if way == "button" {
            window.ask(json!(["prepare", NO_AUTOFILL])).await;
            window.open(&page).await;
            window.press("Sign in with a passkey").await;
        } else {
            window.run(&format!("location.assign({page:?})")).await;
        }
        wait_until("the browser is back", async || window.url().await == page).await;
        let seen = setup.backend.last();
        let token = claims(seen.header("authorization").unwrap());
        assert_eq!(seen.target, format!("/vault?by={way}"));
        assert_eq!((&token["uid"], &token["amr"]), (&json!("u-ann"), &json!(["pop", "mfa"])));
    }
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn an_authenticator_that_cannot_verify_its_user_makes_no_passkey_and_signs_nobody_in() {
    let setup = Setup::new(true).await;
    let window = setup.about_to_add("old key", json!({ "hasUserVerification": false, "transport": "usb" })).await;
    confirm_adding(&window).await;
    window.wait_for("#passkey-failed").await;
    assert_eq!(credentials(&window).await, 0);

    let window = setup.with_passkey().await;
    window.ask(json!(["forget"])).await;
    window.ask(json!(["prepare", NO_AUTOFILL])).await;
    window.ask(json!(["webauthn", "setResponseOverrideBits", { "isBadUV": true }])).await;
    window.open(&setup.url("/vault")).await;
    window.press("Sign in with a passkey").await;
    assert!(window.text("#fault").await.starts_with("That passkey was not accepted."));
    assert_eq!(setup.backend.count(), 0);
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn an_invited_user_gets_by_with_only_a_passkey_and_keeps_it_until_they_have_a_password() {
    let setup = Setup::new(true).await;
    let link = setup.gateway.folder.run(&["users", "invite", "cy@example.test"]).await.ok();
    let window = setup.chromium.window_with_authenticator("cy", json!({})).await;
    window.open(link.trim()).await;
    window.press("Add a passkey").await;
    assert_eq!(window.text("h1").await, "Your applications");

    wait_until("the sign-in is too old", async || {
        window.open(&setup.url("/recent")).await;
        window.url().await.contains("/reauthenticate")
    })
    .await;
    assert_eq!(window.run("document.querySelector('[type=password]')").await, Value::Null);
    window.press("Confirm with a passkey").await;
    assert_eq!(window.url().await, setup.url("/recent"));

    window.open(&setup.url("/auth/account")).await;
    window.press("Remove").await;
    window.press("Confirm with a passkey").await;
    assert!(window.text("#fault").await.starts_with("This passkey is your only way to sign in."));
    window.press("Back to your account").await;
    window.press("Set a password").await;
    window.reach("#newPassword").await;
    window.enter(&[PASSWORD]).await;
    remove_by_password(&window).await;
    setup.gateway.login_token("cy@example.test").await;
}
