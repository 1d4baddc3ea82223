//! From an empty folder to a protected site on HTTPS, by `serve --domain` or by `init --domain`.

use std::{fs, os::unix::fs::PermissionsExt};

use rustix::process::Signal;

use super::{
    first_admin::{LINK_FILE, LINK_PAGE, NEW_PASSWORD, token_in},
    front::NEW_ACCOUNT,
    site::{HOST, ISSUED, Site},
};
use crate::harness::{Backend, Folder, wait_until};

const DOMAIN: [&str; 5] = ["--domain", HOST, "--email", "me@site.test", "--accept-terms"];

#[tokio::test]
#[ignore = "needs pebble"]
async fn one_command_leads_from_an_empty_folder_to_a_protected_site_on_https() {
    let (site, backend) = tokio::join!(Site::start(), Backend::start());
    // Straight to Pebble.
    let folder = site.reachable(site.ordering(Folder::empty()));
    let folder = folder.env("DOORKEEPER__TLS__ACME__DIRECTORY", &format!("https://{}/dir", site.pebble.address));
    let upstream = backend.url();
    let command = [&["serve", "--host", "127.0.0.1", "--upstream", &upstream], &DOMAIN[..]].concat();
    let gateway = folder.start_with(&command).await;
    assert_eq!(gateway.logged(ISSUED).await["host"], HOST);
    let certificate = site.served(&gateway, HOST).await.unwrap();

    let origin = format!("https://{HOST}:{}", site.pebble.tls_port);
    let redirect = gateway.get("/notes?page=2").header("host", HOST).await.expect(308);
    assert_eq!(redirect.header("location").unwrap(), format!("{origin}/notes?page=2"));

    let link = folder.read(LINK_FILE);
    let (token, page) = (token_in(&link), link.trim().strip_prefix(&origin).unwrap());
    for secret in [LINK_FILE, "keys/store.key"] {
        assert_eq!(fs::metadata(folder.path(secret)).unwrap().permissions().mode() & 0o777, 0o600, "{secret}");
    }
    wait_until("the gateway greets", async || gateway.stdout().contains(LINK_FILE)).await;
    let welcome = gateway.stdout();
    assert!(welcome.starts_with(&format!("doorkeeper is at {origin}\n")), "{welcome}");
    assert!(gateway.log().contains(LINK_FILE));

    let (mut browser, _tunnel) = site.browser(&gateway).await;
    assert!(browser.open("/notes").await.expect(302).header("location").unwrap().contains("/auth/signin"));
    assert_eq!(backend.count(), 0);
    browser.open(page).await.expect(200);
    let made = browser.submit(LINK_PAGE, &[("token", &token), ("login", "ada"), ("password", NEW_PASSWORD)]).await;
    assert_eq!(made.expect(303).header("location"), Some("/"));
    browser.open("/notes").await.expect(200);
    assert_eq!((&*backend.last().target, backend.last().header("x-forwarded-proto")), ("/notes", Some("https")));
    browser.open("/auth/admin/console").await.expect(200);
    assert!(!gateway.log().contains(r#""level":"WARN""#), "{}", gateway.log());
    browser.open(page).await.expect(410);
    assert!(!(gateway.log() + &gateway.stdout()).contains(&token));

    // Neither a reload nor another command is given the flags.
    gateway.signal(Signal::HUP);
    gateway.logged(r#""message":"reloaded""#).await;
    assert_eq!(site.served(&gateway, HOST).await.as_ref(), Some(&certificate));
    let bare = folder.clone().env("DOORKEEPER__TLS__PORT", "").env("DOORKEEPER__TLS__ACME__CA", "");
    let bare = bare.env("DOORKEEPER__TLS__ACME__DIRECTORY", "");
    bare.run_with_input(&["users", "add", "bob", "--store", "--password-stdin"], NEW_PASSWORD).await.ok();
    assert!(bare.run(&["users", "list"]).await.ok().contains("ada"));

    let gateway = gateway.stop().await.start_with(&command).await;
    assert_eq!(site.served(&gateway, HOST).await, Some(certificate));
    browser.open("/notes").await.expect(200);
    assert!(!folder.path(LINK_FILE).exists());

    // Settings that last take over from the flags.
    gateway.stop().await;
    assert!(bare.refusal_to_start().await.contains("`init` with the same flags"));
    folder.run(&[&["init", "--yes", "--upstream", &upstream], &DOMAIN[..]].concat()).await.ok();
    folder.run(&["check", "--strict"]).await.ok();
}

#[tokio::test]
#[ignore = "needs pebble"]
async fn init_with_a_domain_writes_settings_that_pass_a_strict_check_and_get_a_certificate() {
    let (site, folder) = (Site::start().await, Folder::empty());
    let init = [&["init", "--yes", "--upstream", "http://127.0.0.1:3000"], &DOMAIN[..]].concat();
    let folder = site.ordering(folder);
    folder.run(&init).await.ok();
    let written = folder.read("config/default.yml");
    for line in ["port: 80\n", "  port: 443\n", "  redirect: true\n", &format!("https://{HOST}")] {
        assert!(written.contains(line), "{written}");
    }
    let as_written = folder.clone().env("DOORKEEPER__HOST", "").env("DOORKEEPER__PORT", "");
    as_written.env("DOORKEEPER__OPS__PORT", "").run(&["check", "--strict"]).await.ok();
    assert!(site.front.requests("/").is_empty());

    let gateway = site.reachable(folder).start().await;
    site.await_certificate(&gateway, HOST).await;
    let account = &site.front.requests(NEW_ACCOUNT)[0].payload;
    assert_eq!(
        (&account["contact"][0], &account["termsOfServiceAgreed"]),
        (&"mailto:me@site.test".into(), &true.into())
    );
    assert!(!gateway.folder.path(LINK_FILE).exists());
}
