//! `auth.verifyEmail`.

use super::*;
use crate::{harness::free_port, servers::Smtp};

const VERIFY: &str = "auth: {registration: open, verifyEmail: true, fields: {team: {required: true, max: 9}}}\n";

fn register(gateway: &Gateway, email: &str, team: &str) -> Call {
    let body = json!({"email": email, "password": PASSWORD, "team": team, "roles": ["admin"]});
    gateway.post("/auth/register").json(body)
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn whoever_registers_an_address_gets_nothing_until_its_owner_sets_a_password() {
    let mut smtp = Smtp::start().await;
    let gateway = start(&format!("{VERIFY}{}", smtp.settings())).await;
    assert_eq!(register(&gateway, CY, "").await.expect(400).json()["field"], "team");
    let reply = register(&gateway, CY, "strangers").await.expect(202);
    assert_eq!((reply.json(), reply.header("set-cookie")), (json!({"verificationRequired": true}), None));
    try_login(&gateway, CY, PASSWORD).await.expect(401);
    let mail = smtp.next().await;
    assert!(mail.recipients == [CY] && !mail.body.contains("strangers"), "{mail:?}");
    register(&gateway, CY, "others").await.expect(202);
    let (link, other) = (mail.link(), smtp.next().await.link());

    let mut jar = Jar::at(gateway.address);
    assert!(jar.open(path(&link)).await.expect(200).text().contains(r#"value="strangers""#));
    let page = jar.submit(path(&link), &[("password", NEW_PASSWORD), ("team", "far too long")]).await.expect(400);
    assert_fault_beside(&page, "team");
    assert!(page.text().contains(r#"value="far too long""#));
    jar.submit(path(&link), &[("password", NEW_PASSWORD), ("team", "owners")]).await.expect(303);
    let seen = jar.fetch("GET", "/").await.expect(200).json()["headers"].take();
    assert_eq!(json!([seen["x-user-email"], seen["x-user-roles"]]), json!([CY, ""]));
    try_login(&gateway, CY, PASSWORD).await.expect(401);
    let pair = try_login(&gateway, CY, NEW_PASSWORD).await.expect(200).json();
    let me = gateway.get("/auth/me").bearer(pair["accessToken"].as_str().unwrap()).await.expect(200).json();
    assert_eq!(json!([me["team"], me["emailVerified"]]), json!(["owners", true]));
    for link in [link, other] {
        assert_ended(&gateway, &link).await;
    }
    for event in ["verification_sent", "\"registered\""] {
        assert_eq!(gateway.logged(event).await["login"], CY);
    }
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn the_page_asks_for_no_password_and_its_link_ends_when_registration_closes() {
    let mut smtp = Smtp::start().await;
    let gateway = start(&format!("{VERIFY}throttle: {{linksPerMailbox: 1}}\n{}", smtp.settings())).await;
    let (mut jar, form) = (Jar::at(gateway.address), [("email", CY), ("team", "blue")]);
    assert!(!jar.open("/auth/signup").await.expect(200).text().contains(r#"type="password""#));
    jar.submit("/auth/signup", &form).await.expect(200);
    jar.fetch("GET", "/").await.expect(401);
    for email in [CY, "CY@ｅxample.test"] {
        jar.submit("/auth/signup", &[("email", email), ("team", "blue")]).await.expect(429);
    }
    let link = smtp.next().await.link();
    gateway.get(path(&link)).await.expect(200);
    let gateway = gateway.stop().await.env("DOORKEEPER__AUTH__REGISTRATION", "closed").start().await;
    assert_ended(&gateway, &link).await;
    assert_eq!(smtp.count(), 1);
}

#[tokio::test]
async fn start_and_check_refuse_it_without_mail_or_a_public_url() {
    for folder in [folder(VERIFY), Folder::with(&format!("{BASE}{VERIFY}{}", Smtp::settings_at(free_port())))] {
        assert!(folder.refusal_to_start().await.contains("auth.verifyEmail"));
        let output = folder.run(&["check"]).await;
        assert!(output.code == Some(1) && format!("{output:?}").contains("auth.verifyEmail"), "{output:?}");
    }
}
