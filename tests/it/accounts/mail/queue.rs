//! Retries, the bound of the queue, and the metrics.

use tokio::net::TcpListener;

use super::*;
use crate::harness::free_port;

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn a_mail_is_tried_again_after_a_4xx_without_holding_up_others_and_never_after_a_5xx() {
    let mut smtp = Smtp::start().await;
    let gateway = start(&smtp.settings()).await;
    let root = access_token(&gateway, "root").await;
    for email in ["gone@example.test", "busy@example.test", CY] {
        invite(&gateway, &root, email).await;
    }
    assert_eq!([smtp.next().await.recipients, smtp.next().await.recipients], [[CY], ["busy@example.test"]]);
    await_count(&gateway, "sent", 2.0).await;
    wait_until("the queue is empty", async || gateway.metric("doorkeeper_mails_queued").await == 0.0).await;
    assert_eq!((count(&gateway, "failed").await, gateway.metric("doorkeeper_mail_retries_total").await), (1.0, 2.0));
    let failure = gateway.logged("a mail could not be sent").await;
    assert!(failure["to"] == "gone@example.test" && failure["reason"].as_str().unwrap().contains("550"), "{failure}");
}

#[tokio::test]
#[ignore = "needs the Python environment that tests/run makes"]
async fn a_mail_waits_for_a_server_that_is_down() {
    let port = free_port();
    let gateway = start(&Smtp::settings_at(port)).await;
    let link = invite(&gateway, &access_token(&gateway, "root").await, CY).await;
    gateway.logged("a mail will be tried again").await;
    assert!(gateway.is_ready().await);
    assert_eq!(gateway.metric("doorkeeper_mails_queued").await, 1.0);
    assert_eq!(Smtp::at(port, &[]).await.next().await.link(), link);
}

#[tokio::test]
async fn the_queue_holds_a_thousand_mails_and_a_registration_that_finds_it_full_is_told() {
    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mail = Smtp::settings_at(silent.local_addr().unwrap().port());
    let auth = "auth: {registration: open, verifyEmail: true}\nthrottle: {exempt: 127.0.0.1}";
    let gateway = start(&format!("tokenStore: in-memory\n{auth}\n{mail}")).await;
    for number in 0..=1000 {
        let body = json!({"email": format!("user{number}@example.test"), "password": PASSWORD});
        gateway.post("/auth/register").json(body).await.expect(if number < 1000 { 202 } else { 503 });
    }
    assert_eq!((gateway.metric("doorkeeper_mails_queued").await, count(&gateway, "dropped").await), (1000.0, 1.0));
    assert_eq!(gateway.logged("a mail is dropped").await["to"], "user1000@example.test");
}
