//! The account page.

use super::{Jar, start};
use crate::harness::{PASSWORD, claims};

fn sid(jar: &Jar) -> String {
    claims(&jar.cookies["doorkeeper_session"])["sid"].as_str().unwrap().into()
}

#[tokio::test]
async fn it_lists_the_users_devices_as_text_and_ends_only_theirs() {
    let (gateway, _backend) = start("").await;
    let sent_off = Jar::at(gateway.address).open("/auth/account").await.expect(302);
    assert_eq!(sent_off.header("location"), Some("/auth/signin?next=%2Fauth%2Faccount"));
    let (mut jar, mut bob) = (Jar::signed_in(&gateway, "ann").await, Jar::signed_in(&gateway, "bob").await);
    let mut odd = Jar::at(gateway.address).with("user-agent", "<marquee>\"onfocus=\"x");
    odd.sign_in("ann", "").await.expect(303);
    let script = gateway.session_token("ann").await;

    let page = jar.open("/auth/account").await.expect(200).text();
    assert!(page.contains("&#60;marquee&#62;") && !page.contains("<marquee") && !page.contains("\"onfocus"), "{page}");
    assert_eq!((page.matches(r#"value="end-session""#).count(), page.contains(&sid(&bob))), (3, false));

    jar.submit("/auth/account", &[("action", "end-session"), ("id", &sid(&bob))]).await.expect(404);
    jar.submit("/auth/account", &[("action", "end-session"), ("id", &sid(&odd))]).await.expect(303);
    odd.open("/").await.expect(302);
    gateway.get("/").bearer(&script).await.expect(200);
    jar.submit("/auth/account", &[("action", "end-others")]).await.expect(303);
    gateway.get("/").bearer(&script).await.expect(401);
    jar.open("/").await.expect(200);
    bob.open("/").await.expect(200);
}

#[tokio::test]
async fn changing_the_password_needs_the_old_one_and_signs_out_the_other_devices() {
    let (gateway, _backend) = start("").await;
    let (mut jar, mut other) = (Jar::signed_in(&gateway, "ann").await, Jar::signed_in(&gateway, "ann").await);
    let mut change = async |old, new| {
        jar.submit("/auth/account", &[("action", "password"), ("currentPassword", old), ("newPassword", new)]).await
    };
    assert!(change("wrong", "a new password").await.expect(401).text().contains("not your current password"));
    assert!(change(PASSWORD, "short").await.expect(400).text().contains("New password must be 8 characters or more."));
    let done = change(PASSWORD, "a new password").await.expect(303);
    assert!(jar.open(done.header("location").unwrap()).await.expect(200).text().contains("Your password is changed"));
    other.open("/").await.expect(302);
    other.sign_in("ann", "").await.expect(401);
    other.submit("/auth/signin", &[("login", "ann"), ("password", "a new password")]).await.expect(303);
}

#[tokio::test]
async fn an_api_key_takes_the_password_is_shown_once_and_is_listed_as_text() {
    let (gateway, backend) = start("").await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    let mut create = async |password, role| {
        let fields = [("name", "<b>\"x"), ("expiresIn", "604800"), ("roles", role), ("password", password)];
        jar.submit("/auth/account", &[&[("action", "create-key")][..], &fields].concat()).await
    };
    let kept = create("wrong", "staff").await.expect(401).text();
    assert!(kept.contains(r#"value="&#60;b&#62;&#34;x""#) && kept.contains(r#"value="staff" checked"#), "{kept}");
    create(PASSWORD, "admin").await.expect(400);
    let shown = create(PASSWORD, "staff").await.expect(200);
    assert_eq!(shown.header("cache-control"), Some("no-store"));
    let key = shown.text().split(['<', '>']).find(|part| part.starts_with("dkey_")).unwrap().to_owned();
    gateway.get("/").bearer(&key).await.expect(200);
    assert_eq!(backend.last().header("x-user-roles"), Some("staff"));

    let page = jar.open("/auth/account").await.expect(200).text();
    assert!(page.contains("expires in 7 days") && !page.contains(&key) && !(page + &shown.text()).contains("<b>"));
    let revoke = [("action", "revoke-key"), ("id", key.split('_').nth(1).unwrap())];
    Jar::signed_in(&gateway, "bob").await.submit("/auth/account", &revoke).await.expect(404);
    jar.submit("/auth/account", &revoke).await.expect(303);
    gateway.get("/").bearer(&key).await.expect(401);
}
