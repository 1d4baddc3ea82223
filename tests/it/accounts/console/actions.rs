//! What the console's buttons do.

use super::*;
use crate::harness::{Authenticator, claims};

on_every_store! {
    roles_disabling_and_removal_take_effect_at_once_and_are_audited,
    sessions_and_keys_end_at_once_and_are_audited,
    an_admin_lets_a_user_back_in_who_is_locked_out_or_has_lost_a_credential,
    the_last_local_admin_keeps_their_rights_until_there_is_another,
}

const STORED: &str = "sam@example.test";

/// Follows the redirect of an action that has succeeded, and finds its one event.
async fn assert_done(console: &mut Console, reply: Reply, message: &str, event: &str) {
    let reply = reply.expect(303);
    assert_says(&console.0.open(reply.header("location").unwrap()).await.expect(200), message);
    let events = console.events(event).await;
    assert!(events.len() == 1 && events[0].contains("root"), "{event}: {events:#?}");
}

async fn roles_disabling_and_removal_take_effect_at_once_and_are_audited(store: TestStore) {
    let (gateway, mut root) = start(&store.settings()).await;
    for (login, uid) in [("ann", "u-ann"), (STORED, &add_to_store(&gateway, STORED, &["staff"]).await)] {
        let changed = |words| format!("user_changed {uid} {words}");
        let token = gateway.session_token(login).await;
        let reply = root.set_roles(uid, "sales, ops\r\n night shift \r\n").await;
        assert_eq!(status(&gateway, &token).await, 401);
        assert_done(&mut root, reply, "The roles are saved", &changed("sales")).await;
        let token = gateway.session_token(login).await;
        assert_eq!(claims(&token)["roles"], json!(["sales", "ops", "night shift"]));
        let refused = root.set_roles(uid, &"r".repeat(5000)).await.expect(400);
        assert_says(&refused, "Each role must be");
        assert_says(&refused, &"r".repeat(5000));

        let key = create_key(&gateway, login, "backup", &[]).await;
        let reply = root.act("disable", uid).await;
        assert_eq!((status(&gateway, &token).await, status(&gateway, &key).await), (401, 401));
        try_login(&gateway, login, PASSWORD).await.expect(401);
        assert_done(&mut root, reply, "The user is disabled", &changed("disabled")).await;

        let reply = root.act("enable", uid).await;
        assert_eq!(status(&gateway, &token).await, 401);
        assert_done(&mut root, reply, "The user is enabled", &changed("enabled")).await;

        let token = gateway.session_token(login).await;
        let reply = root.act("remove", uid).await;
        assert_eq!(status(&gateway, &token).await, 401);
        assert_done(&mut root, reply, "The user is removed", &changed("removed")).await;
        root.act("enable", uid).await.expect(404);
    }
    assert_eq!(root.names("").await, ["bob", "root"]);
}

async fn sessions_and_keys_end_at_once_and_are_audited(store: TestStore) {
    let (gateway, mut root) = start(&store.settings()).await;
    let (first, bob) = (gateway.session_token("ann").await, gateway.session_token("bob").await);
    let id = hidden_field(&root.open("/sessions?user=ann").await, "id");
    let second = gateway.session_token("ann").await;
    let reply = root.submit("/sessions?user=ann", &[("action", "end-session"), ("id", &id)]).await;
    assert_eq!((status(&gateway, &first).await, status(&gateway, &second).await), (401, 200));
    assert_done(&mut root, reply, "That session has ended", "session_ended ann").await;

    let reply = root.act("end-sessions", "u-ann").await;
    assert_eq!((status(&gateway, &second).await, status(&gateway, &bob).await), (401, 200));
    assert_done(&mut root, reply, "signed out everywhere", "user_sessions_ended ann").await;

    let key = create_key(&gateway, "ann", "backup", &[]).await;
    let id = hidden_field(&root.open("/api-keys").await, "id");
    let (kept, revoke) = (create_key(&gateway, "ann", "kept", &[]).await, [("action", "revoke-key"), ("id", &id)]);
    assert_eq!(status(&gateway, &key).await, 200);
    let reply = root.submit("/api-keys", &revoke).await;
    assert_eq!((status(&gateway, &key).await, status(&gateway, &kept).await), (401, 200));
    assert_done(&mut root, reply, "That API key is revoked", "api_key_revoked ann").await;
    assert_says(&root.submit("/api-keys", &revoke).await.expect(404), "That no longer exists");
}

