//! `/auth/signin/forgot`.

use std::time::Duration;

use tokio::{net::TcpListener, time::timeout};

use super::*;
use crate::{
    harness::free_port,
    providers::slapd::Slapd,
    servers::{Redis, Relay, Smtp},
};

#[tokio::test]
async fn the_page_exists_only_with_mail_and_a_public_url() {
    let mail = Smtp::settings_at(free_port());
    for (folder, status) in [(folder(""), 404), (Folder::with(&format!("{BASE}{mail}")), 404), (folder(&mail), 200)] {
        let gateway = folder.start().await;
        gateway.get("/auth/signin/forgot").await.expect(status);
        forgot(&gateway, "nobody").await.expect(status);
        assert_eq!(gateway.get("/auth/signin").await.text().contains("/auth/signin/forgot"), status == 200);
        if status == 200 {
            assert_fault_beside(&forgot(&gateway, " ").await.expect(400), "login");
        }
    }
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn links_are_built_from_the_public_url_whatever_host_the_request_names() {
    let mut smtp = Smtp::start().await;
    let gateway = start(&format!("trustedProxies: [127.0.0.1]\n{}", smtp.settings())).await;
    let forged = |call: Call| {
        call.header("host", "other.test")
            .header("x-forwarded-host", "other.test")
            .header("forwarded", "host=other.test")
    };
    forged(try_invite(&gateway, &access_token(&gateway, "root").await, json!({"email": CY}))).await.expect(201);
    gateway.get(path(&smtp.next().await.link())).await.expect(200);

    forged(forgot(&gateway, "Ann@example.test")).await.expect(200);
    let mail = smtp.next().await;
    assert!(mail.recipients == ["ann@example.test"] && !mail.body.contains("other.test"), "{mail:?}");
    set_password(&gateway, &mail.link(), NEW_PASSWORD).await.expect(303);
    try_login(&gateway, "ann", NEW_PASSWORD).await.expect(200);
    let event = gateway.logged("reset_link_created").await;
    assert_eq!(json!([event["uid"], event["address"]]), json!(["u-ann", "127.0.0.1"]));
    assert!(!gateway.log().contains(token(&mail.link())));
}

#[tokio::test]
#[ignore = "needs slapd, and the Python environment that tests/run makes"]
async fn every_login_gets_the_same_answer_and_only_one_that_may_be_reset_gets_a_mail() {
    let (mut smtp, slapd) = tokio::join!(Smtp::start(), Slapd::start(true));
    slapd.add_person("cn=eve,ou=people,dc=test", "eve").await;
    let provider = slapd.provider(&slapd.urls[0], "");
    let gateway = start(&format!("providers: [{provider}]\nusers: {{writableFile: false}}\n{}", smtp.settings())).await;
    let root = access_token(&gateway, "root").await;
    for login in [CY, "off@example.test", "no-address"] {
        add_stored(&gateway, &root, login, &[]).await;
    }
    gateway.folder.run(&["users", "disable", "off@example.test"]).await.ok();
    try_login(&gateway, "eve", &slapd.password).await.expect(200);

    let answer = async |login| {
        let mut reply = forgot(&gateway, login).await.expect(200);
        for name in ["date", "x-request-id"] {
            reply.headers.remove(name);
        }
        (reply.headers, reply.body)
    };
    let known = answer(CY).await;
    let others = ["typed-by-mistake", "off@example.test", "no-address", "eve", "eve@corp.test", "ann"];
    for login in others {
        assert_eq!(answer(login).await, known, "{login}");
    }
    await_events(&gateway, "reset_refused", others.len()).await;
    assert_eq!(smtp.next().await.recipients, [CY]);
    assert!(!gateway.log().contains("typed-by-mistake"));
    gateway.stop().await;
    assert_eq!(smtp.count(), 1);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn the_answer_waits_neither_for_the_store_nor_for_the_mail_server() {
    let (redis, silent) = (Redis::start().await, TcpListener::bind("127.0.0.1:0").await.unwrap());
    let (relay, mail) = (Relay::to(redis.port).await, Smtp::settings_at(silent.local_addr().unwrap().port()));
    // An exempt address is not counted, so only the look-up needs the store.
    let gateway = start(&format!("throttle: {{exempt: 127.0.0.1}}\n{mail}{}", Redis::settings_at(relay.port))).await;
    wait_until("it is ready", async || gateway.is_ready().await).await;
    // Half of the store's timeout, which is the shorter of the two.
    let promptly = async |login| timeout(Duration::from_secs(10), forgot(&gateway, login)).await.unwrap().expect(200);
    promptly("ann").await;
    let _held = crate::harness::in_time("the mail", silent.accept()).await.unwrap();
    assert_eq!(gateway.metric("doorkeeper_mails_queued").await, 1.0);
    relay.cut();
    promptly("ann").await;
    promptly("nobody").await;
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn an_address_is_told_of_its_limit_and_a_mailbox_is_spared_in_silence() {
    let smtp = Smtp::start().await;
    let gateway = start(&format!("throttle: {{resetsPerAddress: 2, linksPerMailbox: 2}}\n{}", smtp.settings())).await;
    for login in ["nobody", "ann"] {
        forgot(&gateway, login).await.expect(200);
    }
    for login in ["nobody", "ann"] {
        let page = forgot(&gateway, login).await.expect(429);
        assert!(page.header("retry-after").is_some() && page.text().contains(&format!(r#"value="{login}""#)));
    }
    for (login, address) in [("ANN", "127.0.0.2"), ("ann@example.test", "127.0.0.3"), ("ann", "127.0.0.4")] {
        forgot(&gateway, login).from(address).await.expect(200);
    }
    await_events(&gateway, "reset_refused", 3).await;
    await_events(&gateway, "reset_link_created", 2).await;
    gateway.logged("throttle.linksPerMailbox").await;
    gateway.stop().await;
    assert_eq!(smtp.count(), 2);
}
