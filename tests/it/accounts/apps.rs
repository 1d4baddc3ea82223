//! The user's page of applications.

use std::time::Duration;

use super::console::assert_says;
use crate::{
    browsers::Jar,
    harness::{Authenticator, Folder, Gateway, PASSWORD},
};

const APPS: &str = "/auth/account/apps";

/// Each of `routes` is the settings of a route besides its upstream.
fn settings(routes: &[&str]) -> String {
    routes.iter().fold("routes:\n".into(), |all, route| format!("{all}  - {{upstream: whoami, {route}}}\n"))
}

/// Where the tiles lead.
async fn links(jar: &mut Jar) -> Vec<String> {
    let page = jar.open(APPS).await.expect(200).text();
    let Some((_, list)) = page.split_once(r#"<ul class="apps""#) else { return Vec::new() };
    let links = list.split("</ul>").next().unwrap().split("href=\"").skip(1);
    links.map(|rest| rest.split('"').next().unwrap().into()).collect()
}

#[tokio::test]
async fn a_user_sees_just_the_applications_that_let_them_in() {
    let gateway = Gateway::start(&settings(&[
        "path: /all, app: {name: All}",
        "path: /public, access: public, app: {name: Public}",
        "path: /either, roles: [staff, admin], app: {name: Either}",
        "path: /both, allRoles: [staff, admin], app: {name: Both}",
        "path: /bobs, allow: {uids: [u-bob]}, app: {name: Bobs}",
        "path: /firm, allow: {domains: [example.test]}, app: {name: Firm}",
        "path: /vault, roles: staff, secondFactor: true, app: {name: Vault}",
        "path: /unlisted",
    ]))
    .await;
    let to_sign_in = Jar::at(gateway.address).open(APPS).await.expect(302);
    assert_eq!(to_sign_in.header("location"), Some("/auth/signin?next=%2Fauth%2Faccount%2Fapps"));
    for (login, own) in [("root", &["/either"][..]), ("ann", &["/either", "/firm"]), ("bob", &["/bobs"])] {
        let mut jar = Jar::signed_in(&gateway, login).await;
        let listed = links(&mut jar).await;
        assert_eq!(listed, [&["/all", "/public"], own].concat());
        for path in ["/all", "/public", "/either", "/both", "/bobs", "/firm", "/vault"] {
            assert_eq!(jar.open(path).await.status == 200, listed.contains(&path.into()), "{login} {path}");
        }
        let page = jar.open(APPS).await.text();
        assert_eq!(page.contains("More applications open"), login == "ann", "{login}");
        assert_eq!(page.contains("/auth/admin/console"), login == "root");
    }

    let mut app = Authenticator::enrol(&gateway, &gateway.session_token("ann").await, PASSWORD).await;
    let mut ann = Jar::at(gateway.address);
    let asks_for_code = ann.sign_in("ann", "").await;
    ann.send_code(&asks_for_code, &app.code()).await.expect(303);
    assert!(links(&mut ann).await.contains(&"/vault".into()));
}

#[tokio::test]
async fn max_age_hides_no_application_and_reveals_none() {
    let gateway = Gateway::start(&settings(&[
        "path: /recent, maxAge: 1s, app: {name: Recent}",
        "path: /role, maxAge: 1s, roles: admin, app: {name: Role}",
        "path: /listed, maxAge: 1s, allow: {uids: [u-ann]}, app: {name: Listed}",
        "path: /vault, maxAge: 1s, secondFactor: true, app: {name: Vault}",
    ]))
    .await;
    let mut bob = Jar::signed_in(&gateway, "bob").await;
    tokio::time::sleep(Duration::from_secs(2)).await;
    bob.open("/recent").await.expect(302);
    assert_eq!(links(&mut bob).await, ["/recent"]);
}

#[tokio::test]
async fn a_tile_has_its_routes_host_and_path_and_its_icon_and_follows_a_reload() {
    let public = "publicUrl: http://www.site.test:8080\n";
    let folder = Folder::with(&format!("{public}routes: []"));
    folder.write("icon.svg", r#"<svg xmlns="http://www.w3.org/2000/svg"/>"#);
    let gateway = folder.start().await;
    let mut bob = Jar::signed_in(&gateway, "bob").await;
    assert_says(&bob.open(APPS).await, "No applications are listed for you yet");

    let routes = settings(&[
        "host: wiki.site.test, app: {name: <blink>Wiki, description: <blink>Notes, icon: 📚}",
        "host: tools.site.test, path: /ci/, app: {name: CI, icon: icon.svg}",
        "path: /mail, name: mailbox, app: {icon: 'https://icons.site.test/mail.png'}",
        "path: /bare, name: zebra, app: {}",
    ]);
    gateway.reloaded_after(|folder| folder.write("config/default.yml", format!("{public}{routes}"))).await;
    assert_eq!(
        links(&mut bob).await,
        ["http://wiki.site.test:8080/", "http://tools.site.test:8080/ci/", "/mail", "/bare"]
    );
    let page = bob.open(APPS).await;
    for words in ["📚 <blink>Wiki <blink>Notes", "mailbox", "Z zebra"] {
        assert_says(&page, words);
    }
    let (html, policy) = (page.text(), page.header("content-security-policy").unwrap());
    let tiles = html.split_once(r#"<ul class="apps""#).unwrap().1;
    assert!(
        tiles.contains(r#"src="data:image/svg+xml"#) && tiles.contains(r#"src="https://icons.site.test/mail.png""#)
    );
    assert!(!html.contains("<blink") && policy.contains("img-src"), "{policy}");
}

#[tokio::test]
async fn check_refuses_an_application_without_one_address_or_with_a_bad_icon() {
    for (route, fault) in [
        ("host: '*.site.test', app: {name: A}", "needs one address to link to"),
        ("pattern: /a/*/b, app: {name: A}", "needs one address to link to"),
        ("methods: [POST], app: {name: A}", "needs one address to link to"),
        ("app: {icon: missing.png}", "neither an emoji nor a URL"),
        ("app: {icon: config/users.json}", "app.icon"),
        ("app: {title: A}", "title"),
    ] {
        let folder = Folder::with(&settings(&[route]));
        let output = folder.run(&["check"]).await;
        let all = output.stdout + &output.stderr;
        assert!(output.code == Some(1) && all.contains(fault) && all.contains("default.yml:2"), "{route}: {all}");
        assert!(folder.refusal_to_start().await.contains(fault));
    }
}
