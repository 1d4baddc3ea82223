//! Going to a provider and away from it: the account chooser, `pages.passwordForm` and `signOut`.

use serde_json::json;

use super::scripted::{ScriptedProvider, call_back, request_in};
use crate::{
    browsers::Jar,
    harness::{Reply, claims},
};

const EVERYONE: &str = "allow: { everyone: true }";

/// Where the link with this text leads.
#[track_caller]
fn link(page: &Reply, text: &str) -> String {
    let page = page.text();
    let (before, _) = page.split_once(&format!("\">{text}")).unwrap_or_else(|| panic!("no {text:?} in {page}"));
    before.rsplit_once("href=\"").unwrap().1.replace("&#38;", "&").replace("&amp;", "&")
}

async fn follow(jar: &mut Jar, redirect: Reply) -> Reply {
    jar.open(redirect.header("location").unwrap()).await
}

#[tokio::test]
async fn use_another_account_asks_the_provider_for_its_chooser_and_returns_to_the_page() {
    let provider = ScriptedProvider::start().await;
    let (gateway, _backend) = provider.gateway("", "", "allow: { claims: { sub: [ann, cy] } }").await;
    let mut jar = Jar::at(gateway.address);
    let page = jar.open("/auth/signin?next=/staff").await;
    let sent_off = jar.open(&link(&page, "Continue with")).await;
    assert!(!request_in(&sent_off).contains_key("prompt"));

    let refused = provider.send_back(&mut jar, &sent_off, json!({"sub": "bob"})).await.expect(403);
    let sent_off = jar.open(&link(&refused, "Use another account")).await;
    assert_eq!(request_in(&sent_off)["prompt"], "select_account");
    assert_eq!(provider.send_back(&mut jar, &sent_off, json!({})).await.header("location"), Some("/staff"));

    // The page for a missing role offers the same, by way of signing out.
    let signed_out = jar.submit("/auth/signout?next=/staff", &[]).await;
    let page = follow(&mut jar, signed_out).await;
    let sent_off = jar.open(&link(&page, "Continue with")).await;
    assert_eq!(request_in(&sent_off)["prompt"], "select_account");
    let sent_again = call_back(&mut jar, &sent_off, &[("error", "invalid_request")]).await;
    assert_eq!(request_in(&sent_again)["prompt"], "login");
    call_back(&mut jar, &sent_again, &[("error", "invalid_request")]).await.expect(403);
}

#[tokio::test]
async fn a_provider_that_lists_no_chooser_is_asked_for_its_sign_in_form() {
    let provider = ScriptedProvider::start_with(None, json!({"prompt_values_supported": ["none", "login"]})).await;
    let (gateway, _backend) = provider.gateway("", "", EVERYONE).await;
    assert_eq!(request_in(&gateway.get("/auth/oidc/work?prompt=select_account").await)["prompt"], "login");
    assert!(!request_in(&gateway.get("/auth/oidc/work?prompt=none").await).contains_key("prompt"));
}

#[tokio::test]
async fn without_the_password_form_sign_in_goes_straight_to_the_only_provider_except_after_signing_out() {
    let provider = ScriptedProvider::start().await;
    let settings = "pages: { passwordForm: false }\nauth: { registration: open }";
    let (gateway, _backend) = provider.gateway(settings, "", EVERYONE).await;
    let mut jar = Jar::at(gateway.address);
    let to_sign_in = jar.open("/a?b=1").await;
    let sent_off = follow(&mut jar, to_sign_in).await.expect(302);
    let turned_down = call_back(&mut jar, &sent_off, &[("error", "access_denied")]).await.expect(403);
    let sent_off = jar.open(&link(&turned_down, "Use another account")).await;
    assert_eq!(request_in(&sent_off)["prompt"], "select_account");
    assert_eq!(provider.send_back(&mut jar, &sent_off, json!({})).await.header("location"), Some("/a?b=1"));

    let signed_out = jar.submit("/auth/signout", &[]).await;
    let page = follow(&mut jar, signed_out).await.expect(200).text();
    assert!(page.contains("You are signed out.") && page.contains("Continue with work"));
    assert!(!page.contains(r#"type="password""#) && !page.contains("Create an account"), "{page}");

    let (gateway, _backend) = crate::browsers::start("pages: { passwordForm: false }").await;
    assert!(gateway.get("/auth/signin").await.expect(200).text().contains(r#"type="password""#));
}

#[tokio::test]
async fn sign_out_ends_the_session_here_first_and_sends_only_that_providers_users_there() {
    let provider = ScriptedProvider::start_with(None, json!({"end_session_endpoint": "@/bye?p=1"})).await;
    let (gateway, _backend) = provider.gateway("", "", &format!("signOut: true, {EVERYONE}")).await;
    let (mut jar, _) = provider.sign_in(&gateway, json!({})).await;
    let mut copy = jar.clone();
    let sent_off = jar.submit("/auth/signout", &[("next", "/secret/place")]).await.expect(303);
    assert!(jar.cookies.is_empty() && !sent_off.header("location").unwrap().contains("secret"));
    copy.open("/").await.expect(302);
    let request = request_in(&sent_off);
    assert_eq!((claims(&request["id_token_hint"])["sub"].as_str(), &*request["client_id"]), (Some("ann"), "door"));
    assert_eq!([&request["post_logout_redirect_uri"], &request["p"]], [&gateway.url("/auth/signin/signed-out"), "1"]);
    let back = jar.open(&format!("/auth/signin/signed-out?state={}", request["state"])).await;
    assert_eq!(back.header("location"), Some("/auth/signin?next=%2Fsecret%2Fplace&done=signout"));
    assert!(!gateway.log().contains(&request["id_token_hint"]));

    let local = Jar::signed_in(&gateway, "bob").await.submit("/auth/signout", &[]).await;
    assert_eq!(local.header("location"), Some("/auth/signin?done=signout"));
}

#[tokio::test]
async fn where_the_provider_cannot_sign_out_the_page_the_log_and_check_say_so() {
    let provider = ScriptedProvider::start().await;
    let (gateway, _backend) = provider.gateway("", "", &format!("signOut: true, {EVERYONE}")).await;
    let (mut jar, _) = provider.sign_in(&gateway, json!({})).await;
    let signed_out = jar.submit("/auth/signout", &[]).await;
    assert!(jar.cookies.is_empty() && follow(&mut jar, signed_out).await.text().contains("not at your provider"));
    gateway.logged("which `signOut` needs").await;
    let report = gateway.folder.run(&["check", "--connect"]).await;
    assert!((report.stdout + &report.stderr).contains("no end_session_endpoint"));
}
