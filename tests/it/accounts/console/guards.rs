//! Who gets a page of the console, and whose form counts.

use std::time::Duration;

use super::*;
use crate::harness::Authenticator;

const DISABLE_BOB: [(&str, &str); 2] = [("action", "disable"), ("id", "u-bob")];

fn disabling_bob(token: &str) -> Vec<(&str, &str)> {
    [&[("csrf", token)], &DISABLE_BOB[..]].concat()
}

#[track_caller]
fn assert_answer(reply: &Reply, status: u16) {
    assert_eq!(reply.status, status, "{reply:?}");
    assert_eq!(reply.header("cross-origin-opener-policy"), Some("noopener-allow-popups"), "{reply:?}");
    assert!(reply.header("cache-control").unwrap().contains("no-store"));
    assert!(status == 200 || !reply.text().contains(r#"name="csrf""#));
}

async fn assert_shut_out(gateway: &Gateway, console: &mut Console, token: &str, status: u16) {
    for page in PAGES {
        assert_answer(&console.open(page).await, status);
    }
    assert_answer(&console.0.submit(CONSOLE, &disabling_bob(token)).await, if status == 302 { 303 } else { status });
    try_login(gateway, "bob", PASSWORD).await.expect(200);
}

#[tokio::test]
async fn only_a_signed_in_admin_gets_in_and_every_answer_cuts_off_its_opener() {
    let (gateway, mut root) = start("").await;
    let token = root.token().await;
    for page in PAGES {
        let reply = root.open(page).await;
        assert_answer(&reply, 200);
        assert!(reply.header("content-security-policy").unwrap().contains("frame-ancestors 'none'"));
    }
    assert_answer(&root.open("/user?user=nobody").await, 404);
    assert_answer(&root.0.fetch("PUT", CONSOLE).await, 405);

    let mut stranger = Console(Jar::at(gateway.address));
    assert_shut_out(&gateway, &mut stranger, &token, 302).await;
    let to_sign_in = stranger.open("/audit").await;
    assert_eq!(to_sign_in.header("location"), Some("/auth/signin?next=%2Fauth%2Fadmin%2Fconsole%2Faudit"));
    assert_shut_out(&gateway, &mut Console::of(&gateway, "ann").await, &token, 403).await;

    let mut copy = Console(root.0.clone());
    root.0.submit("/auth/signout", &[]).await.expect(303);
    assert_shut_out(&gateway, &mut copy, &token, 302).await;
}

#[tokio::test]
async fn the_role_that_is_set_opens_the_console_and_losing_it_closes_it_at_once() {
    let folder = folder("auth: {admin: {role: staff}}");
    add_to_file(&folder, [("cy".into(), json!({"uid": "u-cy", "roles": ["staff"]}))]);
    let (gateway, mut root) = start_in(&folder).await;
    assert_shut_out(&gateway, &mut root, "", 403).await;
    let mut ann = Console::of(&gateway, "ann").await;
    let token = ann.token().await;
    Console::of(&gateway, "cy").await.set_roles("u-ann", "").await.expect(303);
    assert_shut_out(&gateway, &mut ann, &token, 403).await;
}

#[tokio::test]
async fn with_second_factor_a_password_alone_opens_no_page() {
    let (gateway, mut root) = start("auth: {admin: {secondFactor: true}}").await;
    assert_shut_out(&gateway, &mut root, "", 403).await;
    assert_says(&root.open("").await, "needs two-factor authentication");

    let mut app = Authenticator::enrol(&gateway, &gateway.session_token("root").await, PASSWORD).await;
    let mut root = Console(Jar::at(gateway.address));
    let asks_for_code = root.0.sign_in("root", "").await;
    root.0.send_code(&asks_for_code, &app.code()).await.expect(303);
    root.submit("", &DISABLE_BOB).await.expect(303);
}

#[tokio::test]
async fn past_max_age_the_console_only_reads_and_keeps_what_was_typed() {
    let (gateway, mut root) = start("auth: {admin: {maxAge: 3s}}").await;
    let token = root.token().await;
    tokio::time::sleep(Duration::from_secs(4)).await;
    for page in PAGES {
        assert_says(&root.open(page).await.expect(200), "needs a more recent sign-in");
    }
    let refused = root.set_roles("u-bob", "typed-role").await;
    assert_says(&refused, "Nothing was changed");
    assert!(refused.status >= 400 && refused.text().contains("typed-role</textarea>"), "{refused:?}");
    assert!(refused.text().contains("/auth/account/reauthenticate?next="));
    for action in ["disable", "remove", "unlock", "reset-link", "reset-factor", "end-sessions", "revoke-key", "invite"]
    {
        assert_says(&root.act(action, "u-bob").await, "Nothing was changed");
    }
    assert_eq!(gateway.folder.run(&["users", "roles", "bob"]).await.ok().trim(), "");

    root.0.submit("/auth/account/reauthenticate", &[("password", PASSWORD)]).await.expect(303);
    root.0.submit(CONSOLE, &disabling_bob(&token)).await.expect(303);
    try_login(&gateway, "bob", PASSWORD).await.expect(401);
}

#[tokio::test]
async fn either_switch_takes_the_console_and_the_link_to_it_away() {
    for (settings, admin_route) in [("auth: {admin: {enabled: false}}", 404), ("auth: {admin: {console: false}}", 200)]
    {
        let (gateway, mut root) = start(settings).await;
        assert_shut_out(&gateway, &mut root, "", 404).await;
        assert!(!root.0.open("/auth/account").await.expect(200).text().contains(CONSOLE));
        gateway.get("/auth/admin/users").bearer(&gateway.session_token("root").await).await.expect(admin_route);
    }
}

#[tokio::test]
async fn the_console_is_on_the_admin_hosts_or_else_the_public_one_or_else_loopback() {
    let public = "publicUrl: http://www.test\n";
    let both = format!("{public}auth: {{admin: {{hosts: [Admin.test, '*.ops.test']}}}}");
    for (settings, own, others) in [
        ("", &["localhost:1", "127.0.0.1", "[::1]:1"][..], &["www.test", "localhost.test"][..]),
        (public, &["www.test", "WWW.test.:1"], &["localhost", "a.www.test"]),
        (&both, &["admin.test", "a.ops.test"], &["www.test", "ops.test", "xadmin.test", "localhost"]),
    ] {
        let (gateway, root) = start(settings).await;
        let at = |host| Console(root.0.clone().with("host", host).with("x-forwarded-host", own[0]));
        for host in own {
            assert_answer(&at(host).open("").await, 200);
        }
        let token = at(own[0]).token().await;
        for host in others {
            assert_shut_out(&gateway, &mut at(host), &token, 404).await;
        }
    }
}

#[tokio::test]
async fn a_script_a_frame_and_a_service_worker_get_no_page_and_send_no_form() {
    let (gateway, mut root) = start("").await;
    let token = root.token().await;
    let call = |method, mode, destination| {
        let headers = [
            ("accept", "text/html"),
            ("upgrade-insecure-requests", "1"),
            ("sec-fetch-site", "same-origin"),
            ("sec-fetch-mode", mode),
            ("sec-fetch-dest", destination),
        ];
        headers.into_iter().fold(root.0.fetch(method, CONSOLE), |call, (name, value)| call.header(name, value))
    };
    for (mode, destination) in [
        ("cors", "empty"),
        ("no-cors", "script"),
        ("same-origin", "empty"),
        ("same-origin", "document"),
        ("navigate", "empty"),
        ("navigate", "iframe"),
        ("navigate", "object"),
    ] {
        assert_answer(&call("GET", mode, destination).await, 403);
        assert_answer(&call("POST", mode, destination).form(&disabling_bob(&token)).await, 403);
    }
    assert_answer(&root.0.fetch("GET", CONSOLE).await, 403);
    try_login(&gateway, "bob", PASSWORD).await.expect(200);
    assert_answer(&call("POST", "navigate", "document").form(&disabling_bob(&token)).await, 303);
}

#[tokio::test]
async fn a_bearer_token_or_an_api_key_opens_nothing() {
    let (gateway, mut root) = start("").await;
    let (token, key) = (root.token().await, create_key(&gateway, "root", "all", &["admin"]).await);
    for credential in [&root.0.cookies["doorkeeper_session"], &key] {
        let jar = Jar::at(gateway.address).with("authorization", &format!("Bearer {credential}"));
        assert_shut_out(&gateway, &mut Console(jar), &token, 302).await;
    }
    let jar = Jar::at(gateway.address).with("cookie", &format!("doorkeeper_session={key}; doorkeeper_login={key}"));
    assert_shut_out(&gateway, &mut Console(jar), &token, 302).await;
}

#[tokio::test]
async fn a_form_counts_only_with_its_own_sessions_token_and_from_our_own_page() {
    let (gateway, mut root) = start("").await;
    let (own, other) = (root.token().await, Console::of(&gateway, "root").await.token().await);
    assert_answer(&root.0.submit(CONSOLE, &DISABLE_BOB).await, 403);
    for token in ["", &other, &own[1..]] {
        let refused = root.0.submit(CONSOLE, &disabling_bob(token)).await;
        assert_answer(&refused, 403);
        assert_says(&refused, "That form is out of date");
    }
    let foreign = root.0.fetch("POST", CONSOLE).header("sec-fetch-site", "same-site").header("accept", "text/html");
    assert_answer(&foreign.form(&disabling_bob(&own)).await, 403);
    root.open(&format!("?csrf={own}&action=disable&id=u-bob")).await.expect(200);
    root.act("promote", "u-bob").await.expect(400);
    try_login(&gateway, "bob", PASSWORD).await.expect(200);

    root.0.lose_session_token();
    root.0.submit(CONSOLE, &disabling_bob(&own)).await.expect(303);
    try_login(&gateway, "bob", PASSWORD).await.expect(401);
}

#[tokio::test]
async fn check_tells_of_a_backend_on_the_consoles_host() {
    let (public, hosts) = ("publicUrl: https://www.test", "auth: {admin: {hosts: [admin.test]}}");
    for (settings, host, told_as, is_strictly_ok) in [
        ("", "", Some("note"), true),
        (public, "", Some("warning"), true),
        (public, "host: www.test,", Some("warning"), true),
        (hosts, "", Some("warning"), false),
        ("auth: {admin: {hosts: [admin.site.test]}}", "host: '*.site.test',", Some("warning"), false),
        ("auth: {admin: {hosts: ['*.site.test']}}", "host: app.site.test,", Some("warning"), false),
        (public, "host: app.test,", None, true),
        (hosts, "host: app.test,", None, true),
        ("auth: {admin: {console: false}}", "", None, true),
    ] {
        let folder = Folder::with(&format!("{settings}\nroutes: [{{{host} upstream: 'http://127.0.0.1:1'}}]"));
        folder.write("config/local.yml", "auth: {admin: {maxAge: 15m}, passwords: {refuseCommon: true}}");
        folder.write("config/users.json", "{}");
        let output = folder.run(&["check", "--strict"]).await;
        let all = format!("{}{}", output.stdout, output.stderr);
        let line = all.lines().find(|line| line.contains("shares its host"));
        assert_eq!(line.and_then(|line| line.split(':').next()), told_as, "{settings} {host}: {all}");
        assert_eq!(output.code == Some(0), is_strictly_ok, "{settings} {host}: {all}");
    }
}
