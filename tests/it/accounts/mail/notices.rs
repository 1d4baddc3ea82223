//! Users are told when their password or second factor changes.

use super::*;
use crate::{harness::Authenticator, servers::Mail};

const USERS: [(&str, &str); 2] = [("ann", "ann@example.test"), (CY, CY)];

async fn start_with_cy() -> (Gateway, Smtp) {
    let smtp = Smtp::start().await;
    let gateway = start(&format!("pages: {{name: Acme}}\n{}", smtp.settings())).await;
    add_stored(&gateway, &access_token(&gateway, "root").await, CY, &[]).await;
    (gateway, smtp)
}

async fn told(smtp: &mut Smtp, address: &str, subject: &str) -> Mail {
    let mail = smtp.next().await;
    assert!(mail.recipients == [address] && mail.subject == subject, "{subject}: {mail:?}");
    assert!(![PASSWORD, NEW_PASSWORD, "token="].iter().any(|secret| mail.body.contains(secret)), "{mail:?}");
    mail
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn each_change_of_the_password_is_told_once() {
    let (gateway, mut smtp) = start_with_cy().await;
    for (login, address) in USERS {
        let own = access_token(&gateway, login).await;
        let change = |current: &str| {
            let body = json!({"currentPassword": current, "newPassword": NEW_PASSWORD});
            gateway.post("/auth/password").bearer(&own).json(body).from("127.0.0.7")
        };
        assert!(change("wrong").await.status >= 400 && change(PASSWORD).await.status < 300);
        assert!(told(&mut smtp, address, "Your password for Acme was changed").await.body.contains("127.0.0.7"));

        gateway.folder.run_with_input(&["users", "passwd", login, "--password-stdin"], PASSWORD).await.ok();
        told(&mut smtp, address, "Your password for Acme was changed by an admin").await;

        forgot(&gateway, login).await.expect(200);
        set_password(&gateway, &smtp.next().await.link(), NEW_PASSWORD).await.expect(303);
        told(&mut smtp, address, "Your password for Acme was changed").await;
    }
    // This user has no address.
    gateway.folder.run_with_input(&["users", "passwd", "bob", "--password-stdin"], NEW_PASSWORD).await.ok();
    gateway.stop().await;
    assert_eq!(smtp.count(), 8);
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn each_change_of_the_second_factor_is_told() {
    let (gateway, mut smtp) = start_with_cy().await;
    for (login, address) in USERS {
        let own = access_token(&gateway, login).await;
        let change = |method, path| gateway.call(method, path).bearer(&own).json(json!({"password": PASSWORD}));
        let app = Authenticator::enrol(&gateway, &own, PASSWORD).await;
        let mail = told(&mut smtp, address, "Two-factor authentication is on for Acme").await;
        assert!(!mail.body.contains(&app.secret()));

        let renewed = change("POST", "/auth/second-factor/recovery-codes").await.expect(200).json();
        let mail = told(&mut smtp, address, "You have new recovery codes for Acme").await;
        assert!(!mail.body.contains(renewed["recoveryCodes"][0].as_str().unwrap()));

        change("DELETE", "/auth/second-factor").await.expect(204);
        told(&mut smtp, address, "Two-factor authentication is off for Acme").await;

        Authenticator::enrol(&gateway, &own, PASSWORD).await;
        smtp.next().await;
        gateway.folder.run(&["users", "reset-second-factor", login]).await.ok();
        told(&mut smtp, address, "Your two-factor authentication for Acme was reset").await;
    }
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn a_password_that_is_written_into_the_users_file_is_told() {
    let (gateway, mut smtp) = start_with_cy().await;
    let mut users: serde_json::Value = serde_json::from_str(&gateway.folder.read("config/users.json")).unwrap();
    users["ann"]["secret"] = crate::harness::sha256_hash(NEW_PASSWORD).into();
    gateway.folder.write("config/users.json", users.to_string());
    told(&mut smtp, "ann@example.test", "Your password for Acme was changed by an admin").await;
}
