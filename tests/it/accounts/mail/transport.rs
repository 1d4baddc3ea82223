//! TLS and the login at the mail server.

use super::*;
use crate::harness::{Folder, Output, free_port};

const SECRET: &str = "the mail server's p@ssword";
const LOGIN: &str = "gate@example.test:the mail server's p@ssword";

/// Logs in as the user of [`LOGIN`], and trusts the certificate of `trusted`.
fn with_login(scheme: &str, port: u16, trusted: Option<&Smtp>) -> Folder {
    let ca = trusted.map(|smtp| format!("ca: {}", smtp.certificate())).unwrap_or_default();
    let url = format!("{scheme}://gate%40example.test@127.0.0.1:{port}");
    let folder = folder(&format!("mail: {{url: '{url}', passwordFile: secret, from: sign-in@example.test, {ca}}}"));
    folder.write("secret", format!("{SECRET}\n"));
    folder
}

/// Neither a command nor `check --connect` gets through, and both say `why`.
async fn assert_nothing_is_sent(folder: &Folder, smtp: &Smtp, why: &str) {
    let (invited, checked) = (folder.run(&["users", "invite", CY]).await, folder.run(&["check", "--connect"]).await);
    assert!(invited.stdout.contains("?token=") && invited.stderr.contains("pass it on yourself"), "{invited:?}");
    assert_eq!((invited.code, checked.code, smtp.count()), (Some(0), Some(1), 0), "{checked:?}");
    for Output { stdout, stderr, .. } in [invited, checked] {
        let said = stdout + &stderr;
        assert!(said.contains(why) && !said.contains("p@ssword"), "{said}");
    }
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn mail_goes_over_starttls_or_smtps_with_the_login() {
    for (scheme, tls) in [("smtp", "starttls"), ("smtps", "smtps")] {
        let mut smtp = Smtp::with(&["--tls", tls, "--login", LOGIN]).await;
        let folder = with_login(scheme, smtp.port, Some(&smtp));
        let gateway = folder.start().await;
        assert!(folder.run(&["check", "--connect"]).await.ok().contains("mail"));
        assert_eq!(smtp.count(), 0);
        let link = invite(&gateway, &access_token(&gateway, "root").await, CY).await;
        let mail = smtp.next().await;
        assert!(mail.is_encrypted && mail.is_authenticated && mail.link() == link, "{mail:?}");
        gateway.logged("sent a mail").await;
        assert!(!gateway.log().contains("p@ssword"));
    }
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn on_loopback_commands_mail_their_links_without_tls() {
    let mut smtp = Smtp::with(&["--login", LOGIN]).await;
    let folder = with_login("smtp", smtp.port, None);
    for (command, to) in [(["users", "invite", CY], CY), (["users", "reset-link", "ann"], "ann@example.test")] {
        let output = folder.run(&command).await;
        assert!(output.stderr.contains("also sent by mail"), "{output:?}");
        let mail = smtp.next().await;
        assert_eq!((&*mail.sender, mail.link() + "\n"), ("sign-in@example.test", output.ok()));
        assert!(!mail.is_encrypted && mail.recipients == [to], "{mail:?}");
    }
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn a_server_with_an_untrusted_certificate_or_without_starttls_gets_nothing() {
    let (plain, starttls, smtps) =
        tokio::join!(Smtp::start(), Smtp::with(&["--tls", "starttls"]), Smtp::with(&["--tls", "smtps"]));
    for (scheme, smtp, trusted, why) in [
        ("smtp", &starttls, Some(&plain), "mail.ca"),
        ("smtp", &starttls, None, "mail.ca"),
        ("smtps", &smtps, Some(&plain), "mail.ca"),
        ("smtps", &smtps, None, "mail.ca"),
        ("smtp", &plain, Some(&plain), "does not offer STARTTLS"),
        ("smtps", &plain, Some(&plain), "may need smtp://"),
    ] {
        assert_nothing_is_sent(&with_login(scheme, smtp.port, trusted), smtp, why).await;
    }
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn a_refused_login_names_the_setting_and_a_new_password_needs_no_restart() {
    let mut smtp = Smtp::with(&["--tls", "starttls", "--login", LOGIN]).await;
    let folder = with_login("smtp", smtp.port, Some(&smtp));
    folder.write("secret", "an old p@ssword");
    assert_nothing_is_sent(&folder, &smtp, "mail.passwordFile").await;
    let gateway = folder.start().await;
    folder.write("secret", format!("{SECRET}\r\n"));
    forgot(&gateway, "ann").await.expect(200);
    assert!(smtp.next().await.is_authenticated);
}

#[tokio::test]
async fn bad_settings_stop_the_start_and_no_message_repeats_the_password() {
    let server = format!("127.0.0.1:{}", free_port());
    for (mail, key) in [
        (format!("url: 'http://gate:hunter2@{server}', from: a@example.test"), "mail.url"),
        (format!("url: 'smtp://gate:hunter2/x@{server}', from: a@example.test"), "mail.url"),
        (format!("url: 'smtp://gate:hunter2@{server}'"), "mail.from"),
        (format!("url: 'smtp://gate:hunter2@{server}', from: \"a@example.test\\r\\nBcc: b\""), "mail.from"),
        (format!("url: 'smtp://gate@{server}', from: a@example.test"), "mail.passwordFile"),
        (format!("url: 'smtp://gate@{server}', from: a@example.test, passwordFile: lost"), "lost"),
        (format!("url: 'smtp://gate:hunter2@{server}', from: a@example.test, ca: lost.pem"), "lost.pem"),
    ] {
        let folder = folder(&format!("mail: {{{mail}}}"));
        let checked = folder.run(&["check"]).await;
        assert_eq!(checked.code, Some(1), "{mail}");
        for said in [folder.refusal_to_start().await, checked.stdout + &checked.stderr] {
            assert!(said.contains(key) && !said.contains("hunter2"), "{said}");
        }
    }
}