async fn an_admin_lets_a_user_back_in_who_is_locked_out_or_has_lost_a_credential(store: TestStore) {
    let settings = "publicUrl: http://127.0.0.1\nthrottle: {failuresPerAccount: 2}";
    let (gateway, mut root) = start(&(store.settings() + settings)).await;
    let uid = &add_to_store(&gateway, STORED, &[]).await;
    for _ in 0..2 {
        try_login(&gateway, STORED, "wrong").await.expect(401);
    }
    try_login(&gateway, STORED, PASSWORD).await.expect(429);
    let reply = root.act("unlock", uid).await;
    assert_done(&mut root, reply, "can try to sign in again", &format!("user_unlocked {STORED}")).await;

    let mut app = Authenticator::enrol(&gateway, &gateway.session_token(STORED).await, PASSWORD).await;
    let with_code = json!({"login": STORED, "password": PASSWORD, "otp": app.code()});
    let pair = gateway.post("/auth/login").json(with_code).await.expect(200).json();
    let reply = root.act("reset-factor", uid).await;
    assert_eq!(status(&gateway, pair["accessToken"].as_str().unwrap()).await, 401);
    assert_done(&mut root, reply, "passkeys are removed", &format!("second_factor_removed {STORED}")).await;

    let token = gateway.session_token(STORED).await;
    let page = text_of(&root.act("reset-link", uid).await.expect(200).text());
    let link = page.split(' ').find_map(|word| word.strip_prefix("http://127.0.0.1")).unwrap();
    assert_eq!(status(&gateway, &token).await, 200);
    Jar::at(gateway.address).submit(link, &[("password", "a brand new password")]).await.expect(303);
    assert_eq!(status(&gateway, &token).await, 401);
    try_login(&gateway, STORED, "a brand new password").await.expect(200);
    assert_eq!(root.events("reset_link_created root").await.len(), 1);
    assert!(!root.events("").await.concat().contains(link.rsplit('=').next().unwrap()));
}

async fn the_last_local_admin_keeps_their_rights_until_there_is_another(store: TestStore) {
    let assert_stays = async |console: &mut Console, uid: &str| {
        for action in ["remove", "disable", "roles"] {
            assert_says(&console.act(action, uid).await.expect(409), "You are the last admin");
        }
    };
    let (gateway, mut root) = start(&store.settings()).await;
    assert_stays(&mut root, "u-root").await;
    root.set_roles("u-root", "staff\nadmin").await.expect(303);

    let uid = &add_to_store(&gateway, STORED, &["admin"]).await;
    root.set_roles("u-ann", "admin").await.expect(303);
    for other in [uid, "u-ann"] {
        root.act("disable", other).await.expect(303);
    }
    assert_stays(&mut root, "u-root").await;
    root.act("enable", uid).await.expect(303);
    root.set_roles("u-root", "staff").await.expect(303);
    root.open("").await.expect(403);

    let mut sam = Console::of(&gateway, STORED).await;
    assert_stays(&mut sam, uid).await;
    sam.act("enable", "u-ann").await.expect(303);
    sam.act("remove", uid).await.expect(303);
    sam.open("").await.expect(302);
}

#[tokio::test]
async fn a_user_whose_login_is_anothers_uid_is_not_taken_for_them() {
    let folder = folder("");
    add_to_file(&folder, [("u-bob".into(), json!({"uid": "u-double", "displayName": "The double"}))]);
    let (gateway, mut root) = start_in(&folder).await;
    create_key(&gateway, "bob", "of-bob", &[]).await;
    create_key(&gateway, "u-bob", "of-double", &[]).await;
    assert_eq!(root.names("/user?user=u-bob").await, ["bob", "of-bob"]);
    assert_eq!(root.names("/user?user=u-double").await, ["u-bob", "of-double"]);
    assert_eq!(root.names("/sessions?user=u-bob").await, ["bob"]);
    assert_eq!(root.names("/api-keys?user=u-bob").await, ["of-bob"]);

    let double = gateway.session_token("u-bob").await;
    for action in ["end-sessions", "disable", "remove"] {
        root.act(action, "u-bob").await.expect(303);
        assert_eq!(status(&gateway, &double).await, 200, "{action}");
    }
    try_login(&gateway, "bob", PASSWORD).await.expect(401);

    // A page that was opened before the removal still has its buttons.
    Authenticator::enrol(&gateway, &double, PASSWORD).await;
    for action in ["reset-factor", "unlock", "remove"] {
        root.act(action, "u-bob").await.expect(404);
    }
    assert_ne!(try_login(&gateway, "u-bob", PASSWORD).await.status, 200);
}

#[tokio::test]
async fn saving_the_roles_keeps_one_whole_that_has_a_comma() {
    let folder = folder("");
    add_to_file(&folder, [("cy".into(), json!({"uid": "u-cy", "roles": ["cn=ops,dc=test"]}))]);
    let (gateway, mut root) = start_in(&folder).await;
    root.set_roles("u-cy", "cn=ops,dc=test\r\nstaff").await.expect(303);
    assert_eq!(claims(&gateway.session_token("cy").await)["roles"], json!(["cn=ops,dc=test", "staff"]));
}
