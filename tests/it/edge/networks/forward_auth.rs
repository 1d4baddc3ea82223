//! `networks` when another proxy asks, in each dialect.

use crate::harness::{Call, Gateway};

const SETTINGS: &str = "
trustedProxies: [127.0.0.1]
routes:
  - { path: /office, access: public, networks: { allow: [192.0.2.0/24, 2001:db8::/32, 127.0.0.1], deny: 192.0.2.66 } }
  - { host: app.test, path: /tv, networks: { bypass: [192.0.2.0/24, 127.0.0.1] } }
";

fn in_each_dialect(gateway: &Gateway, method: &str, target: &str) -> [Call; 3] {
    let forwarded = gateway.get("/auth/verify").header("x-forwarded-host", "app.test");
    let nginx = gateway.get("/auth/verify/nginx").header("x-original-method", method);
    [
        forwarded.header("x-forwarded-method", method).header("x-forwarded-uri", target),
        nginx.header("x-original-url", format!("http://app.test{target}")),
        gateway.call(method, &format!("/auth/verify/envoy{target}")).header("host", "app.test"),
    ]
}

#[tokio::test]
async fn the_address_that_the_proxy_names_is_judged() {
    let gateway = Gateway::start(SETTINGS).await;
    for (target, client, status) in [
        ("/office", Some("192.0.2.7"), 200),
        ("/office", Some("2001:db8::7"), 200),
        ("/office", Some("::ffff:192.0.2.66"), 403),
        ("/office", Some("192.0.2.7, 203.0.113.1"), 403),
        ("/office", Some("unix:"), 403),
        ("/office", Some("127.0.0.1"), 200),
        ("/office", None, 403),
        ("/tv", Some("192.0.2.7"), 200),
        ("/tv", Some("192.0.2.7, 203.0.113.1"), 401),
        ("/tv", Some("unix:"), 401),
        ("/tv", None, 401),
    ] {
        for call in in_each_dialect(&gateway, "GET", target) {
            let reply = client.iter().fold(call, |call, client| call.header("x-forwarded-for", client)).await;
            assert_eq!(reply.status, status, "{target} {client:?}");
        }
    }
}

#[tokio::test]
async fn a_bypass_names_a_session_blanks_a_forged_one_and_keeps_the_csrf_check() {
    let gateway = Gateway::start(SETTINGS).await;
    let ann = gateway.session_token("ann").await;
    let calls = || in_each_dialect(&gateway, "POST", "/tv").map(|call| call.header("x-forwarded-for", "192.0.2.7"));
    for ((named, forged), foreign) in calls().into_iter().zip(calls()).zip(calls()) {
        assert_eq!(named.bearer(&ann).await.expect(200).header("x-user-id"), Some("u-ann"));
        assert_eq!(forged.header("x-user-id", "forged").await.expect(200).header("x-user-id"), Some(""));
        foreign.header("origin", "https://other.test").await.expect(403);
    }
}
