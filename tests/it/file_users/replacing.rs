//! What ends when a user of the file goes, or their uid passes to someone else.

use super::*;
use crate::{
    harness::{Authenticator, sha256_hash, wait_until},
    servers::Shared,
};

const NEW: &str = "another long password";

/// Gives ann an API key and a second factor.
async fn equipped() -> (Gateway, String) {
    let gateway = folder("").start().await;
    let token = gateway.session_token("ann").await;
    let key = api_key(&gateway, &token, PASSWORD).await;
    Authenticator::enrol(&gateway, &token, PASSWORD).await;
    (gateway, key)
}

/// Hands ann's uid to this login and password.
fn hand_over(folder: &Folder, login: &str, password: &str) {
    edit(folder, |users| {
        users.as_object_mut().unwrap().remove("ann");
        users[login] = json!({"secret": sha256_hash(password), "uid": "u-ann"});
    });
}

#[tokio::test]
async fn a_new_login_with_a_new_hash_ends_keys_and_second_factor_and_either_alone_keeps_them() {
    for is_running in [true, false] {
        for (login, password, is_replaced) in [("cy", NEW, true), ("anna", PASSWORD, false), ("Ann", NEW, false)] {
            let (mut gateway, key) = equipped().await;
            if is_running {
                gateway.reloaded_after(|folder| hand_over(folder, login, password)).await;
            } else {
                let folder = gateway.kill().await;
                hand_over(&folder, login, password);
                gateway = folder.start().await;
            }
            assert_eq!(status(&gateway, &key).await, if is_replaced { 401 } else { 200 }, "{login}");
            let reply = sign_in(&gateway, login, password).await.expect(if is_replaced { 200 } else { 401 });
            assert_eq!(reply.text().contains("otp_required"), !is_replaced, "{reply:?}");
        }
    }
}

#[tokio::test]
async fn a_restart_leaves_the_new_user_their_own_key_and_second_factor() {
    let (gateway, _) = equipped().await;
    gateway.reloaded_after(|folder| hand_over(folder, "cy", NEW)).await;
    let token = sign_in(&gateway, "cy", NEW).await.json()["accessToken"].as_str().unwrap().to_owned();
    let key = api_key(&gateway, &token, NEW).await;
    Authenticator::enrol(&gateway, &token, NEW).await;
    let gateway = gateway.kill().await.start().await;
    assert_eq!(status(&gateway, &key).await, 200);
    sign_in(&gateway, "cy", NEW).await.expect(401);
}

#[tokio::test]
async fn a_start_with_an_outdated_copy_of_the_file_leaves_the_new_user_their_second_factor() {
    let (gateway, _) = equipped().await;
    let outdated = gateway.folder.read(USERS);
    gateway.reloaded_after(|folder| hand_over(folder, "cy", NEW)).await;
    let token = sign_in(&gateway, "cy", NEW).await.json()["accessToken"].as_str().unwrap().to_owned();
    Authenticator::enrol(&gateway, &token, NEW).await;
    let (current, folder) = (gateway.folder.read(USERS), gateway.stop().await);
    folder.write(USERS, outdated);
    let gateway = folder.start().await;
    gateway.reloaded_after(|folder| folder.write(USERS, current)).await;
    assert!(sign_in(&gateway, "cy", NEW).await.expect(401).text().contains("otp_required"));
}

#[tokio::test]
#[ignore = "needs redis-server and postgres"]
async fn a_gateway_that_gets_the_edit_late_ends_only_what_the_old_user_made() {
    for store in [Shared::redis().await, Shared::postgres().await] {
        let (first, late) = (folder(&store.settings()).start().await, folder(&store.settings()).start().await);
        first.reloaded_after(|folder| hand_over(folder, "cy", NEW)).await;
        let token = sign_in(&first, "cy", NEW).await.json()["accessToken"].as_str().unwrap().to_owned();
        let of_cy = api_key(&first, &token, NEW).await;
        let of_ann = api_key(&late, &late.session_token("ann").await, PASSWORD).await;
        Authenticator::enrol(&first, &token, NEW).await;

        late.reloaded_after(|folder| hand_over(folder, "cy", NEW)).await;
        assert_eq!((status(&late, &of_ann).await, status(&late, &of_cy).await), (401, 200));
        assert!(sign_in(&late, "cy", NEW).await.expect(401).text().contains("otp_required"));
    }
}

