//! Cookies that were copied, planted or made up.

use super::{
    Jar,
    jar::{hidden_field, set_cookies},
    start,
};
use crate::{
    harness::{Authenticator, PASSWORD, claims},
    servers::{Redis, Relay},
};

#[tokio::test]
async fn a_copy_of_the_cookies_ends_with_a_new_password_a_second_factor_or_signing_out_the_others() {
    let (gateway, _backend) = start("").await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    for action in ["end-others", "password", "enrol"] {
        let (mut whole, mut login_only) = (jar.clone(), jar.clone());
        login_only.lose_session_token();
        login_only.clone().open("/").await.expect(200);
        if action == "enrol" {
            let secret = hidden_field(&jar.open("/auth/account/second-factor").await, "secret");
            let code = Authenticator::scan(&format!("otpauth://totp/a?secret={secret}")).code();
            let fields = [("secret", &*secret), ("password", PASSWORD), ("otp", &code)];
            jar.submit("/auth/account/second-factor", &fields).await.expect(200);
        } else {
            let fields = [("action", action), ("currentPassword", PASSWORD), ("newPassword", PASSWORD)];
            jar.submit("/auth/account", &fields).await.expect(303);
        }
        gateway.get("/").bearer(&whole.cookies["doorkeeper_session"]).await.expect(401);
        login_only.open("/").await.expect(302);
        gateway.post("/auth/logout").bearer(&whole.cookies["doorkeeper_session"]).await.expect(401);
        // The owner's own request may have been under way, and its answer must not take the new cookie away.
        assert!(set_cookies(&whole.open("/vault").await.expect(302)).is_empty());

        jar.open("/").await.expect(200);
        jar.lose_session_token();
        jar.open("/auth/account").await.expect(200);
    }
    jar.open("/vault").await.expect(200);
}

#[tokio::test]
async fn a_session_token_alone_ends_the_copies_too_and_is_not_turned_into_a_login_token() {
    let (gateway, _backend) = start("").await;
    for has_made_up_login in [false, true] {
        let mut copy = Jar::signed_in(&gateway, "ann").await;
        let mut jar = copy.clone();
        let sid = claims(&jar.cookies["doorkeeper_session"])["sid"].take();
        jar.cookies.remove("doorkeeper_login");
        if has_made_up_login {
            jar.cookies.insert("doorkeeper_login".into(), format!("{}.{}", sid.as_str().unwrap(), "a".repeat(59)));
        }
        let reply = jar.submit("/auth/account", &[("action", "end-others")]).await;
        assert!(set_cookies(&reply).iter().all(|cookie| cookie.name() != "doorkeeper_login"), "{reply:?}");
        if !has_made_up_login {
            copy.open("/").await.expect(302);
        }
    }
}

#[tokio::test]
async fn a_session_cookie_beside_another_sessions_login_cookie_is_ignored() {
    let (gateway, backend) = start("").await;
    let (ann, bob) = (Jar::signed_in(&gateway, "ann").await, Jar::signed_in(&gateway, "bob").await);
    let mut mixed = ann.clone();
    mixed.cookies.insert("doorkeeper_session".into(), bob.cookies["doorkeeper_session"].clone());
    assert!(mixed.clone().open("/auth/account").await.expect(200).text().contains("ann@example.test"));
    mixed.clone().open("/").await.expect(200);
    assert_eq!(backend.last().header("x-user-id"), Some("u-ann"));

    let both = format!("doorkeeper_login={}", bob.cookies["doorkeeper_login"]);
    mixed.fetch("GET", "/").header("cookie", both).await.expect(401);
    mixed.cookies.remove("doorkeeper_login");
    mixed.open("/").await.expect(200);
    assert_eq!((backend.last().header("x-user-id"), backend.last().header("cookie")), (Some("u-bob"), None));
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_made_up_login_cookie_or_refresh_token_is_refused_without_asking_the_store() {
    let redis = Redis::start().await;
    let relay = Relay::to(redis.port).await;
    let secret = "jwt: {secret: a secret that is at least thirty-two bytes long}\nstoreTimeout: 20s\n";
    let (gateway, _backend) = start(&format!("{secret}{}", Redis::settings_at(relay.port))).await;
    let real = Jar::signed_in(&gateway, "ann").await.cookies["doorkeeper_login"].clone();
    let (sid, rest) = real.split_once('.').unwrap();
    relay.take_sent();
    for number in 0..30 {
        for cookie in [format!("{number:032}.{rest}"), format!("{sid}.{number:059}"), format!("{sid}.{number:043}")] {
            gateway.get("/").header("cookie", format!("doorkeeper_login={cookie}")).await.expect(401);
        }
        gateway.post("/auth/refresh").form(&[("refreshToken", &format!("{number:085}A"))]).await.expect(401);
    }
    let asked = || String::from_utf8_lossy(&relay.take_sent()).matches("\r\nsession\r\n").count();
    assert_eq!(asked(), 0);
    gateway.get("/").header("cookie", format!("doorkeeper_login={real}")).await.expect(200);
    assert_eq!(asked(), 1);
}
