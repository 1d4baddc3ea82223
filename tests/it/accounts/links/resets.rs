//! What a reset link does, and when it stops working.

use super::*;
use crate::harness::Authenticator;

/// With `CY` in the store, beside `ann` in the file. It also gives a token of `root`.
async fn start_with_cy(settings: &str) -> (Gateway, String) {
    let gateway = start(settings).await;
    let root = access_token(&gateway, "root").await;
    add_stored(&gateway, &root, CY, &[]).await;
    (gateway, root)
}

#[tokio::test]
async fn a_reset_ends_the_sessions_and_the_other_links_and_opens_no_session() {
    let (gateway, _) = start_with_cy("").await;
    for login in [CY, "ann"] {
        let pair = try_login(&gateway, login, PASSWORD).await.expect(200).json();
        let visit = || gateway.get("/").bearer(pair["accessToken"].as_str().unwrap());
        let (link, other) = (reset_link(&gateway, login).await, reset_link(&gateway, login).await);
        visit().await.expect(200);

        let done = set_password(&gateway, &link, NEW_PASSWORD).await.expect(303);
        assert!(done.header("set-cookie").is_none() && done.header("location").unwrap().contains("/auth/signin?"));
        visit().await.expect(401);
        gateway.post("/auth/refresh").json(json!({"refreshToken": pair["refreshToken"]})).await.expect(401);
        assert_ended(&gateway, &other).await;
        try_login(&gateway, login, PASSWORD).await.expect(401);
        try_login(&gateway, login, NEW_PASSWORD).await.expect(200);
    }
    assert_eq!(gateway.logged("password_reset").await["login"], CY);
}

#[tokio::test]
async fn a_reset_neither_passes_the_second_factor_nor_clears_the_count_of_wrong_codes() {
    let (gateway, _) = start_with_cy("throttle: {wrongCodes: 2}").await;
    for login in [CY, "ann"] {
        let mut app = Authenticator::enrol(&gateway, &access_token(&gateway, login).await, PASSWORD).await;
        let with_code = |password: &str, otp: String| {
            gateway.post("/auth/login").json(json!({"login": login, "password": password, "otp": otp}))
        };
        with_code(PASSWORD, app.wrong_code()).await.expect(401);
        set_password(&gateway, &reset_link(&gateway, login).await, NEW_PASSWORD).await.expect(303);
        assert_eq!(try_login(&gateway, login, NEW_PASSWORD).await.expect(401).json()["error"], "otp_required");
        with_code(NEW_PASSWORD, app.wrong_code()).await.expect(401);
        assert_eq!(with_code(NEW_PASSWORD, app.code()).await.status, 429, "{login}");
    }
}

#[tokio::test]
async fn guesses_at_the_forgotten_password_do_not_lock_the_new_one_out() {
    let (gateway, _) = start_with_cy("throttle: {failuresPerAccount: 1}").await;
    for login in [CY, "ann"] {
        try_login(&gateway, login, "a guess").await.expect(401);
        try_login(&gateway, login, "a guess").await.expect(429);
        set_password(&gateway, &reset_link(&gateway, login).await, NEW_PASSWORD).await.expect(303);
        try_login(&gateway, login, NEW_PASSWORD).await.expect(200);
    }
}

#[tokio::test]
async fn a_link_ends_when_its_user_changes_the_password() {
    let (gateway, _) = start_with_cy("").await;
    for login in [CY, "ann"] {
        let (own, link) = (access_token(&gateway, login).await, reset_link(&gateway, login).await);
        let change = json!({"currentPassword": PASSWORD, "newPassword": NEW_PASSWORD});
        assert!(gateway.post("/auth/password").bearer(&own).json(change).await.status < 300);
        assert_ended(&gateway, &link).await;
    }
}

#[tokio::test]
async fn a_disabled_user_gets_no_link_and_their_earlier_one_stays_ended_once_they_are_enabled() {
    let (gateway, _) = start_with_cy("").await;
    for login in [CY, "ann"] {
        let link = reset_link(&gateway, login).await;
        gateway.folder.run(&["users", "disable", login]).await.ok();
        assert_ended(&gateway, &link).await;
        let output = gateway.folder.run(&["users", "reset-link", login]).await;
        assert!(output.code == Some(1) && output.stderr.contains("disabled"), "{output:?}");
        gateway.folder.run(&["users", "enable", login]).await.ok();
        wait_until("they are back", async || try_login(&gateway, login, PASSWORD).await.status == 200).await;
        assert_ended(&gateway, &link).await;
    }
}

#[tokio::test]
async fn a_file_user_is_reset_only_where_the_file_may_be_written() {
    let (gateway, _) = start_with_cy("").await;
    let (link, before) = (reset_link(&gateway, "ann").await, gateway.folder.read("config/users.json"));
    let gateway = gateway.stop().await.env("DOORKEEPER__USERS__WRITABLE_FILE", "false").start().await;
    assert_ended(&gateway, &link).await;
    let output = gateway.folder.run(&["users", "reset-link", "ann"]).await;
    assert!(output.code == Some(1) && output.stderr.contains("users.writableFile"), "{output:?}");
    set_password(&gateway, &reset_link(&gateway, CY).await, NEW_PASSWORD).await.expect(303);
    assert_eq!(gateway.folder.read("config/users.json"), before);
}
