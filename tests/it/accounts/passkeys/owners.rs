//! What becomes of passkeys when their user changes.

use serde_json::{Value, json};

use super::site::*;
use crate::{
    harness::{PASSWORD, claims, sha256_hash},
    providers::slapd::{ANN, Slapd},
};

const STORED: &str = "cy@example.test";
const NEW_PASSWORD: &str = "another long passphrase";

on_every_store!(
    a_passkey_is_added_renamed_and_removed_on_the_record,
    passkeys_outlast_their_users_own_new_password_but_not_an_operators_reset,
);

async fn a_passkey_is_added_renamed_and_removed_on_the_record(site: Site) {
    let key = site.passkey_of("ann").await;
    let mut ann = site.sign_in(&key).await;
    let id = &listed(&mut ann).await[0];
    for (change, event) in [("rename", "passkey_renamed"), ("remove", "passkey_removed")] {
        let page = &format!("/auth/account/passkeys?change={change}&id={id}");
        let refused = ann.submit(page, &[("name", "Other"), ("password", "wrong")]).await;
        assert!(refused.text().contains("That is not your current password."), "{refused:?}");
        assert!(!ann.open("/auth/account").await.text().contains("Other"));
        ann.submit(page, &[("name", "Phone"), ("password", PASSWORD)]).await.expect(303);
        let line = site.gateway.logged(event).await;
        assert_eq!([&line["uid"], &line["id"], &line["name"]], ["u-ann", id, "Phone"]);
    }
    assert_eq!(site.gateway.logged("passkey_added").await["name"], "Laptop");
    site.assert_refused(&key).await;
    site.gateway.logged("the passkey is not known").await;
}

async fn passkeys_outlast_their_users_own_new_password_but_not_an_operators_reset(site: Site) {
    if site.is_shared {
        site.users(&["add", STORED, "--store", "--password-stdin"]).await;
    }
    for login in ["ann"].into_iter().chain(site.is_shared.then_some(STORED)) {
        let mut jar = site.signed_in(login).await;
        let key = add(&mut jar, PASSWORD).await;
        let change = [("action", "password"), ("currentPassword", PASSWORD), ("newPassword", NEW_PASSWORD)];
        jar.submit("/auth/account", &change).await.expect(303);
        site.sign_in(&key).await;
        site.users(&["passwd", login, "--password-stdin"]).await;
        site.assert_refused(&key).await;
        assert!(listed(&mut site.signed_in(login).await).await.is_empty());
    }
}

#[tokio::test]
async fn resetting_the_second_factor_and_using_an_operators_reset_link_remove_them() {
    let site = Site::start("").await;
    site.users(&["add", STORED, "--store", "--password-stdin"]).await;
    for login in ["ann", STORED] {
        let key = site.passkey_of(login).await;
        site.users(&["reset-second-factor", login]).await;
        site.assert_refused(&key).await;

        let key = site.passkey_of(login).await;
        let link = site.users(&["reset-link", login]).await;
        site.sign_in(&key).await;
        site.browser()
            .submit(link.trim().strip_prefix(ORIGIN).unwrap(), &[("password", NEW_PASSWORD)])
            .await
            .expect(303);
        site.assert_refused(&key).await;
    }
}

#[tokio::test]
async fn a_disabled_user_is_refused_and_a_removed_ones_passkeys_do_not_pass_to_their_uid() {
    let site = Site::start("").await;
    for place in [&["--store"][..], &[]] {
        let create = [&["add", STORED, "--uid", "u-cy", "--password-stdin"], place].concat();
        site.users(&create).await;
        let key = site.passkey_of(STORED).await;
        site.users(&["disable", STORED]).await;
        site.assert_refused(&key).await;
        site.users(&["enable", STORED]).await;
        site.sign_in(&key).await;

        site.users(&["remove", STORED]).await;
        site.assert_refused(&key).await;
        site.users(&create).await;
        site.assert_refused(&key).await;
        assert!(listed(&mut site.signed_in(STORED).await).await.is_empty());
        site.users(&["remove", STORED]).await;
    }
}

#[tokio::test]
async fn a_new_hash_written_into_the_users_file_ends_that_users_passkeys() {
    let site = Site::start("").await;
    let (ann, bob) = (site.passkey_of("ann").await, site.passkey_of("bob").await);
    let mut users: Value = serde_json::from_str(&site.gateway.folder.read("config/users.json")).unwrap();
    users["ann"]["secret"] = sha256_hash(NEW_PASSWORD).into();
    users["bob"]["roles"] = json!(["staff"]);
    site.gateway.reloaded_after(|folder| folder.write("config/users.json", users.to_string())).await;
    site.assert_refused(&ann).await;
    site.sign_in(&bob).await;
}

#[tokio::test]
async fn a_passkey_makes_no_password_route_demand_a_code_and_outlasts_a_locked_password() {
    let site = Site::start("throttle: { failuresPerAccount: 2 }").await;
    let key = site.passkey_of("ann").await;
    site.gateway.session_token("ann").await;
    let login = |password| site.gateway.post("/auth/login").json(json!({ "login": "ann", "password": password }));
    login(PASSWORD).await.expect(200);
    site.signed_in("ann").await.open("/vault").await.expect(403);
    assert_eq!(site.backend.count(), 0);

    for status in [401, 401, 429] {
        login("wrong").await.expect(status);
    }
    site.sign_in(&key).await;
}

#[tokio::test]
#[ignore = "needs slapd"]
async fn an_ldap_user_is_read_again_at_each_sign_in() {
    let slapd = Slapd::start(true).await;
    let site = Site::start(&format!("providers: [{}]", slapd.provider(&slapd.urls[1], ""))).await;
    slapd.set(ANN, "uid", "dee").await;
    let mut jar = site.browser();
    jar.submit("/auth/signin", &[("login", "dee"), ("password", &slapd.password)]).await.expect(303);
    let key = add(&mut jar, &slapd.password).await;

    slapd.set(ANN, "mail", "moved@corp.test").await;
    let mut jar = site.sign_in(&key).await;
    jar.open("/vault").await.expect(200);
    assert_eq!(claims(site.backend.last().header("authorization").unwrap())["email"], "moved@corp.test");
    jar.submit("/auth/account/reauthenticate", &[("password", &slapd.password)]).await.expect(303);

    slapd.as_manager().await.delete(ANN).await.unwrap().success().unwrap();
    site.assert_refused(&key).await;
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn a_user_is_told_of_a_new_passkey_and_of_its_removal_by_an_admins_link() {
    let mut smtp = crate::servers::Smtp::start().await;
    let site = Site::start(&smtp.settings()).await;
    site.passkey_of("ann").await;
    assert_eq!(smtp.next().await.subject, "A passkey was added for doorkeeper");
    site.users(&["reset-link", "ann"]).await;
    let link = smtp.next().await.link();
    site.browser().submit(link.strip_prefix(ORIGIN).unwrap(), &[("password", NEW_PASSWORD)]).await.expect(303);
    let subjects = [smtp.next().await.subject, smtp.next().await.subject];
    assert!(subjects.contains(&"Your passkeys for doorkeeper were removed".into()), "{subjects:?}");
}
