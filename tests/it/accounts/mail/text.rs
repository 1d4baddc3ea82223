//! Names and addresses stay text, and a mail is in its reader's language.

use super::*;
use crate::servers::Mail;

/// Each text, and what a mail program shows of it in a header.
const NAMES: [(&str, &str); 7] = [
    ("Cy\r\nBcc: dee@example.test\r\n\r\n.\r\nHello", "Cy Bcc: dee@example.test . Hello"),
    (r#"Cy" <dee@example.test>, "Dee \"#, r#"Cy" <dee@example.test>, "Dee \"#),
    ("<b>Cy</b> & (Co); x: y", "<b>Cy</b> & (Co); x: y"),
    ("=?utf-8?q?Cy=0D=0ABcc=3A_dee?=", "= ?utf-8?q?Cy=0D=0ABcc=3A_dee?="),
    ("Zoë 山田", "Zoë 山田"),
    (r#"Zoë" <dee@x.test>, "é"#, r#"Zoë" <dee@x.test>, "é"#),
    ("Cy\u{2028}\u{85}Dee", "Cy Dee"),
];

#[track_caller]
fn assert_well_formed(mail: &Mail, to: &str) {
    let usual = "auto-submitted content-transfer-encoding content-type date from message-id mime-version subject to";
    assert_eq!((&*mail.headers.join(" "), &*mail.content_type), (usual, "text/plain"), "{mail:?}");
    assert!(mail.recipients == [to] && mail.to.len() == 1 && mail.to[0].1 == to && mail.longest_line < 998, "{mail:?}");
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn a_display_name_adds_no_header_and_no_recipient() {
    let mut smtp = Smtp::start().await;
    let gateway = start(&smtp.settings()).await;
    let root = access_token(&gateway, "root").await;
    let mut mail_to = async |name: &str| {
        try_invite(&gateway, &root, json!({"email": CY, "displayName": name})).await.expect(201);
        let mail = smtp.next().await;
        assert_well_formed(&mail, CY);
        mail
    };
    for (name, shown) in NAMES {
        assert_eq!(mail_to(name).await.to[0].0, shown);
    }
    for letter in ["x", "\"", "山", "🙂"] {
        assert!(mail_to(&letter.repeat(1000)).await.to[0].0.starts_with(letter));
    }
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn the_names_of_the_site_and_the_sender_stay_text() {
    let mut smtp = Smtp::start().await;
    for (name, shown) in NAMES {
        let mail =
            json!({"url": format!("smtp://127.0.0.1:{}", smtp.port), "from": format!("{name} <a@example.test>")});
        let settings = format!("pages: {}\nmail: {mail}", json!({"name": name}));
        let folder = folder(&settings.replace('\u{2028}', r"\u2028").replace('\u{85}', r"\u0085"));
        folder.run(&["users", "invite", CY]).await.ok();
        let mail = smtp.next().await;
        assert_well_formed(&mail, CY);
        assert_eq!(mail.subject, format!("You are invited to {shown}"));
        assert_eq!(mail.from, [(shown.into(), "a@example.test".into())]);
        assert!(mail.link().starts_with("https://") && mail.body.contains("until the link is used"), "{mail:?}");
    }
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn unusual_addresses_reach_their_own_mailbox() {
    let mut smtp = Smtp::start().await;
    let gateway = start(&smtp.settings()).await;
    let root = access_token(&gateway, "root").await;
    for (typed, sent) in [
        ("o'neil+x@example.test", "o'neil+x@example.test"),
        ("jo@bücher.test", "jo@xn--bcher-kva.test"),
        ("jörn@example.test", "jörn@example.test"),
    ] {
        invite(&gateway, &root, typed).await;
        assert_well_formed(&smtp.next().await, sent);
    }
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn an_address_that_a_server_could_read_as_another_gets_no_mail() {
    let smtp = Smtp::start().await;
    let gateway = start(&format!("auth: {{registration: open, verifyEmail: true}}\n{}", smtp.settings())).await;
    let root = access_token(&gateway, "root").await;
    for name in ["=?utf-8?q?dee=40other.test=3E?=", "dee%other.test", "other.test!dee"] {
        let email = format!("{name}@example.test");
        let body = json!({"email": email, "password": PASSWORD});
        for call in [try_invite(&gateway, &root, json!({"email": email})), gateway.post("/auth/register").json(body)] {
            assert_eq!(call.await.expect(400).json()["field"], "email");
        }
        add_stored(&gateway, &root, &email, &[]).await;
        assert!(gateway.folder.run(&["users", "reset-link", &email]).await.stderr.contains("pass it on yourself"));
    }
    gateway.stop().await;
    assert_eq!(smtp.count(), 0);
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn a_mail_is_in_the_language_of_the_request_unless_one_is_set() {
    let mut smtp = Smtp::start().await;
    let automatic = start(&smtp.settings()).await;
    let german = start(&format!("pages: {{language: de}}\n{}", smtp.settings())).await;
    for (gateway, asked, word) in [
        (&automatic, "de-CH, en;q=0.5", "Passwort"),
        (&automatic, "ja", "パスワード"),
        (&automatic, "sw", "password"),
        (&german, "ja", "Passwort"),
    ] {
        forgot(gateway, "ann").header("accept-language", asked).await.expect(200);
        let mail = smtp.next().await;
        assert!(mail.subject.contains(word) && mail.body.contains(word), "{mail:?}");
        assert!(mail.link().is_ascii());
    }
}
