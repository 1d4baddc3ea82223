//! What the cookies are like, and who gets to see them.

use cookie::SameSite;
use serde_json::json;

use super::{Jar, folder, jar::set_cookies, start};
use crate::harness::{Backend, PASSWORD, claims};

#[tokio::test]
async fn cookies_are_http_only_and_lax_and_secure_over_https() {
    for (settings, scheme, is_secure, stem) in [
        ("", "https", false, "doorkeeper"),
        ("trustedProxies: [127.0.0.1]", "https", true, "doorkeeper"),
        ("publicUrl: https://app.test", "http", true, "__Host-doorkeeper"),
        ("pages: { cookie: { name: ours } }", "http", false, "ours"),
    ] {
        let (gateway, _backend) = start(settings).await;
        let mut jar = Jar::at(gateway.address).with("x-forwarded-proto", scheme);
        let reply = jar.sign_in("ann", "").await.expect(303);
        assert_eq!(reply.header("cache-control"), Some("no-store"));
        assert!(
            jar.cookies.keys().eq(&["device", "login", "session"].map(|kind| format!("{stem}_{kind}"))),
            "{reply:?}"
        );
        for cookie in set_cookies(&reply) {
            assert_eq!((cookie.http_only(), cookie.same_site()), (Some(true), Some(SameSite::Lax)));
            assert_eq!((cookie.secure().is_some(), cookie.path(), cookie.domain()), (is_secure, Some("/"), None));
        }
        jar.open("/").await.expect(200);
    }
}

#[tokio::test]
async fn with_a_domain_one_host_signs_in_for_all_under_it() {
    let (gateway, backend) = start("publicUrl: http://id.site.test\npages: { cookie: { domain: .Site.test } }").await;
    let at = |host| Jar::at(gateway.address).with("host", host);
    let sent_off = at("wiki.site.test").open("/a?b").await.expect(302);
    assert_eq!(
        sent_off.header("location"),
        Some("http://id.site.test/auth/signin?next=http%3A%2F%2Fwiki.site.test%2Fa%3Fb")
    );
    for (next, expected) in [
        ("http://wiki.site.test/a?b", "http://wiki.site.test/a?b"),
        ("http://website.test/", "/"),
        ("http://site.test.other.test/", "/"),
    ] {
        let reply = at("id.site.test").sign_in("ann", next).await.expect(303);
        assert_eq!(reply.header("location"), Some(expected));
        assert!(set_cookies(&reply).iter().all(|cookie| cookie.domain() == Some("site.test")));
    }
    // Cookies from before the domain was set must not send a browser round in circles.
    let mut jar = at("id.site.test");
    jar.sign_in("ann", "").await.expect(303);
    jar.open("/auth/signin?next=http://wiki.site.test/").await.expect(200);
    let cleared =
        set_cookies(&at("wiki.site.test").with("cookie", "doorkeeper_login=a; doorkeeper_login=b").open("/").await);
    assert_eq!((cleared[0].name_value(), cleared[0].domain()), (("doorkeeper_login", ""), None));
    // A host outside the domain stands alone.
    assert_eq!(at("else.test").open("/").await.header("location"), Some("/auth/signin?next=%2F"));
    assert_eq!(set_cookies(&at("else.test").sign_in("ann", "").await)[0].domain(), None);

    for wrong in [
        "publicUrl: http://a.test\npages: { cookie: { domain: b.test } }",
        "pages: { cookie: { domain: 'https://b.test' } }",
    ] {
        assert!(folder(wrong, &backend).refusal_to_start().await.contains("pages.cookie.domain"));
    }
}

#[tokio::test]
async fn a_backend_gets_its_own_cookies_and_never_ours() {
    let (gateway, backend) = start("").await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    jar.open("/").await.expect(200);
    assert_eq!(backend.last().header("cookie"), None);
    jar.cookies.extend([("a".into(), "Jörn".into()), ("z".into(), "1".into())]);
    for path in ["/", "/optional", "/public", "/token-too"] {
        jar.fetch("GET", path).http2().await.expect(200);
        assert_eq!(backend.last().header("cookie"), Some("a=Jörn; z=1"), "{path}");
    }
    for _ in ["as sent", "renewed"] {
        jar.open("/token-too").await.expect(200);
        let expected = format!("Bearer {}", jar.cookies["doorkeeper_session"]);
        assert_eq!(backend.last().header("authorization"), Some(&*expected));
        jar.lose_session_token();
    }
}

#[tokio::test]
async fn our_token_in_a_header_comes_before_the_cookies_and_any_other_is_the_backends() {
    let (gateway, backend) = start("").await;
    let jar = Jar::signed_in(&gateway, "ann").await;
    jar.fetch("GET", "/").bearer(&gateway.session_token("bob").await).await.expect(200);
    assert_eq!(backend.last().header("x-user-id"), Some("u-bob"));
    jar.fetch("GET", "/").bearer("the-applications-own").await.expect(200);
    let seen = backend.last();
    assert_eq!(
        (seen.header("x-user-id"), seen.header("authorization")),
        (Some("u-ann"), Some("Bearer the-applications-own"))
    );
}

#[tokio::test]
async fn a_login_token_renews_only_where_it_was_made_and_a_made_up_one_harms_nobody() {
    let (gateway, backend) = start("").await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    let login = &jar.cookies["doorkeeper_login"];
    gateway.get("/").bearer(login).await.expect(401);
    gateway.renew(login).await.expect(400);
    gateway.post("/auth/refresh").json(json!({ "refreshToken": login })).await.expect(401);

    let pair = gateway.post("/auth/login").form(&[("login", "ann"), ("password", PASSWORD)]).await.json();
    let named = format!("{}.guess", claims(&jar.cookies["doorkeeper_session"])["sid"].as_str().unwrap());
    for token in [&gateway.login_token("ann").await, pair["refreshToken"].as_str().unwrap(), &named, "é"] {
        gateway.get("/").header("cookie", format!("doorkeeper_login={token}")).await.expect(401);
    }
    assert_eq!(backend.count(), 0);
    jar.lose_session_token();
    jar.open("/").await.expect(200);
}

#[tokio::test]
async fn planted_cookies_beside_ours_pass_for_nobody_and_signing_in_sweeps_them_away() {
    let (gateway, backend) = start("").await;
    let (ann, bob) = (Jar::signed_in(&gateway, "ann").await, Jar::signed_in(&gateway, "bob").await);
    let planted: Vec<_> = bob.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
    let mut both = ann.with("cookie", &planted.join("; ")).with("host", "app.site.test");
    both.open("/").await.expect(302);
    assert_eq!(backend.count(), 0);
    let set = set_cookies(&both.sign_in("ann", "").await.expect(303));
    let cleared = set.iter().filter(|cookie| cookie.value().is_empty() && cookie.domain() == Some("site.test"));
    assert_eq!(cleared.count(), 2);
}

#[tokio::test]
async fn a_user_with_more_roles_than_a_cookie_holds_stays_signed_in() {
    let backend = Backend::start().await;
    let folder = folder("", &backend);
    let roles: Vec<_> = (0..300).map(|number| format!("\"department-{number}\"")).collect();
    folder.write("config/users.json", folder.read("config/users.json").replace("\"staff\"", &roles.join(",")));
    let gateway = folder.start().await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    jar.open("/").await.expect(200);
    assert!(backend.last().header("x-user-roles").unwrap().ends_with("department-299"));
    assert!(jar.cookies.keys().eq(["doorkeeper_device", "doorkeeper_login"]));
}
