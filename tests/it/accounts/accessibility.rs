//! Every page passes axe-core, in both schemes and at a phone's width, and the keyboard is enough to use them.

use serde_json::json;

use crate::{
    browsers::chromium::{Chromium, Window},
    harness::{Authenticator, Folder, Gateway, PASSWORD, free_port},
    servers::Smtp,
};

const CONSOLE: &str = "/auth/admin/console";
/// Long enough to overflow a phone's page, unless it is broken.
const COLLEAGUE: &str = "a.colleague.with.a.rather.long.address@subdivision.example.test";

/// A visit that gathers what is wrong with the pages on its way.
struct Tour<'a> {
    window: Window<'a>,
    gateway: &'a Gateway,
    faults: Vec<String>,
}

impl<'a> Tour<'a> {
    async fn new(chromium: &'a Chromium, gateway: &'a Gateway) -> Self {
        Self { window: chromium.window_with_authenticator("tour", json!({})).await, gateway, faults: Vec::new() }
    }

    async fn open(&self, path: &str) {
        self.window.open(&url(self.gateway, path)).await;
    }

    async fn visit(&mut self, path: &str, heading: &str) {
        self.open(path).await;
        self.check(heading).await;
    }

    async fn check(&mut self, heading: &str) {
        assert_eq!(self.window.text("h1").await, heading);
        self.window.run("document.querySelectorAll('details').forEach((fold) => (fold.open = true))").await;
        self.faults.extend(self.window.faults().await.iter().map(|fault| format!("{heading}: {fault}")));
    }

    /// The field with this id has the message beside it and the focus, and still holds `value`.
    async fn assert_marked(&self, id: &str, value: &str) {
        self.window.wait_for(&format!("#{id}[aria-invalid][aria-describedby=fault]:focus + #fault")).await;
        self.assert_kept(id, value).await;
    }

    async fn assert_kept(&self, id: &str, value: &str) {
        assert_eq!(self.window.run(&format!("document.getElementById({id:?}).value")).await, value);
    }

    fn end(self) {
        assert!(self.faults.is_empty(), "{:#?}", self.faults);
    }
}

async fn start(settings: &str) -> Gateway {
    let port = free_port();
    let folder = Folder::with(&format!(
        "{settings}\npublicUrl: http://localhost:{port}\nusers: {{ writableFile: true }}\nroutes:
  - {{ upstream: whoami, path: /wiki, roles: staff, app: {{ name: Wiki, description: How we work }} }}
  - {{ upstream: whoami, path: /billing, roles: finance, app: {{ name: Billing }} }}
  - {{ upstream: whoami, path: /vault, secondFactor: true, app: {{ name: Vault }} }}"
    ));
    folder.env("DOORKEEPER__PORT", &port.to_string()).start().await
}

fn url(gateway: &Gateway, path: &str) -> String {
    format!("http://localhost:{}{path}", gateway.address.port())
}