#[tokio::test]
async fn the_keys_end_also_by_a_note_of_format_1_which_has_no_login() {
    let (gateway, key) = equipped().await;
    let folder = gateway.stop().await;
    let forget = r#"UPDATE auth_notes SET note = replace(note, '"login":"ann",', '') WHERE note LIKE '%"login":"ann",%' RETURNING name"#;
    assert_eq!(sql(&folder, forget).await, ["users-file"]);
    hand_over(&folder, "cy", NEW);
    assert_eq!(status(&folder.start().await, &key).await, 401);
}

#[tokio::test]
async fn a_command_does_not_hide_an_edit_by_hand_from_the_next_start() {
    let (gateway, key) = equipped().await;
    let token = gateway.session_token("bob").await;
    let folder = gateway.kill().await;
    hand_over(&folder, "cy", NEW);
    edit(&folder, |users| users["bob"]["secret"] = sha256_hash(NEW).into());
    for login in ["cy", "bob"] {
        folder.run(&["users", "roles", login, "sales"]).await.ok();
    }
    let gateway = folder.start().await;
    assert_eq!((status(&gateway, &key).await, status(&gateway, &token).await), (401, 401));
    assert_eq!(folder.run(&["sessions", "list", "--json"]).await.ok().trim(), "[]");
}

#[tokio::test]
async fn a_removed_users_second_factor_waits_for_them_but_not_for_another_of_the_same_uid() {
    for (login, password, answer) in [("ann", PASSWORD, 401), ("cy", NEW, 200)] {
        let (gateway, _) = equipped().await;
        let remove = |users: &mut Value| drop(users.as_object_mut().unwrap().remove("ann"));
        gateway.reloaded_after(|folder| edit(folder, remove)).await;
        gateway.reloaded_after(|folder| hand_over(folder, login, password)).await;
        sign_in(&gateway, login, password).await.expect(answer);
    }
}

#[tokio::test]
async fn a_failure_and_then_a_crash_before_the_keys_are_deleted_leave_them_ended() {
    const FAIL: &str = "CREATE TRIGGER fail BEFORE DELETE ON auth_api_keys BEGIN SELECT RAISE(FAIL, 'no'); END";
    for is_replaced in [true, false] {
        let (gateway, key) = equipped().await;
        let other = api_key_by_command(&gateway.folder).await;
        sql(&gateway.folder, FAIL).await;
        let remove = |users: &mut Value| drop(users.as_object_mut().unwrap().remove("ann"));
        let change = |folder: &Folder| if is_replaced { hand_over(folder, "cy", NEW) } else { edit(folder, remove) };
        gateway.reloaded_after(change).await;
        for key in [&key, &other] {
            assert_ne!(status(&gateway, key).await, 200);
        }
        let folder = gateway.kill().await;
        sql(&folder, "DROP TRIGGER fail").await;
        let gateway = folder.start().await;
        wait_until("the keys are deleted", async || sql(&folder, "SELECT record FROM auth_api_keys").await.is_empty())
            .await;
        assert_eq!(status(&gateway, &key).await, 401);
    }
}

async fn api_key_by_command(folder: &Folder) -> String {
    let printed = folder.run(&["api-keys", "create", "ann", "--name", "another"]).await.ok();
    printed.trim().to_owned()
}

#[tokio::test]
async fn a_new_hash_by_hand_is_a_reset_that_lifts_the_lockout() {
    let gateway = folder("throttle: {failuresPerAccount: 2}").start().await;
    for answer in [401, 401, 429] {
        sign_in(&gateway, "ann", "a guess").await.expect(answer);
    }
    gateway.reloaded_after(|folder| hand_over(folder, "ann", NEW)).await;
    sign_in(&gateway, "ann", NEW).await.expect(200);
}
