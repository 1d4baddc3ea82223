//! Each limit on a session's life holds, in every dialect, and no token outlives its session.

use doorkeeper::telemetry::clock;

use super::*;
use crate::browsers::Jar;

/// A session token of each dialect.
async fn tokens(gateway: &Gateway) -> [String; 4] {
    let feathers = json!({"strategy": "local", "email": "ann", "password": PASSWORD});
    [
        gateway.session_token("ann").await,
        Jar::signed_in(gateway, "ann").await.cookies["doorkeeper_session"].clone(),
        login(gateway, "ann").await.access,
        Pair::from(gateway.post("/authentication").json(feathers).await).access,
    ]
}

#[tokio::test]
async fn no_token_outlives_its_session() {
    for (settings, longest) in [
        ("auth: {maxSessionAge: 100}\nfeathers: {enabled: true}", [100, 100, 100, 100]),
        ("token: {login: {ttl: 100}}\nfeathers: {enabled: true, refreshTokenTtl: 80}", [100, 100, 900, 80]),
        (
            "token: {login: {lastLoginExpire: 100}}\nauth: {refreshTokenTtl: 90}\nfeathers: {enabled: true}",
            [100, 50, 90, 900],
        ),
    ] {
        for (token, longest) in tokens(&start(settings).await).await.iter().zip(longest) {
            let life = number(token, "exp") - number(token, "iat");
            assert!((longest - 20..=longest).contains(&life), "{life} for {longest} with {settings}");
        }
    }
}

#[tokio::test]
async fn a_busy_browser_outlasts_last_login_expire_and_an_idle_one_does_not() {
    let gateway = start("token: {login: {lastLoginExpire: 8s}}").await;
    let (mut idle, mut busy) = (Jar::signed_in(&gateway, "ann").await, Jar::signed_in(&gateway, "ann").await);
    let until = clock::now() + 9;
    wait_until("the limit has passed", async || busy.open("/").await.expect(200).status == 200 && clock::now() > until)
        .await;
    idle.open("/").await.expect(302);
    busy.lose_session_token();
    busy.open("/").await.expect(200);
}

#[tokio::test]
async fn max_session_age_ends_busy_sessions_also_those_from_before_it_was_set() {
    let gateway = start("throttle: {refreshesPerMinute: 0}").await;
    let (mut pair, login_token) = (login(&gateway, "ann").await, gateway.login_token("ann").await);
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    let end = clock::now() + 3;
    let gateway = gateway.stop().await.env("DOORKEEPER__AUTH__MAX_SESSION_AGE", "3").start().await;
    wait_until("the session ends", async || {
        let reply = refresh(&gateway, &pair.refresh).await;
        let has_ended = reply.status == 401;
        if !has_ended {
            pair = reply.into();
            assert!(number(&pair.access, "exp") <= end);
        }
        has_ended && clock::now() >= end
    })
    .await;
    gateway.renew(&login_token).await.expect(400);
    jar.lose_session_token();
    jar.to(&gateway).open("/").await.expect(302);
}
