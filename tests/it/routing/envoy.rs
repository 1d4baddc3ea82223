//! Forward-auth in the form of Envoy's HTTP `ext_authz`.

use super::in_front;

const SETTINGS: &str = "
trustedProxies: [127.0.0.1]
routes:
  - { upstream: BACKEND, access: public }
  - { host: app.test, path: /notes }
  - { host: app.test, path: /notes, methods: [DELETE], roles: [admin] }
";

#[tokio::test]
async fn the_method_the_host_and_the_rest_of_the_path_are_the_clients() {
    let (gateway, backend) = in_front(SETTINGS).await;
    let ann = gateway.session_token("ann").await;
    let ask = |method, target| gateway.call(method, &format!("/auth/verify/envoy{target}")).header("host", "app.test");
    assert_eq!(ask("POST", "/notes/1?a=b").bearer(&ann).await.expect(200).header("x-user-id"), Some("u-ann"));
    ask("DELETE", "/notes/1").bearer(&ann).await.expect(403);
    // The headers of the other dialects come from Envoy's client.
    ask("GET", "/notes").header("x-forwarded-uri", "/").header("x-forwarded-method", "GET").await.expect(401);
    ask("GET", "/notes").header("x-original-url", "http://app.test/").await.expect(400);
    for target in ["", "?a", "*", "/a/../notes", "//notes", "/NOTES"] {
        ask("GET", target).await.expect(400);
    }
    ask("GET", "/notes").bearer(&ann).from("127.0.0.2").await.expect(403);

    let navigation = ask("GET", "/notes?a=b").header("sec-fetch-mode", "navigate").header("x-forwarded-proto", "https");
    let reply = navigation.await.expect(302);
    assert_eq!(reply.header("location"), Some("https://app.test/auth/signin?next=%2Fnotes%3Fa%3Db"));
    assert_eq!(backend.count(), 0);
}
