//! Limits on guessing and flooding.

use std::time::Duration;

use futures_util::future::join_all;

use super::{
    second_factor::{enrolled, with_code},
    *,
};
use crate::{
    browsers::Jar,
    harness::{Backend, full},
};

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

async fn lock_out(gateway: &Gateway, login: &str) {
    for _ in 0..3 {
        try_login(gateway, login, "wrong").from("127.0.0.66").await.expect(401);
    }
    assert_throttled(try_login(gateway, login, PASSWORD).from("127.0.0.67").await, 900);
}

#[tokio::test]
async fn at_a_new_address_a_known_browser_and_a_live_session_have_counts_of_their_own() {
    let gateway = start(STRICT).await;
    let (pair, mut jar) = (login(&gateway, "ann").await, Jar::signed_in(&gateway, "ann").await);
    jar.submit("/auth/signout", &[]).await.expect(303);
    let strangers = Jar::signed_in(&gateway, "bob").await;
    lock_out(&gateway, "ann").await;

    let sign_in = |jar: &Jar, password, from| {
        jar.fetch("POST", "/auth/signin").form(&[("login", "ann"), ("password", password)]).from(from)
    };
    sign_in(&strangers, PASSWORD, "127.0.0.2").await.expect(429);
    sign_in(&jar, PASSWORD, "127.0.0.2").await.expect(303);
    for status in [401, 401, 401, 429] {
        sign_in(&jar, "wrong", "127.0.0.3").await.expect(status);
    }
    let change = json!({"currentPassword": PASSWORD, "newPassword": "a new password"});
    gateway.post("/auth/password").bearer(&pair.access).json(change).from("127.0.0.4").await.expect(204);
}

#[tokio::test]
async fn a_reset_and_an_unlock_clear_an_accounts_counts() {
    let gateway = start("throttle: {failuresPerAccount: 3, wrongCodes: 1}").await;
    let folder = &gateway.folder;
    folder.run_with_input(&["users", "add", "cy", "--store", "--password-stdin"], PASSWORD).await.ok();
    for name in ["ann", "cy"] {
        for command in [&["users", "unlock", name][..], &["users", "passwd", name, "--password-stdin"]] {
            lock_out(&gateway, name).await;
            folder.run_with_input(command, PASSWORD).await.ok();
            try_login(&gateway, name, PASSWORD).from("127.0.0.68").await.expect(200);
        }
    }

    let (_, mut app) = enrolled(&gateway, "bob").await;
    with_code(&gateway, "bob", &app.wrong_code()).await.expect(401);
    for status in [401, 401, 401, 429] {
        try_login(&gateway, "bob", "wrong").await.expect(status);
    }
    assert!(folder.run(&["users", "unlock", "u-bob"]).await.stderr.contains("user_unlocked"));
    with_code(&gateway, "bob", &app.code()).await.expect(200);
    assert_eq!(folder.run(&["users", "unlock", "nobody"]).await.code, Some(1));
}

#[tokio::test]
async fn guesses_that_another_site_posts_from_the_owners_browser_count_as_an_unknown_clients() {
    let gateway = start(STRICT).await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    for (path, status) in [("/auth/login", 401), ("/token/login", 400), ("/auth/login", 401), ("/auth/login", 429)] {
        let post =
            jar.fetch("POST", path).header("origin", "https://other.test").header("sec-fetch-site", "cross-site");
        post.form(&[("login", "ann"), ("password", "wrong")]).await.expect(status);
    }
    login(&gateway, "ann").await;
    jar.sign_in("ann", "").await.expect(303);
}

#[tokio::test]
async fn a_success_takes_back_that_accounts_failures_at_the_address_and_no_others() {
    let folder = folder(STRICT);
    edit_users(&folder, |users| {
        for user in 0..12 {
            users[format!("user{user}")] = json!({"secret": users["bob"]["secret"], "uid": user});
        }
    });
    let gateway = folder.start().await;
    for guess in 0..3 {
        try_login(&gateway, &format!("nobody{guess}"), "wrong").await.expect(401);
    }
    for user in (0..12).map(|user| format!("user{user}")) {
        try_login(&gateway, &user, "typo").await.expect(401);
        join_all((0..3).map(|_| login(&gateway, &user))).await;
    }
    for status in [401, 401, 429] {
        try_login(&gateway, "nobody", "wrong").await.expect(status);
    }
}

