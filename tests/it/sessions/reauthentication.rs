//! `auth_time`, and proving again who one is.

use doorkeeper::telemetry::clock;

use super::{second_factor::enrolled, *};
use crate::browsers::Jar;

const PATH: &str = "/auth/account/reauthenticate";

async fn a_second_after(token: &str) {
    wait_until("a second has passed", async || clock::now() > number(token, "auth_time")).await;
}

#[tokio::test]
async fn only_the_token_that_a_reauthentication_gives_has_its_time() {
    let gateway = start("").await;
    let (pair, login_token) = (login(&gateway, "ann").await, gateway.login_token("ann").await);
    let first = gateway.renew(&login_token).await.text();
    assert_eq!(number(&pair.access, "auth_time"), number(&pair.access, "iat"));
    a_second_after(&first).await;

    for token in [&pair.access, &first] {
        let again = gateway.post(PATH).bearer(token).json(json!({"password": PASSWORD})).await.expect(200).json();
        let again = again["accessToken"].as_str().unwrap();
        assert!(number(again, "auth_time") > number(token, "auth_time"));
        assert_eq!((&claims(again)["sid"], status(&gateway, again).await), (&claims(token)["sid"], 200));
    }
    let renewed = Pair::from(refresh(&gateway, &pair.refresh).await);
    assert_eq!(number(&renewed.access, "auth_time"), number(&pair.access, "auth_time"));
    assert_eq!(number(&gateway.renew(&login_token).await.text(), "auth_time"), number(&first, "auth_time"));
    assert_eq!(gateway.logged("reauthenticated").await["uid"], "u-ann");
}

#[tokio::test]
async fn it_takes_the_code_too_and_is_throttled() {
    let gateway = start("throttle: {failuresPerAccount: 2}").await;
    let (pair, mut app) = enrolled(&gateway, "ann").await;
    let send = |password: &str, otp: &str| {
        gateway.post(PATH).bearer(&pair.access).json(json!({"password": password, "otp": otp}))
    };
    assert_eq!(send(PASSWORD, "").await.expect(401).json()["error"], "otp_required");
    assert_eq!(send(PASSWORD, &app.wrong_code()).await.expect(401).json()["error"], "otp_invalid");
    let again = send(PASSWORD, &app.code()).await.expect(200).json();
    assert_eq!(claims(again["accessToken"].as_str().unwrap())["amr"], json!(["pwd", "otp"]));
    for status in [401, 401, 429] {
        send("wrong", "").await.expect(status);
    }
    gateway.post(PATH).json(json!({"password": PASSWORD})).await.expect(401);
}

#[tokio::test]
async fn a_browser_keeps_its_new_time_and_a_copy_of_its_cookies_never_gains_it() {
    let gateway = start("").await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    let (mut copy, before) = (jar.clone(), jar.cookies["doorkeeper_session"].clone());
    a_second_after(&before).await;
    let page = format!("{PATH}?next=/there");
    assert!(jar.open(&page).await.expect(200).text().contains(r#"name="password""#));
    jar.submit(&page, &[("password", "wrong")]).await.expect(401);
    assert_eq!(jar.submit(&page, &[("password", PASSWORD)]).await.expect(303).header("location"), Some("/there"));

    jar.lose_session_token();
    jar.open("/").await.expect(200);
    assert!(number(&jar.cookies["doorkeeper_session"], "auth_time") > number(&before, "auth_time"));
    copy.lose_session_token();
    copy.open("/").await.expect(302);
}