#[tokio::test]
#[ignore = "needs chromium, node, `npm ci` in tests/node, and aiosmtpd"]
async fn the_pages_before_a_sign_in_are_accessible() {
    let (chromium, mut smtp) = (Chromium::start(), Smtp::start().await);
    let gateway = &start(&format!("{}\nauth: {{ registration: open, verifyEmail: true }}", smtp.settings())).await;
    let mut tour = Tour::new(&chromium, gateway).await;
    tour.visit("/auth/signup", "Create an account").await;
    tour.window.enter(&[COLLEAGUE]).await;
    tour.check("Check your mail").await;
    tour.window.open(&smtp.next().await.link()).await;
    tour.check("Finish your account").await;
    tour.visit("/auth/signin/forgot", "Reset your password").await;
    tour.window.enter(&["ann"]).await;
    tour.window.open(&smtp.next().await.link()).await;
    tour.check("Choose a new password").await;
    tour.window.open(gateway.folder.run(&["users", "invite", "cy@example.test"]).await.ok().trim()).await;
    tour.check("Welcome to doorkeeper").await;
    tour.visit("/auth/signin/link?token=ended", "This link no longer works").await;

    let app = Authenticator::enrol(gateway, &gateway.session_token("bob").await, PASSWORD).await;
    tour.open("/auth/signin").await;
    tour.window.enter(&["bob", "wrong"]).await;
    tour.assert_marked("password", "").await;
    tour.assert_kept("login", "bob").await;
    tour.check("Sign in").await;
    tour.window.enter(&[PASSWORD]).await;
    tour.window.enter(&[&app.wrong_code()]).await;
    tour.assert_marked("otp", "").await;
    tour.check("Enter your code").await;
    tour.end();
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn the_pages_of_an_account_are_accessible() {
    let (chromium, gateway) = (Chromium::start(), start("").await);
    let mut tour = Tour::new(&chromium, &gateway).await;
    tour.open("/auth/account/apps").await;
    tour.window.enter(&["ann", PASSWORD]).await;
    tour.check("Your applications").await;
    tour.visit("/billing", "You don't have access").await;
    tour.visit("/vault", "This page needs two-factor authentication").await;
    tour.visit("/auth/signout", "Sign out?").await;

    tour.open("/auth/account/passkeys?change=add").await;
    tour.window.fill("Name", "Laptop").await;
    tour.window.fill("Your password", "wrong").await;
    tour.window.press("Add a passkey").await;
    tour.assert_marked("password", "").await;
    tour.assert_kept("name", "Laptop").await;
    tour.check("Add a passkey").await;
    // The page stays for as long as the authenticator refuses.
    tour.window.ask(json!(["webauthn", "setUserVerified", { "isUserVerified": false }])).await;
    tour.window.enter(&[PASSWORD]).await;
    tour.window.wait_for("#passkey-failed").await;
    tour.check("Add a passkey").await;
    tour.window.ask(json!(["webauthn", "setUserVerified", { "isUserVerified": true }])).await;
    tour.window.press("Add a passkey").await;
    tour.window.press("Remove").await;
    tour.check("Remove the passkey").await;

    tour.visit("/auth/account/second-factor", "Set up two-factor authentication").await;
    let mut app = Authenticator::scan(tour.window.ask(json!(["scan", ".qr"])).await.as_str().unwrap());
    tour.window.fill("Code from the app", &app.code()).await;
    tour.window.fill("Your password", PASSWORD).await;
    tour.window.press("Turn on").await;
    tour.check("Your recovery codes").await;
    tour.visit("/auth/account/reauthenticate", "Confirm it’s you").await;
    tour.open("/auth/account").await;
    create_key(&tour.window).await;
    tour.check("Copy your API key").await;
    tour.visit("/auth/account", "Ann").await;
    tour.end();
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn the_pages_of_the_console_are_accessible() {
    let (chromium, gateway) = (Chromium::start(), start("").await);
    let mut tour = Tour::new(&chromium, &gateway).await;
    tour.open("/auth/account").await;
    tour.window.enter(&["root", PASSWORD]).await;
    create_key(&tour.window).await;

    tour.open(&format!("{CONSOLE}/invitations")).await;
    tour.window.fill("Email", COLLEAGUE).await;
    tour.window.press("Invite").await;
    tour.check("The link is ready").await;
    tour.window.press("Continue").await;
    tour.window.fill("Email", "ann@example.test").await;
    tour.window.fill("Display name", "Ann \"2\"").await;
    tour.window.fill("Roles", "staff, ops").await;
    tour.window.press("Invite").await;
    tour.assert_marked("email", "ann@example.test").await;
    tour.assert_kept("name", "Ann \"2\"").await;
    tour.assert_kept("roles", "staff, ops").await;
    tour.check("Invite someone").await;

    for (page, heading) in [
        ("", "Users"),
        ("/user?user=u-root", "root"),
        ("/sessions", "Sessions"),
        ("/api-keys", "API keys"),
        ("/routes?url=/billing&user=ann", "Routes"),
        ("/audit", "Audit log"),
    ] {
        tour.visit(&format!("{CONSOLE}{page}"), heading).await;
    }
    tour.open(&format!("{CONSOLE}/routes?url=/billing&user=nobody")).await;
    tour.window.wait_for("#user[aria-invalid] + #fault").await;
    tour.assert_kept("url", "/billing").await;
    tour.end();
}

#[tokio::test]
#[ignore = "needs chromium, node, and `npm ci` in tests/node"]
async fn by_keyboard_alone_an_admin_invites_a_colleague_who_finds_her_applications() {
    let (chromium, gateway) = (Chromium::start(), start("").await);
    let (admin, colleague) = (chromium.window("admin").await, chromium.window("colleague").await);
    let choose = async |window: &Window<'_>, words: &str| {
        window.reach(&format!("a:has-text({words:?})")).await;
        window.ask(json!(["follow", "key", "Enter"])).await;
    };
    admin.open(&url(&gateway, "/auth/account")).await;
    admin.enter(&["root", PASSWORD]).await;
    choose(&admin, "Admin console").await;
    choose(&admin, "Invite someone").await;
    admin.reach("#email").await;
    admin.enter(&[COLLEAGUE, "Colleague", "staff"]).await;

    colleague.open(&admin.text(".secret").await).await;
    colleague.reach("#password").await;
    colleague.enter(&[PASSWORD]).await;
    assert_eq!(colleague.text("h1").await, "Your applications");
    assert!(!colleague.text(".apps").await.contains("Billing"));
    choose(&colleague, "Wiki").await;
    assert!(colleague.text("body").await.contains(COLLEAGUE));
}

/// From the account page.
async fn create_key(window: &Window<'_>) {
    window.unfold("New API key").await;
    window.fill("what it is for", "Nightly backup").await;
    window.fill("Your password", PASSWORD).await;
    window.press("Create key").await;
}
