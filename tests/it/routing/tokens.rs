//! Which tokens open a route, and where they may be.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::{Value, json};

use super::{assert_refused, in_front};
use crate::harness::{Gateway, claims, wait_until};

const PROTECTED: &str = "routes: [{ upstream: BACKEND }]";

/// A token signed with the gateway's own key, with one claim changed, or removed by `null`.
fn resigned(gateway: &Gateway, token: &str, claim: &str, value: Value) -> String {
    let mut claims = claims(token);
    claims[claim] = value;
    claims.as_object_mut().unwrap().retain(|_, value| !value.is_null());
    let pkcs8 = pem::parse(gateway.folder.read("keys/private.pem")).unwrap();
    let key =
        EncodingKey::from_rsa_der(pkcs8::PrivateKeyInfoRef::try_from(pkcs8.contents()).unwrap().private_key.as_bytes());
    jsonwebtoken::encode(&Header::new(Algorithm::RS256), &claims, &key).unwrap()
}

#[tokio::test]
async fn only_a_live_session_token_of_ours_opens_a_route() {
    let (gateway, backend) = in_front(&format!("jwt: {{ audience: shop }}\n{PROTECTED}")).await;
    let token = gateway.session_token("bob").await;
    let changed = |claim, value| resigned(&gateway, &token, claim, value);
    gateway.get("/").bearer(&changed("jti", json!("another"))).await.expect(200);

    let parts: Vec<_> = token.split('.').collect();
    let public_key = EncodingKey::from_secret(gateway.folder.read("keys/public.pem").as_bytes());
    let as_admin = changed("roles", json!(["admin"]));
    for (bad, reason) in [
        (format!("{}.{}.", BASE64.encode(r#"{"alg":"none"}"#), parts[1]), "algorithm"),
        (
            jsonwebtoken::encode(&Header::new(Algorithm::HS256), &claims(&token), &public_key.unwrap()).unwrap(),
            "algorithm",
        ),
        (format!("{}.{}.{}", parts[0], as_admin.split('.').nth(1).unwrap(), parts[2]), "signature"),
        (changed("iss", json!("someone")), "issuer"),
        (changed("aud", json!("bank")), "audience"),
        (changed("aud", Value::Null), "audience"),
        (changed("exp", Value::Null), "no expiry"),
        (changed("exp", claims(&token)["iat"].clone()), "expired"),
        (gateway.login_token("bob").await, "type"),
        ("nonsense".into(), "not a JWT"),
    ] {
        assert_refused(&gateway, &backend, gateway.get("/").bearer(&bad), 401, reason).await;
        assert!(!gateway.log().contains(&bad));
    }
    assert_refused(&gateway, &backend, gateway.get("/"), 401, "no session token").await;
    assert_refused(&gateway, &backend, gateway.get("/").header("authorization", &token), 401, "no session token").await;
    assert_refused(&gateway, &backend, gateway.get("/").bearer(&token).bearer(&token), 400, "more than one").await;
    gateway.get("/").header("authorization", format!("bearer  {token}")).await.expect(200);
}

#[tokio::test]
async fn a_cached_token_still_expires() {
    let (gateway, backend) = in_front(&format!("token: {{ session: {{ expiresIn: 3s }} }}\n{PROTECTED}")).await;
    let token = gateway.session_token("ann").await;
    wait_until("the token is refused", async || gateway.get("/").bearer(&token).await.status == 401).await;
    assert!(doorkeeper::telemetry::clock::now() >= claims(&token)["exp"].as_u64().unwrap());
    assert_refused(&gateway, &backend, gateway.get("/").bearer(&token), 401, "expired").await;
    assert!(gateway.metric(r#"doorkeeper_token_cache_lookups_total{result="hit"}"#).await > 0.0);
}

#[tokio::test]
async fn roles_asks_for_any_and_all_roles_for_all() {
    let (gateway, backend) = in_front(
        "routes:
  - { path: /any, roles: [staff, admin], upstream: BACKEND }
  - { path: /all, allRoles: [staff, admin], upstream: BACKEND }",
    )
    .await;
    let (ann, bob) = (gateway.session_token("ann").await, gateway.session_token("bob").await);
    gateway.get("/any").bearer(&ann).await.expect(200);
    gateway.get("/all").bearer(&resigned(&gateway, &ann, "roles", json!(["admin", "staff"]))).await.expect(200);
    assert_refused(&gateway, &backend, gateway.get("/any").bearer(&bob), 403, "role").await;
    assert_refused(&gateway, &backend, gateway.get("/all").bearer(&ann), 403, "role").await;
    assert_refused(&gateway, &backend, gateway.get("/other").bearer(&ann), 404, "no route").await;
}

#[tokio::test]
async fn an_open_route_passes_the_backends_own_authorization_but_not_ours() {
    let (gateway, backend) = in_front(
        "routes:
  - { path: /public, access: public, upstream: BACKEND }
  - { path: /optional, access: optional, upstream: BACKEND }
  - { path: /keeps, forwardToken: true, upstream: BACKEND }",
    )
    .await;
    let (token, login_token) = (gateway.session_token("ann").await, gateway.login_token("ann").await);
    for path in ["/public", "/optional"] {
        for theirs in ["Basic YTpi", "Bearer their-own"] {
            gateway.get(path).header("authorization", theirs).await.expect(200);
            assert_eq!(
                (backend.last().header("authorization"), backend.last().header("x-user-id")),
                (Some(theirs), None)
            );
        }
    }
    for ours in [&token, &login_token] {
        gateway.get("/public").bearer(ours).await.expect(200);
        assert_eq!((backend.last().header("authorization"), backend.last().header("x-user-id")), (None, None));
    }
    assert_refused(&gateway, &backend, gateway.get("/optional").bearer(&login_token), 401, "type").await;
    gateway.get("/keeps").bearer(&token).await.expect(200);
    assert_eq!(backend.last().header("authorization"), Some(&*format!("Bearer {token}")));
}

#[tokio::test]
async fn auth_key_moves_the_token_and_leaves_authorization_to_the_backend() {
    let (gateway, backend) = in_front(&format!("authKey: X-Auth\n{PROTECTED}")).await;
    let login = format!("Bearer {}", gateway.login_token("ann").await);
    let token = gateway.post("/token/session").header("x-auth", login).await.expect(200).text();
    gateway
        .get("/")
        .header("x-auth", format!("Bearer {token}"))
        .header("authorization", "Basic YTpi")
        .await
        .expect(200);
    assert_eq!((backend.last().header("x-auth"), backend.last().header("authorization")), (None, Some("Basic YTpi")));
    assert_refused(&gateway, &backend, gateway.get("/").bearer(&token), 401, "no session token").await;
}

const ELSEWHERE: &str = "log: { httpRequests: true }
routes:
  - { upstream: BACKEND }
  - path: /live
    upstream: BACKEND
    tokenFrom: { cookie: pass, query: pass }
    cors: { origins: [https://friend.test], credentials: true }";

#[tokio::test]
async fn a_token_in_the_query_is_taken_out_and_never_logged() {
    let (gateway, backend) = in_front(ELSEWHERE).await;
    let token = gateway.session_token("ann").await;
    for (query, left) in [("?a=%20+&pass=TOKEN&b", "/live?a=%20+&b"), ("?p%61ss=TOKEN", "/live")] {
        gateway.get(&format!("/live{}", query.replace("TOKEN", &token))).await.expect(200);
        assert_eq!((backend.last().target.as_str(), backend.last().header("x-user-id")), (left, Some("u-ann")));
    }
    assert_refused(&gateway, &backend, gateway.get(&format!("/live?pass={token}&pass=x")), 400, "two different").await;
    assert_refused(&gateway, &backend, gateway.get(&format!("/?pass={token}")), 401, "no session token").await;
    assert!(!gateway.log().contains(&token) && !gateway.log().contains("pass="));
}

#[tokio::test]
async fn a_token_in_a_cookie_is_found_among_any_neighbours_and_taken_out() {
    let (gateway, backend) = in_front(ELSEWHERE).await;
    let token = gateway.session_token("ann").await;
    let cookies = [b"latin=J\xf6rn; pass=", token.as_bytes(), b"; mypass=1"].concat();
    gateway.get("/live").header("cookie", &cookies).header("authorization", "Basic YTpi").await.expect(200);
    assert_eq!(backend.last().headers["cookie"].as_bytes(), b"latin=J\xf6rn; mypass=1");
    assert_eq!(backend.last().header("authorization"), Some("Basic YTpi"));
    gateway.get("/").header("cookie", format!("pass={token}")).bearer(&token).await.expect(200);
    assert_eq!(backend.last().header("cookie"), None);
}

#[tokio::test]
async fn a_cookie_authenticates_a_change_only_from_an_allowed_origin() {
    let (gateway, backend) = in_front(ELSEWHERE).await;
    let token = gateway.session_token("ann").await;
    let call = |method, headers: &[(&str, &str)]| {
        let call = gateway.call(method, "/live").header("host", "app.test").header("cookie", format!("pass={token}"));
        headers.iter().fold(call, |call, (name, value)| call.header(name, value))
    };
    let (foreign, cross_site) = (("origin", "https://other.test"), ("sec-fetch-site", "cross-site"));
    for allowed in [
        call("GET", &[foreign, cross_site]),
        call("POST", &[]),
        call("POST", &[("origin", "https://app.test")]),
        call("POST", &[("sec-fetch-site", "same-origin")]),
        call("POST", &[("origin", "https://friend.test"), cross_site]),
        call("POST", &[foreign, cross_site]).bearer(&token),
    ] {
        allowed.await.expect(200);
    }
    for refused in [
        call("POST", &[foreign]),
        call("POST", &[("origin", "null")]),
        call("DELETE", &[cross_site]),
        call("POST", &[("origin", "https://sibling.app.test"), ("sec-fetch-site", "same-site")]),
        call("GET", &[foreign, ("connection", "upgrade"), ("upgrade", "websocket")]),
    ] {
        assert_refused(&gateway, &backend, refused, 403, "origin").await;
    }
}