#[tokio::test]
async fn an_exempt_address_has_no_limit_of_its_own_and_accounts_keep_theirs() {
    let gateway = start(&format!("{OPEN}{}", STRICT.replace('}', ", exempt: [127.0.0.0/30]}"))).await;
    for guess in 0..7 {
        try_login(&gateway, &format!("user{guess}"), "wrong").await.expect(401);
        try_register(&gateway, &format!("user{guess}@example.test")).await.expect(201);
    }
    login(&gateway, "ann").await;
    for status in [401, 401, 401, 429] {
        try_login(&gateway, "bob", "wrong").await.expect(status);
    }
}

#[tokio::test]
async fn an_address_is_known_only_after_a_whole_sign_in_and_until_the_next_reset() {
    let gateway = start(STRICT).await;
    let (_, mut app) = enrolled(&gateway, "ann").await;
    try_login(&gateway, "ann", PASSWORD).from("127.0.0.2").await.expect(401);
    let event = gateway.logged("code_required").await;
    assert_eq!((&event["uid"], &event["address"]), (&json!("u-ann"), &json!("127.0.0.2")));
    with_code(&gateway, "ann", &app.code()).from("127.0.0.3").await.expect(200);
    lock_out(&gateway, "ann").await;
    try_login(&gateway, "ann", "wrong").from("127.0.0.2").await.expect(429);
    try_login(&gateway, "ann", "wrong").from("127.0.0.3").await.expect(401);

    gateway.folder.run_with_input(&["users", "passwd", "ann", "--password-stdin"], "a new password").await.ok();
    for (host, status) in [(1, 401), (2, 401), (3, 401), (3, 429), (1, 429)] {
        try_login(&gateway, "ann", "wrong").from(&format!("127.0.0.{host}")).await.expect(status);
    }
}

/// A hook that takes its time, and knows only the password of everyone.
async fn slow_hook() -> (Backend, String) {
    let hook = Backend::serving(async |request| {
        let body = http_body_util::BodyExt::collect(request.into_body()).await.unwrap().to_bytes();
        let sent: Value = serde_json::from_slice(&body).unwrap();
        tokio::time::sleep(Duration::from_millis(200)).await;
        let status = if sent["password"] == PASSWORD { 200 } else { 401 };
        http::Response::builder().status(status).body(full(json!({"uid": sent["login"]}).to_string())).unwrap()
    });
    let hook = hook.await;
    let settings =
        format!("providers: [{{name: shop, timeout: 30s, hook: {{url: '{}', secret: between-us}}}}]\n", hook.url());
    (hook, settings)
}

#[tokio::test]
async fn of_guesses_sent_at_once_to_several_gateways_no_more_than_the_limit_are_checked() {
    let (hook, settings) = slow_hook().await;
    let folder = folder(&format!("{settings}throttle: {{failuresPerAccount: 5}}"));
    let gateways = [folder.start().await, folder.start().await];
    let send = async |number: usize, login, password| {
        try_login(&gateways[number % 2], login, password).from(&format!("127.0.0.{}", 1 + number % 7)).await.status
    };
    let statuses = join_all((0..50).map(|number| send(number, "cy", "wrong"))).await;
    assert_eq!((hook.count(), statuses.iter().filter(|status| **status == 429).count()), (5, 45));
    assert_eq!(join_all((0..20).map(|number| send(number, "dee", PASSWORD))).await, [200; 20]);
}

#[tokio::test]
async fn a_flood_with_one_right_password_leaves_the_hashing_threads_to_others() {
    let gateway = start(OPEN).await;
    register(&gateway, "flood@example.test").await;
    register(&gateway, "other@example.test").await;
    let flood = join_all((0..180).map(async |_| try_login(&gateway, "flood@example.test", PASSWORD).await.status));
    let others = async {
        for _ in 0..5 {
            login(&gateway, "other@example.test").await;
        }
    };
    let (statuses, ()) = tokio::join!(flood, others);
    assert!(statuses.iter().all(|status| [200, 429].contains(status)), "{statuses:?}");
}
