//! Where passkeys are offered, and where they are accepted from.

use super::{site::*, software_key::SoftwareKey};
use crate::{
    browsers::Jar,
    harness::{Gateway, PASSWORD},
};

const BUTTON: &str = r#"id="passkey""#;

#[tokio::test]
async fn only_the_exact_origin_of_the_public_url_is_accepted() {
    let site = Site::start("pages: { cookie: { domain: example.test } }").await;
    let mut ann = site.signed_in("ann").await;
    let mut key = add(&mut ann, PASSWORD).await;
    for origin in [
        "https://other.test",
        "http://sso.example.test",
        "https://sso.example.test:8443",
        "https://app.sso.example.test",
        "https://app.example.test",
        "https://example.test",
    ] {
        key.origin = origin.into();
        site.assert_refused(&key).await;
        let answer = SoftwareKey::at(origin).create(&begin_adding(&mut ann, PASSWORD).await);
        assert_not_accepted(&finish_adding(&mut ann, &answer).await);
    }
    site.gateway.logged("on another origin").await;
    key.origin = ORIGIN.into();
    assert_eq!(listed(&mut site.sign_in(&key).await).await.len(), 1);
}

#[tokio::test]
async fn hosts_that_share_the_cookie_lead_to_the_public_url_and_others_offer_none() {
    let site = Site::start("pages: { cookie: { domain: example.test } }").await;
    let at = |host| Jar::at(site.gateway.address).with("host", host);
    assert!(at(HOST).open("/auth/signin").await.text().contains(BUTTON));

    let page = at("wiki.example.test").open("/auth/signin?next=/page").await.expect(200).text();
    assert!(!page.contains(BUTTON) && page.contains(&format!(r#"href="{ORIGIN}/auth/signin?next="#)), "{page}");
    let adding = at("wiki.example.test").open(ADD).await.expect(302);
    assert_eq!(adding.header("location"), Some(&*format!("{ORIGIN}{ADD}")));

    let mut elsewhere = at("other.test");
    assert!(!elsewhere.open("/auth/signin").await.expect(200).text().contains("Sign in with a passkey"));
    elsewhere.sign_in("ann", "").await.expect(303);
    assert!(!elsewhere.open("/auth/account").await.expect(200).text().contains("Add a passkey"));
    elsewhere.open(ADD).await.expect(404);
}

#[tokio::test]
async fn without_a_public_url_they_are_offered_on_localhost_alone() {
    let gateway = Gateway::start("").await;
    let mut local = Jar::at(gateway.address).with("host", &format!("localhost:{}", gateway.address.port()));
    assert!(local.open("/auth/signin").await.text().contains(BUTTON));
    assert!(!Jar::at(gateway.address).open("/auth/signin").await.text().contains(BUTTON));
    assert_eq!(begin_proving(&Jar::at(gateway.address).with("host", HOST)).await["publicKey"]["rpId"], "localhost");
}

#[tokio::test]
async fn a_gateway_with_passkeys_off_offers_and_accepts_none() {
    let site = Site::start("").await;
    let answer = site.passkey_of("ann").await.prove(&begin_proving(&site.browser()).await);
    let off = site.gateway.folder.clone().env("DOORKEEPER__AUTH__PASSKEYS", "false").start().await;
    let mut jar = site.browser().to(&off);
    assert!(!jar.open("/auth/signin").await.expect(200).text().contains("<script"));
    jar.submit("/auth/signin/passkey", &[]).await.expect(404);
    assert!((400..500).contains(&jar.submit("/auth/signin", &answer.form(&[])).await.status));
    assert_eq!((jar.fetch("GET", "/").await.status, site.backend.count()), (401, 0));

    jar.sign_in("ann", "").await.expect(303);
    assert!(!jar.open("/auth/account").await.expect(200).text().contains("Passkeys"));
    jar.submit(ADD, &[("password", PASSWORD)]).await.expect(404);
}

#[tokio::test]
async fn an_answer_from_inside_another_origins_frame_is_refused() {
    let site = Site::start("").await;
    let mut key = site.passkey_of("ann").await;
    key.is_framed = true;
    site.assert_refused(&key).await;
}
