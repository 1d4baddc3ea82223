//! A route's `allow`.

use serde_json::json;

use super::{assert_refused, in_front};
use crate::{browsers::Jar, clients::api_key, harness::PASSWORD};

const SETTINGS: &str = "
auth: { registration: open }
trustedProxies: [127.0.0.1]
routes:
  - { upstream: BACKEND }
  - { path: /uid, allow: { uids: [u-bob, 42] }, upstream: BACKEND }
  - { path: /email, allow: { emails: [ANN@example.test, eve@example.test] }, upstream: BACKEND }
  - { path: /domain, allow: { domains: '@Example.test', uids: u-root }, upstream: BACKEND }
  - { path: /parent, allow: { domains: test }, upstream: BACKEND }
  - { path: /both, allow: { domains: example.test }, roles: admin, upstream: BACKEND }
";

#[tokio::test]
async fn any_one_list_admits_in_addition_to_the_roles() {
    let (gateway, backend) = in_front(SETTINGS).await;
    for (login, path, refusal) in [
        ("bob", "/uid", None),
        ("ann", "/uid", Some("the uid \"u-ann\" is not in the route's `allow.uids`")),
        ("ann", "/email", None),
        ("bob", "/email", Some("\"u-bob\" has no verified email address")),
        ("ann", "/domain", None),
        ("root", "/domain", None),
        ("ann", "/parent", Some("\"ann@example.test\", which is not in the route's `allow.emails`")),
        ("ann", "/both", Some("`roles`")),
        ("root", "/both", Some("no verified email address")),
    ] {
        let call = gateway.get(path).bearer(&gateway.session_token(login).await);
        match refusal {
            None => drop(call.await.expect(200)),
            Some(reason) => assert_refused(&gateway, &backend, call, 403, reason).await,
        }
    }
    let key = api_key(&gateway, "ann", &[]).await;
    gateway.get("/email").bearer(&key).await.expect(200);
    assert_refused(&gateway, &backend, gateway.get("/uid").bearer(&key), 403, "`allow.uids`").await;
    let ann = gateway.session_token("ann").await;
    let copy = gateway.call("COPY", "/notes").header("destination", "/uid/notes").bearer(&ann);
    assert_refused(&gateway, &backend, copy, 403, "`allow.uids`").await;
}

#[tokio::test]
async fn registering_a_listed_address_admits_nobody() {
    let (gateway, backend) = in_front(SETTINGS).await;
    let account = json!({"email": "eve@example.test", "password": PASSWORD});
    gateway.post("/auth/register").json(account).await.expect(201);
    let eve = gateway.session_token("eve@example.test").await;
    gateway.get("/").bearer(&eve).await.expect(200);
    for path in ["/email", "/domain"] {
        assert_refused(&gateway, &backend, gateway.get(path).bearer(&eve), 403, "no verified email address").await;
    }
    let warning = gateway.logged("anyone can register").await.to_string();
    assert!(warning.contains("routes[0]") && !warning.contains("routes[1]"), "{warning}");
}

#[tokio::test]
async fn a_browser_is_told_the_true_cause_also_behind_nginx() {
    let (gateway, backend) = in_front(SETTINGS).await;
    for (login, path, words) in [("ann", "/uid", "only to certain accounts"), ("bob", "/email", "no verified address")]
    {
        let mut jar = Jar::signed_in(&gateway, login).await;
        let mut nginx = jar.clone().with("x-original-method", "GET").with("x-original-url", &gateway.url(path));
        let sent_off = nginx.open("/auth/verify/nginx").await.expect(403);
        for target in [path, sent_off.header("location").unwrap()] {
            let page = jar.open(target).await.expect(403).text();
            assert!(page.contains(words) && !page.contains("a role"), "{page}");
        }
    }
    assert_eq!(backend.count(), 0);
}
