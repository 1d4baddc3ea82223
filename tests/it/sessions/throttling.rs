//! Limits on guessing and flooding.

use futures_util::future::join_all;

use super::*;

const STRICT: &str = "throttle: {failuresPerAccount: 3, failuresPerAddress: 5, registrationsPerAddress: 2}\n";

#[track_caller]
fn assert_throttled(reply: Reply, window: u64) {
    let wait: u64 = reply.expect(429).header("retry-after").unwrap().parse().unwrap();
    assert!((1..=window).contains(&wait));
}

#[tokio::test]
async fn guessing_one_account_from_many_addresses_is_throttled_and_the_owner_gets_in() {
    let gateway = start(&format!("{STRICT}feathers: {{enabled: true}}")).await;
    login(&gateway, "ann").await;
    for login in ["ann", "nobody"] {
        for host in 2..5 {
            try_login(&gateway, &login.to_uppercase(), "wrong").from(&format!("127.0.0.{host}")).await.expect(401);
        }
        let body = json!({"strategy": "local", "login": login, "password": PASSWORD});
        for path in ["/auth/login", "/token/login", "/authentication"] {
            assert_throttled(gateway.post(path).json(body.clone()).from("127.0.0.9").await, 900);
        }
    }
    login(&gateway, "ann").await;
    assert_throttled(try_login(&gateway, "ann", PASSWORD).from("127.0.0.9").await, 900);
}

#[tokio::test]
async fn guessing_many_accounts_from_one_address_is_throttled_whatever_it_claims_to_be() {
    let gateway = start(STRICT).await;
    login(&gateway, "ann").await;
    for guess in 0..5 {
        try_login(&gateway, &format!("user{guess}"), "wrong")
            .header("x-forwarded-for", format!("192.0.2.{guess}"))
            .await
            .expect(401);
    }
    assert_throttled(try_login(&gateway, "bob", PASSWORD).await, 900);
    try_login(&gateway, "bob", PASSWORD).from("127.0.0.2").await.expect(200);
    login(&gateway, "ann").await;
}

#[tokio::test]
async fn the_owners_address_has_a_limit_too_which_a_success_resets() {
    let gateway = start(STRICT).await;
    let mut pair = login(&gateway, "ann").await;
    for _ in 0..2 {
        try_login(&gateway, "ann", "wrong").await.expect(401);
        try_login(&gateway, "ann", "wrong").await.expect(401);
        pair = login(&gateway, "ann").await;
    }
    let guess = json!({"currentPassword": "wrong", "newPassword": "a new password"});
    for _ in 0..3 {
        gateway.post("/auth/password").bearer(&pair.access).json(guess.clone()).await.expect(401);
    }
    assert_throttled(try_login(&gateway, "ann", PASSWORD).await, 900);
}

#[tokio::test]
async fn guesses_sent_at_once_learn_no_more_and_good_logins_sent_at_once_all_pass() {
    let gateway = start(STRICT).await;
    let statuses = join_all((0..12).map(async |_| try_login(&gateway, "ann", "wrong").await.status)).await;
    assert_eq!([401, 429].map(|status| statuses.iter().filter(|got| **got == status).count()), [3, 9]);
    join_all((0..12).map(async |_| try_login(&gateway, "bob", PASSWORD).from("127.0.0.2").await.expect(200))).await;
}

#[tokio::test]
async fn a_limit_ends_with_its_window() {
    let gateway = start("throttle: {failuresPerAccount: 1, window: 5s}").await;
    try_login(&gateway, "ann", "wrong").await.expect(401);
    assert_throttled(try_login(&gateway, "ann", PASSWORD).await, 5);
    wait_until("the window ends", async || try_login(&gateway, "ann", PASSWORD).await.status == 200).await;
}

#[tokio::test]
async fn registrations_are_limited_per_address() {
    let gateway = start(&format!("{OPEN}{STRICT}")).await;
    register(&gateway, "a@example.test").await;
    try_register(&gateway, "a@example.test").await.expect(409);
    assert_throttled(try_register(&gateway, "b@example.test").await, 900);
    try_register(&gateway, "b@example.test").from("127.0.0.2").await.expect(201);
}

#[tokio::test]
async fn a_session_refreshes_ten_times_a_minute_and_repeats_do_not_count() {
    let gateway = start("auth: {rotationGrace: 5m}").await;
    let (mut pair, other) = (login(&gateway, "ann").await, login(&gateway, "ann").await);
    for _ in 0..10 {
        refresh(&gateway, &pair.refresh).await.expect(200);
        pair = refresh(&gateway, &pair.refresh).await.expect(200).into();
    }
    assert_throttled(refresh(&gateway, &pair.refresh).await, 60);
    assert_eq!(status(&gateway, &pair.access).await, 200);
    refresh(&gateway, &other.refresh).await.expect(200);
}
