//! Refresh tokens: rotation, reuse, and the cookie.

use super::*;

#[tokio::test]
async fn each_refresh_rotates_and_a_repeat_within_the_grace_period_gets_the_same() {
    let gateway = start("auth: {rotationGrace: 5m}").await;
    let first = login(&gateway, "ann").await;
    let second = Pair::from(refresh(&gateway, &first.refresh).await.expect(200));
    assert_ne!(second.refresh, first.refresh);
    assert_eq!(Pair::from(refresh(&gateway, &first.refresh).await.expect(200)).refresh, second.refresh);
    assert_eq!((status(&gateway, &second.access).await, status(&gateway, &second.refresh).await), (200, 401));
}

#[tokio::test]
async fn any_earlier_token_ends_the_session_after_the_grace_period() {
    let gateway = start("auth: {rotationGrace: 0}").await;
    let bystander = login(&gateway, "ann").await;
    for age in [1, 4] {
        let first = login(&gateway, "ann").await;
        let mut latest = first.clone();
        for _ in 0..age {
            latest = refresh(&gateway, &latest.refresh).await.expect(200).into();
        }
        refresh(&gateway, &first.refresh).await.expect(401);
        assert_ended(&gateway, &latest).await;
    }
    assert_eq!(gateway.logged("reuse of a refresh token").await["uid"], "u-ann");
    refresh(&gateway, &bystander.refresh).await.expect(200);
}

#[tokio::test]
async fn a_made_up_token_that_names_a_session_leaves_it_alive() {
    let gateway = start("auth: {rotationGrace: 0}").await;
    let pair = login(&gateway, "ann").await;
    for made_up in [
        format!("{}{}", &pair.refresh[..22], "A".repeat(64)),
        pair.refresh[..80].into(),
        pair.access.clone(),
        "".into(),
    ] {
        refresh(&gateway, &made_up).await.expect(401);
    }
    refresh(&gateway, &pair.refresh).await.expect(200);
}

#[tokio::test]
async fn a_refresh_token_lives_from_its_last_refresh() {
    let gateway = start("auth: {refreshTokenTtl: 5s}\nthrottle: {refreshesPerMinute: 0}").await;
    let (unused, mut used) = (login(&gateway, "ann").await, login(&gateway, "ann").await);
    wait_until("the unused one runs out", async || {
        used = refresh(&gateway, &used.refresh).await.expect(200).into();
        gateway.get("/auth/sessions").bearer(&used.access).await.expect(200).json().as_array().unwrap().len() == 1
    })
    .await;
    refresh(&gateway, &unused.refresh).await.expect(401);
}

const COOKIE: &str = "auth: {refreshCookie: {name: rt}, paths: {refresh: /renew}}\n";

#[tokio::test]
async fn with_a_cookie_the_token_travels_only_there_and_logout_clears_it() {
    let gateway = start(COOKIE).await;
    let reply = try_login(&gateway, "ann", PASSWORD).await.expect(200);
    let cookie = cookie::Cookie::parse(reply.header("set-cookie").unwrap()).unwrap();
    assert_eq!(
        (cookie.name(), cookie.path(), cookie.http_only(), cookie.secure()),
        ("rt", Some("/renew"), Some(true), None)
    );
    assert!(cookie.max_age().unwrap().whole_hours() >= 30 * 24 - 1 && reply.json()["refreshToken"].is_null());

    gateway.post("/renew").json(json!({"refreshToken": cookie.value()})).await.expect(401);
    let renewed =
        gateway.post("/renew").header("cookie", format!("name=Jörn; xrt=1; {}", cookie.stripped())).await.expect(200);
    assert!(
        !renewed.header("set-cookie").unwrap().contains(cookie.value()) && renewed.json()["refreshToken"].is_null()
    );

    let out = gateway.post("/auth/logout").bearer(renewed.json()["accessToken"].as_str().unwrap()).await.expect(204);
    let cleared = cookie::Cookie::parse(out.header("set-cookie").unwrap()).unwrap();
    assert_eq!((cleared.value(), cleared.path(), cleared.max_age().unwrap().whole_seconds()), ("", Some("/renew"), 0));
}

#[tokio::test]
async fn only_pages_of_allowed_origins_may_use_the_cookie() {
    let allowed = "publicUrl: https://id.example.test\ncors: {origins: ['https://*.app.test'], credentials: true}";
    let gateway = start(&format!("{COOKIE}{allowed}")).await;
    let own = gateway.url("");
    for (site, origin, expected) in [
        ("cross-site", "https://other.test", 403),
        ("same-site", "https://blog.example.test", 403),
        ("cross-site", "https://notapp.test", 403),
        ("cross-site", "", 403),
        ("", "null", 403),
        ("", "https://other.test", 403),
        ("", &own, 200),
        ("", "https://id.example.test", 200),
        ("same-origin", "", 200),
        ("cross-site", "https://my.app.test", 200),
    ] {
        let signed_in = try_login(&gateway, "ann", PASSWORD).await;
        let cookie = cookie::Cookie::parse(signed_in.header("set-cookie").unwrap()).unwrap();
        assert_eq!(cookie.secure(), Some(true));
        for call in [
            gateway.post("/renew").header("cookie", cookie.stripped().to_string()),
            try_login(&gateway, "ann", PASSWORD),
        ] {
            let headers =
                [("sec-fetch-site", site), ("origin", origin)].into_iter().filter(|(_, value)| !value.is_empty());
            assert_eq!(
                headers.fold(call, |call, (name, value)| call.header(name, value)).await.status,
                expected,
                "{site} {origin}"
            );
        }
    }
}

#[tokio::test]
async fn the_origins_that_may_use_the_cookie_follow_a_reload() {
    let settings = |origin| format!("{COOKIE}cors: {{origins: ['{origin}'], credentials: true}}");
    let gateway = start(&settings("https://old.test")).await;
    let from = |origin| try_login(&gateway, "ann", PASSWORD).header("origin", origin);
    from("https://old.test").await.expect(200);
    // Browsers leave the usual port out.
    let changed = format!("{BASE}{PATIENT}{}", settings("https://new.test:443"));
    gateway.reloaded_after(|folder| folder.write("config/default.yml", changed)).await;
    from("https://old.test").await.expect(403);
    from("https://new.test").await.expect(200);
}

#[tokio::test]
async fn behind_a_trusted_proxy_the_cookies_own_origin_is_the_forwarded_host() {
    let gateway = start(&format!("{COOKIE}trustedProxies: 127.0.0.1")).await;
    let from =
        |origin| try_login(&gateway, "ann", PASSWORD).header("x-forwarded-host", "app.test").header("origin", origin);
    from("http://app.test").await.expect(200);
    from("http://other.test").await.expect(403);
}
