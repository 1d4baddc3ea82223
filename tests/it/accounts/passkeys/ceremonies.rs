//! What makes an authenticator's answer count, and that it counts once.

use futures_util::future::join_all;
use serde_json::{Value, json};

use super::{
    site::*,
    software_key::{Answer, SoftwareKey},
};
use crate::harness::{PASSWORD, claims};

on_every_store!(a_ceremony_ends_on_any_gateway_and_counts_once, a_counter_that_does_not_rise_is_refused);

async fn a_ceremony_ends_on_any_gateway_and_counts_once(site: Site) {
    let second = site.second_gateway().await;
    let gateways = [&site.gateway, second.as_ref().unwrap_or(&site.gateway)];
    let (mut ann, mut key) = (site.signed_in("ann").await, SoftwareKey::at(ORIGIN));
    let options = begin_adding(&mut ann, PASSWORD).await;
    finish_adding(&mut ann.to(gateways[1]), &key.create(&options)).await.expect(303);
    assert_not_accepted(&finish_adding(&mut ann, &SoftwareKey::at(ORIGIN).create(&options)).await);
    assert_eq!(listed(&mut ann).await.len(), 1);

    // The key's counter stays at 0, so only the ceremony tells a repetition.
    let (answer, mut jar) = (key.prove(&begin_proving(&site.browser()).await), site.browser().to(gateways[1]));
    jar.submit("/auth/signin", &answer.form(&[])).await.expect(303);
    jar.open("/vault").await.expect(200);
    let token = claims(site.backend.last().header("authorization").unwrap());
    assert_eq!((&token["uid"], &token["amr"]), (&json!("u-ann"), &json!(["pop", "mfa"])));
    site.assert_answer_refused(&answer).await;
    site.gateway.logged("ceremony was already used").await;

    let answer = key.prove(&begin_proving(&site.browser()).await);
    let form = &answer.form(&[]);
    let jars = (0..8).map(|number| site.browser().to(gateways[number % 2]));
    let replies = join_all(jars.map(async |mut jar| jar.submit("/auth/signin", form).await.status)).await;
    assert_eq!(replies.iter().filter(|status| **status == 303).count(), 1, "{replies:?}");
    assert!(replies.iter().all(|status| *status < 500), "{replies:?}");
}

async fn a_counter_that_does_not_rise_is_refused(site: Site) {
    let mut key = site.passkey_of("ann").await;
    key.counter = 5;
    site.sign_in(&key).await;
    site.assert_refused(&key).await;
    site.gateway.logged("it may be a copy").await;
    key.counter = 6;
    site.sign_in(&key).await;
}

#[tokio::test]
async fn an_authenticator_that_did_not_verify_its_user_is_refused() {
    let site = Site::start("").await;
    let mut ann = site.signed_in("ann").await;
    let mut careless = SoftwareKey { verifies_user: false, ..SoftwareKey::at(ORIGIN) };
    let answer = careless.create(&begin_adding(&mut ann, PASSWORD).await);
    assert_not_accepted(&finish_adding(&mut ann, &answer).await);
    assert!(listed(&mut ann).await.is_empty());

    site.assert_refused(&SoftwareKey { verifies_user: false, ..add(&mut ann, PASSWORD).await }).await;
    site.gateway.logged("did not verify its user").await;
}

#[tokio::test]
async fn an_answer_needs_the_passkeys_own_signature_user_and_challenge() {
    let site = Site::start("").await;
    let (ann, bob) = (site.passkey_of("ann").await, site.passkey_of("bob").await);
    let other_pair = SoftwareKey { id: ann.id, user_handle: ann.user_handle.clone(), ..SoftwareKey::at(ORIGIN) };
    site.assert_refused(&other_pair).await;
    let [first, second] = [begin_proving(&site.browser()).await, begin_proving(&site.browser()).await];
    site.assert_answer_refused(&Answer { ceremony: ann.prove(&second).ceremony, ..ann.prove(&first) }).await;
    site.assert_refused(&SoftwareKey { user_handle: ann.user_handle.clone(), ..bob }).await;

    let mut root = site.signed_in("root").await;
    let answer = SoftwareKey { id: ann.id, ..SoftwareKey::at(ORIGIN) }.create(&begin_adding(&mut root, PASSWORD).await);
    assert_not_accepted(&finish_adding(&mut root, &answer).await);
    site.sign_in(&ann).await.open("/").await.expect(200);
    assert_eq!(site.backend.last().header("x-user-id"), Some("u-ann"));
}

