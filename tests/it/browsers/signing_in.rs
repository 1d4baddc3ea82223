//! To the sign-in page and back.

use super::{Jar, folder, jar::set_cookies, start};
use crate::harness::{Backend, PASSWORD};

#[tokio::test]
async fn a_navigation_goes_to_the_sign_in_page_and_returns_with_its_query() {
    let (gateway, backend) = start("").await;
    let (mut jar, target) = (Jar::at(gateway.address), "/notes/a%2Fb?q=%20+&next=//x&c=[1]");
    let sent_off = jar.open(target).await.expect(302);
    assert_eq!((sent_off.header("cache-control"), backend.count()), (Some("no-store"), 0));
    let page = sent_off.header("location").unwrap();
    assert!(jar.open(page).await.expect(200).text().contains(r#"autocomplete="current-password""#));
    let back = jar.submit(page, &[("login", " ANN"), ("password", PASSWORD)]).await.expect(303);
    assert_eq!(back.header("location"), Some(target));
    jar.open(target).await.expect(200);
    assert_eq!((backend.last().target.as_str(), backend.last().header("x-user-id")), (target, Some("u-ann")));
    // A second tab that was left at the sign-in page.
    assert_eq!(jar.open(page).await.expect(302).header("location"), Some(target));
}

#[tokio::test]
async fn calls_that_no_person_sees_still_get_401() {
    let (gateway, backend) = start("").await;
    let html = |method| gateway.call(method, "/").header("accept", "text/html");
    html("GET").await.expect(302);
    for call in [
        gateway.get("/").header("accept", "*/*"),
        gateway.get("/").header("accept", "application/json"),
        html("GET").header("sec-fetch-mode", "cors"),
        html("GET").header("x-requested-with", "XMLHttpRequest"),
        html("GET").bearer("dead"),
    ] {
        assert_eq!(call.await.expect(401).json()["error"], "unauthorized");
    }
    assert!(html("POST").await.expect(401).text().contains("Your form was not delivered"));
    assert_eq!(backend.count(), 0);
}

#[tokio::test]
async fn a_browser_that_remembers_the_backends_own_password_is_still_sent_to_sign_in() {
    for settings in ["", "feathers: { enabled: true }"] {
        let (gateway, backend) = start(settings).await;
        let navigate = |value| gateway.get("/").header("accept", "text/html").header("authorization", value);
        navigate("Basic eDp5").await.expect(302);
        navigate("Bearer dead").await.expect(401);
        assert_eq!(backend.count(), 0);
    }
}

#[tokio::test]
async fn next_never_leads_to_another_site() {
    let (gateway, _backend) = start("").await;
    let own = gateway.url("/a?b");
    let foreign = [
        "//other.test",
        "/\t/other.test",
        "/%09/other.test",
        "/\\other.test",
        "/%2Fother.test",
        "\\\\other.test",
        " //other.test",
        "https://other.test",
        "http:other.test",
        "javascript:alert(1)",
        "/a\r\nSet-Cookie: a=b",
        &format!("http://{}@other.test/", gateway.address),
        "",
    ];
    let local = [("/a?b=//c&d=\\", "/a?b=//c&d=\\"), ("/é f", "/%C3%A9%20f"), (&own, &own)];
    for (next, expected) in foreign.into_iter().map(|next| (next, "/")).chain(local) {
        let reply = Jar::at(gateway.address).sign_in("ann", next).await.expect(303);
        assert_eq!(reply.header("location"), Some(expected), "{next:?}");
    }
}

#[tokio::test]
async fn a_wrong_password_and_an_unknown_login_look_alike_and_guessing_is_throttled() {
    let (gateway, _backend) = start("throttle: { failuresPerAccount: 2 }").await;
    let mut jar = Jar::at(gateway.address);
    let mut guess = async |login| jar.submit("/auth/signin", &[("login", login), ("password", "a secret guess")]).await;
    let (known, unknown) = (guess("ann").await.expect(401), guess("zzz").await.expect(401));
    assert_eq!(known.text().replace("\"ann\"", "\"zzz\""), unknown.text());
    assert!(set_cookies(&known).is_empty() && !known.text().contains("a secret guess"));
    guess("ann").await.expect(401);
    let throttled = guess("ann").await.expect(429);
    assert!(throttled.header("retry-after").is_some() && throttled.text().contains("Too many attempts"));
    assert!(!guess("\"><script>").await.text().contains("<script>"));
}

#[tokio::test]
async fn someone_without_the_role_is_told_so_and_can_change_accounts() {
    let (gateway, backend) = start("").await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    let page = jar.open("/admin/x").await.expect(403).text();
    assert!(page.contains("You don't have access") && page.contains("/auth/signout?next=%2Fadmin%2Fx"), "{page}");
    assert_eq!(
        (jar.fetch("GET", "/admin").await.expect(403).json()["error"].as_str(), backend.count()),
        (Some("forbidden"), 0)
    );

    let mut before = jar.clone();
    jar.sign_in("root", "/admin").await.expect(303);
    jar.open("/admin").await.expect(200);
    before.open("/").await.expect(302);
}

#[tokio::test]
async fn signing_out_takes_a_form_and_ends_the_session_even_after_its_token_ran_out() {
    let (gateway, _backend) = start("").await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    let mut copy = jar.clone();
    jar.open("/auth/signout").await.expect(200);
    jar.open("/").await.expect(200);
    jar.lose_session_token();
    let gone = jar.submit("/auth/signout", &[]).await.expect(303);
    assert!(jar.open(gone.header("location").unwrap()).await.text().contains("You are signed out"));
    assert!(jar.cookies.keys().eq(["doorkeeper_device"]));
    copy.open("/").await.expect(302);
}

#[tokio::test]
async fn registering_is_offered_only_when_open_and_names_the_field_at_fault() {
    let fields =
        |first_name| [("email", "new@example.test"), ("password", PASSWORD), ("firstName", first_name), ("next", "/a")];
    let (closed, _backend) = start("").await;
    assert!(!Jar::at(closed.address).open("/auth/signin").await.text().contains("/auth/signup"));
    Jar::at(closed.address).submit("/auth/signup", &fields("Kim")).await.expect(403);

    let (gateway, backend) = start("auth: { registration: open, fields: { firstName: { required: true } } }").await;
    let mut jar = Jar::at(gateway.address);
    assert!(jar.open("/auth/signin").await.text().contains("/auth/signup"));
    let page = jar.submit("/auth/signup", &fields("")).await.expect(400).text();
    assert!(page.contains("First name is required.") && page.contains("new@example.test") && !page.contains(PASSWORD));
    assert_eq!(jar.submit("/auth/signup", &fields("Kim")).await.expect(303).header("location"), Some("/a"));
    jar.lose_session_token();
    jar.open("/a").await.expect(200);
    assert_eq!(backend.last().header("x-user-login"), Some("new@example.test"));
    assert!(jar.submit("/auth/signup", &fields("Kim")).await.expect(409).text().contains("already in use"));
}

#[tokio::test]
async fn the_pages_follow_the_prefix_give_way_to_the_api_and_can_be_turned_off() {
    let (moved, _backend) = start("auth: { prefix: /id, paths: { login: /id/signin } }").await;
    assert_eq!(Jar::at(moved.address).open("/").await.header("location"), Some("/id/signin?next=%2F"));
    let fields = [("login", "ann"), ("password", PASSWORD)];
    Jar::at(moved.address).submit("/id/signin", &fields).await.expect(303);
    assert!(moved.post("/id/signin").form(&fields).await.expect(200).json()["accessToken"].is_string());
    for settings in ["pages: { enabled: false }", "auth: { enabled: false }"] {
        let (gateway, _backend) = start(settings).await;
        Jar::at(gateway.address).open("/auth/signin").await.expect(401);
    }
}

#[tokio::test]
async fn pages_take_a_name_and_a_logo_and_are_locked_down() {
    let backend = Backend::start().await;
    let folder = folder("pages: { name: 'Tom & <Jerry>', logo: logo.png }", &backend);
    assert!(folder.refusal_to_start().await.contains("pages.logo"));
    folder.write("logo.png", "plain text");
    assert!(folder.refusal_to_start().await.contains("is not an SVG, PNG"));
    folder.write("logo.png", b"\x89PNG\r\n");
    let gateway = folder.start().await;
    let mut jar = Jar::signed_in(&gateway, "ann").await;
    for path in ["/auth/signin", "/auth/signup", "/auth/signout", "/auth/account", "/auth/denied", "/admin"] {
        let reply = jar.open(path).await;
        let (page, policy) = (reply.text(), reply.header("content-security-policy").unwrap());
        assert!(page.contains("Tom &#38; &#60;Jerry&#62;") && page.contains("data:image/png;base64,"), "{page}");
        assert!(policy.starts_with("default-src 'none';") && policy.contains("frame-ancestors 'none'"));
        assert!(!policy.contains("unsafe") && !page.contains("<script") && !page.contains("://"), "{page}");
        assert_eq!(reply.header("cache-control"), Some("no-store"));
        assert_eq!(reply.header("content-type"), Some("text/html; charset=utf-8"));
    }
}
