//! `auth.admin.networks`.

use serde_json::json;

use crate::{
    browsers::{Jar, jar::hidden_field},
    harness::{Gateway, PASSWORD, wait_until},
};

const SETTINGS: &str = "
trustedProxies: [127.0.0.1]
auth: { admin: { networks: [127.0.0.1, 127.0.0.2, 2001:db8::/32] } }
routes: [{ upstream: whoami }]
";

#[tokio::test]
async fn an_admin_elsewhere_can_sign_in_but_neither_read_nor_change_anything() {
    let gateway = Gateway::start(SETTINGS).await;
    let (root, bob) = (gateway.session_token("root").await, gateway.login_token("bob").await);
    let calls = || {
        [
            gateway.get("/auth/admin/users"),
            gateway.post("/auth/admin/users").json(json!({"login": "sam", "password": PASSWORD})),
            gateway.delete("/tokens"),
        ]
        .map(|call| call.bearer(&root))
    };
    for (from, forwarded_for) in [("127.0.0.3", "127.0.0.2"), ("127.0.0.1", "192.0.2.7"), ("127.0.0.1", "unknown")] {
        for call in calls() {
            call.from(from).header("x-forwarded-for", forwarded_for).await.expect(403);
        }
    }
    wait_until("each refusal is logged", async || gateway.log().matches("not in `auth.admin.networks`").count() >= 9)
        .await;
    gateway.renew(&bob).from("127.0.0.3").await.expect(200);
    gateway.get("/").bearer(&root).from("127.0.0.3").await.expect(200);

    gateway.get("/auth/admin/users").bearer(&root).header("x-forwarded-for", "2001:db8::7").await.expect(200);
    gateway.get("/auth/admin/users").from("127.0.0.2").await.expect(401);
    for call in calls() {
        let reply = call.from("127.0.0.2").await;
        assert!((200..300).contains(&reply.status), "{reply:?}");
    }
}

#[tokio::test]
async fn the_console_and_the_link_to_it_are_only_there_in_the_networks() {
    const CONSOLE: &str = "/auth/admin/console";
    let gateway = Gateway::start(SETTINGS).await;
    let mut near = Jar::signed_in(&gateway, "root").await;
    let mut far = near.clone().with("x-forwarded-for", "192.0.2.7");
    let (page, bob) = (format!("{CONSOLE}/user?user=u-bob"), gateway.session_token("bob").await);
    let csrf = hidden_field(&near.open(&page).await.expect(200), "csrf");
    let form = [("csrf", &*csrf), ("action", "roles"), ("id", "u-bob"), ("roles", "staff")];
    far.open(CONSOLE).await.expect(403);
    far.submit(&page, &form).await.expect(403);
    gateway.get("/").bearer(&bob).await.expect(200);
    Jar::at(gateway.address).with("x-forwarded-for", "192.0.2.7").open(CONSOLE).await.expect(403);
    assert!(!far.open("/auth/account").await.expect(200).text().contains(CONSOLE));
    assert!(near.open("/auth/account").await.expect(200).text().contains(CONSOLE));
}