#[tokio::test]
async fn only_the_session_that_confirmed_its_user_can_finish_adding() {
    let site = Site::start("").await;
    let mut ann = site.signed_in("ann").await;
    let answer = SoftwareKey::at(ORIGIN).create(&begin_adding(&mut ann, PASSWORD).await);
    for login in ["ann", "bob"] {
        let mut other = site.signed_in(login).await;
        assert_not_accepted(&finish_adding(&mut other, &answer).await);
        assert!(listed(&mut other).await.is_empty());
    }

    // Anyone can begin a sign-in, so its ceremony must not stand for the password.
    let mut options = begin_proving(&ann).await;
    options["publicKey"]["rp"] = json!({ "id": HOST });
    assert_not_accepted(&finish_adding(&mut ann, &SoftwareKey::at(ORIGIN).create(&options)).await);
    finish_adding(&mut ann, &answer).await.expect(303);
}

#[tokio::test]
async fn another_users_passkey_confirms_nobody_and_is_not_theirs_to_change() {
    let site = Site::start("").await;
    let (own, foreign) = (site.passkey_of("ann").await, site.passkey_of("bob").await);
    let (mut ann, mut bob) = (site.signed_in("ann").await, site.signed_in("bob").await);
    let remove = format!("/auth/account/passkeys?change=remove&id={}", listed(&mut ann).await[0]);
    for page in ["/auth/account/reauthenticate", ADD, &remove] {
        let answer = foreign.prove(&begin_proving(&ann).await);
        assert_not_accepted(&ann.submit(page, &answer.form(&[])).await);
    }
    bob.submit(&remove, &[("password", PASSWORD)]).await.expect(404);
    ann.open("/vault").await.expect(403);
    assert_eq!((listed(&mut ann).await.len(), site.backend.count()), (1, 0));

    let answer = own.prove(&begin_proving(&ann).await);
    ann.submit("/auth/account/reauthenticate", &answer.form(&[])).await.expect(303);
    ann.open("/vault").await.expect(200);
}

#[tokio::test]
async fn a_reset_link_adds_no_passkey() {
    let site = Site::start("").await;
    let token_of = |printed: String| printed.split("token=").nth(1).unwrap().trim().to_owned();
    let reset = token_of(site.users(&["reset-link", "ann"]).await);
    let invitation = token_of(site.users(&["invite", "new@example.test"]).await);
    let (mut jar, mut key) = (site.browser(), SoftwareKey::at(ORIGIN));
    let page = jar.open(&format!("/auth/signin/link?token={reset}")).await.expect(200);
    assert!(!page.text().contains("Add a passkey"));
    let begin = |token| jar.fetch("POST", "/auth/signin/passkey").form(&[("token", token)]);
    begin(&reset).await.expect(409);

    let answer = key.create(&begin(&invitation).await.expect(200).json());
    jar.submit("/auth/signin/link", &answer.form(&[("token", &reset)])).await.expect(409);
    site.assert_refused(&key).await;
    jar.submit("/auth/signin/link", &answer.form(&[("token", &invitation)])).await.expect(303);
    site.sign_in(&key).await;
}

#[tokio::test]
async fn a_garbled_answer_gets_the_page_again() {
    let site = Site::start("throttle: { exempt: [127.0.0.0/8] }").await;
    let mut ann = site.signed_in("ann").await;
    let proof = add(&mut ann, PASSWORD).await.prove(&begin_proving(&ann).await);
    let creation = SoftwareKey::at(ORIGIN).create(&begin_adding(&mut ann, PASSWORD).await);
    for (page, good) in [("/auth/signin", &proof), (ADD, &creation)] {
        let texts = ["x", ".", "{}", "null", "\0", "é.é", &"[".repeat(2000)].map(String::from);
        let mut answers: Vec<_> = texts.iter().map(|text| Answer { ceremony: text.clone(), ..good.clone() }).collect();
        answers.extend(texts.map(|credential| Answer { credential, ..good.clone() }));
        let credential: Value = serde_json::from_str(&good.credential).unwrap();
        for (name, value) in credential["response"].as_object().unwrap() {
            for garbled in ["", "AAAA", &value.as_str().unwrap()[..12], &"_".repeat(400)] {
                let mut credential = credential.clone();
                credential["response"][name] = garbled.into();
                answers.push(Answer { credential: credential.to_string(), ..good.clone() });
            }
        }
        for answer in answers {
            let reply = ann.submit(page, &answer.form(&[("step", "create")])).await;
            assert!((400..500).contains(&reply.status) && reply.text().contains(r#"id="fault""#), "{reply:?}");
        }
    }
    assert_eq!(listed(&mut ann).await.len(), 1);
}
