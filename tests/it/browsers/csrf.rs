//! What a cookie authenticates must come from a page that we trust.

use super::{Jar, start};
use crate::harness::{Call, PASSWORD};

const FOREIGN: [&[(&str, &str)]; 6] = [
    &[("sec-fetch-site", "cross-site"), ("origin", "https://other.test")],
    &[("sec-fetch-site", "same-site"), ("origin", "http://sibling.app.test")],
    &[("sec-fetch-site", "cross-site")],
    &[("origin", "http://other.test")],
    &[("origin", "http://127.0.0.1:1")],
    &[("origin", "null")],
];

fn from(call: Call, headers: &[(&str, &str)]) -> Call {
    headers.iter().fold(call, |call, (name, value)| call.header(name, value))
}

#[tokio::test]
async fn an_unsafe_method_or_a_websocket_from_another_origin_is_refused() {
    let (gateway, backend) = start("").await;
    let live = Jar::signed_in(&gateway, "ann").await;
    let mut due = live.clone();
    due.lose_session_token();
    let websocket =
        [("connection", "Upgrade"), ("upgrade", "websocket"), ("sec-websocket-key", "dGhlIHNhbXBsZSBub25jZQ==")];
    for (jar, headers) in [&live, &due].into_iter().flat_map(|jar| FOREIGN.map(|headers| (jar, headers))) {
        for (method, path) in [("POST", "/"), ("PUT", "/"), ("DELETE", "/shared"), ("PURGE", "/")] {
            from(jar.fetch(method, path), headers).await.expect(403);
        }
        from(from(jar.fetch("GET", "/"), &websocket), headers).await.expect(403);
    }
    assert_eq!(backend.count(), 0);
    for (jar, headers) in [&live, &due].into_iter().flat_map(|jar| FOREIGN.map(|headers| (jar, headers))) {
        from(jar.fetch("PUT", "/optional"), headers).await.expect(200);
        assert_eq!((backend.last().header("x-user-id"), backend.last().header("cookie")), (None, None));
    }

    let (own, token) = (gateway.url(""), gateway.session_token("ann").await);
    let friend = [("sec-fetch-site", "same-site"), ("origin", "https://friend.test")];
    from(live.fetch("POST", "/"), &[("sec-fetch-site", "same-origin")]).await.expect(200);
    from(live.fetch("POST", "/"), &[("origin", &own)]).await.expect(200);
    from(from(due.fetch("GET", "/"), &websocket), &[("origin", &own)]).await.expect(200);
    from(live.fetch("POST", "/shared"), &friend).await.expect(200);
    from(live.fetch("POST", "/"), &friend).await.expect(403);
    // A link is safe, and no other site can make a browser add a header.
    from(live.fetch("GET", "/"), FOREIGN[0]).await.expect(200);
    from(live.fetch("POST", "/").bearer(&token), FOREIGN[0]).await.expect(200);
}

#[tokio::test]
async fn our_own_forms_refuse_another_origin_signing_in_included() {
    let (gateway, _backend) = start("auth: { registration: open }").await;
    let (mut jar, mut other) = (Jar::signed_in(&gateway, "ann").await, Jar::signed_in(&gateway, "ann").await);
    let fields = [("login", "bob"), ("email", "new@example.test"), ("password", PASSWORD), ("action", "end-others")];
    for path in ["/auth/signin", "/auth/signup", "/auth/signout", "/auth/account", "/auth/account/second-factor"] {
        for headers in FOREIGN {
            let reply = from(jar.fetch("POST", path), headers).form(&fields).await.expect(403);
            assert_eq!(reply.header("set-cookie"), None);
        }
    }
    jar.open("/auth/account?action=end-others").await.expect(200);
    jar.open("/").await.expect(200);
    other.open("/").await.expect(200);
}
