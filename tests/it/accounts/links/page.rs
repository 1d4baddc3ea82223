//! What holds for the page of every link.

use super::*;

#[tokio::test]
async fn a_refused_password_gets_its_message_beside_the_field_and_uses_nothing_up() {
    let gateway = start("auth: {passwords: {refuseCommon: true}}").await;
    let invitation = invite(&gateway, &access_token(&gateway, "root").await, CY).await;
    for link in [invitation, reset_link(&gateway, "ann").await] {
        for password in ["", "short", "password1234", &"long ".repeat(400)] {
            assert_fault_beside(&set_password(&gateway, &link, password).await.expect(400), "password");
        }
        set_password(&gateway, &link, NEW_PASSWORD).await.expect(303);
    }
}

#[tokio::test]
async fn each_kind_of_link_expires_by_its_own_setting() {
    for (lifetimes, short) in [("{invite: 1s}", 0), ("{reset: 1s}", 1)] {
        let gateway = start(&format!("auth: {{linkTtl: {lifetimes}}}")).await;
        let root = access_token(&gateway, "root").await;
        let links = [invite(&gateway, &root, CY).await, reset_link(&gateway, "ann").await];
        wait_until("the link expires", async || gateway.get(path(&links[short])).await.status == 410).await;
        assert_ended(&gateway, &links[short]).await;
        gateway.get(path(&links[1 - short])).await.expect(200);
        assert_eq!(open_invitations(&gateway, &root).await.len(), short);
    }
}

#[tokio::test]
async fn no_answer_lets_a_browser_pass_the_token_on_and_no_other_site_can_post_it() {
    let gateway = start("").await;
    let link = &invite(&gateway, &access_token(&gateway, "root").await, CY).await;
    let foreign = gateway.post(path(link)).header("sec-fetch-site", "cross-site").form(&[("password", PASSWORD)]);
    for (call, status) in [
        // As from a link in a web mail program.
        (gateway.get(path(link)).header("sec-fetch-site", "cross-site").header("sec-fetch-mode", "navigate"), 200),
        (gateway.call("HEAD", path(link)), 200),
        (gateway.get("/auth/signin/link?token=wrong"), 410),
        (gateway.call("PUT", path(link)), 405),
        (foreign, 403),
        (set_password(&gateway, link, "short"), 400),
        (set_password(&gateway, link, PASSWORD), 303),
        (gateway.get(path(link)), 410),
    ] {
        let reply = call.await.expect(status);
        assert_eq!(Vec::from_iter(reply.headers.get_all("referrer-policy")), ["strict-origin"], "{status}");
        assert!(reply.header("cache-control").unwrap().contains("no-store"));
        assert!(!reply.text().contains(r#"name="referrer""#));
    }
    gateway.logged("invitation_accepted").await;
    assert!(!(gateway.log() + &gateway.stdout()).contains(token(link)));
}
