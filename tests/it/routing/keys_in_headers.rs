//! API keys in Basic credentials and in a route's own header, and the challenge that asks for them.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::json;

use super::{assert_refused, in_front};
use crate::{
    clients::api_key,
    harness::{Folder, PASSWORD, Reply},
};

pub fn basic(credentials: &str) -> String {
    format!("Basic {}", BASE64_STANDARD.encode(credentials))
}

fn challenges(reply: &Reply) -> Vec<&str> {
    reply.headers.get_all("www-authenticate").iter().map(|line| line.to_str().unwrap()).collect()
}

#[tokio::test]
async fn a_key_passes_as_the_password_or_the_lone_user_name_and_no_backend_sees_it() {
    for settings in ["", "authKey: X-Token", "feathers: { enabled: true }"] {
        let routes = "routes: [{ upstream: BACKEND }, { path: /open, access: public, upstream: BACKEND }]";
        let (gateway, backend) = in_front(&format!("{settings}\n{routes}")).await;
        let header = if settings.starts_with("authKey") { "x-token" } else { "authorization" };
        let with = |call: crate::harness::Call, token: &str| call.header(header, format!("Bearer {token}"));
        let token = with(gateway.post("/token/session"), &gateway.login_token("ann").await).await.expect(200).text();
        let made = with(gateway.post("/auth/api-keys"), &token).json(json!({"password": PASSWORD, "name": "a"}));
        let key = made.await.expect(201).json()["key"].as_str().unwrap().to_owned();

        for form in ["bob:KEY", ":KEY", "KEY:", "KEY", "a:b:KEY", "jörn:KEY\n"] {
            let value = basic(&form.replace("KEY", &key));
            for value in [value.clone(), value.trim_end_matches('=').replacen("Basic", "bASIC ", 1)] {
                gateway.get("/").header("authorization", value).await.expect(200);
                assert_eq!(backend.last().header("x-user-id"), Some("u-ann"), "{settings} {form}");
                assert_eq!(backend.last().header("authorization"), None);
            }
        }
        for (credentials, reason) in [
            (format!("ann:{PASSWORD}"), "password is never accepted"),
            (format!("ann:{token}"), "hold no API key"),
            (format!("{key}:x"), "hold no API key"),
            (format!("ann:{key}x"), "API key"),
        ] {
            let call = gateway.get("/").header("authorization", basic(&credentials));
            assert_refused(&gateway, &backend, call, 401, reason).await;
        }
        for (credentials, is_passed_on) in [
            (format!("a:{key}"), false),
            (format!("{key}:x"), false),
            (format!("a:{token}"), false),
            ("a:b".into(), true),
        ] {
            gateway.get("/open").header("authorization", basic(&credentials)).await.expect(200);
            assert_eq!(backend.last().header("authorization").is_some(), is_passed_on);
        }
        assert!(!gateway.log().contains(&key));
    }
}

#[tokio::test]
async fn basic_credentials_get_the_csrf_check_and_a_bearer_token_does_not() {
    let (gateway, backend) =
        in_front("routes: [{ upstream: BACKEND, tokenFrom: { header: Proxy-Authorization } }]").await;
    let key = api_key(&gateway, "ann", &[]).await;
    for header in ["authorization", "proxy-authorization"] {
        let post = |value: String, site| gateway.post("/").header(header, value).header("sec-fetch-site", site);
        assert_refused(&gateway, &backend, post(basic(&format!("a:{key}")), "cross-site"), 403, "origin").await;
        post(basic(&format!("a:{key}")), "same-origin").await.expect(200);
        post(format!("Bearer {key}"), "cross-site").await.expect(200);
    }
}

#[tokio::test]
async fn a_401_offers_basic_where_the_route_says_so_and_never_to_a_browser() {
    let routes = "routes: [{ upstream: BACKEND }, { path: /git, basicChallenge: true, upstream: BACKEND }]";
    let (gateway, _backend) =
        in_front(&format!("trustedProxies: [127.0.0.1]\npages: {{ enabled: false }}\n{routes}")).await;
    let both = [r#"Basic realm="API key", charset="UTF-8""#, "Bearer"];
    assert_eq!(challenges(&gateway.get("/git").await.expect(401)), both);
    assert_eq!(challenges(&gateway.get("/git").header("authorization", basic("a:dkey_x")).await.expect(401)), both);
    let as_pip = gateway.get("/git").header("accept", "application/vnd.pypi.simple.v1+json, text/html; q=0.01");
    assert_eq!(challenges(&as_pip.await.expect(401)), both);
    assert_eq!(challenges(&gateway.get("/").await.expect(401)), ["Bearer"]);
    for (name, value) in [
        ("sec-fetch-mode", "cors"),
        ("accept", "text/html"),
        ("user-agent", "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0"),
    ] {
        assert_eq!(challenges(&gateway.get("/git").header(name, value).await.expect(401)), ["Bearer"], "{name}");
    }
    let by_nginx = gateway.get("/auth/verify/nginx").header("x-original-method", "GET");
    assert_eq!(
        challenges(&by_nginx.header("x-original-url", "http://a.test/git").await.expect(401)),
        [both.join(", ")]
    );
}

#[tokio::test]
async fn a_routes_own_header_is_removed_and_leaves_authorization_to_the_backend() {
    let (gateway, backend) = in_front(
        "routes:
  - { path: /a, upstream: BACKEND, tokenFrom: { header: X-Api-Key } }
  - { path: /b, upstream: BACKEND, tokenFrom: { header: Proxy-Authorization } }
  - { path: /open, upstream: BACKEND, access: optional }",
    )
    .await;
    let (key, token) = (api_key(&gateway, "ann", &[]).await, gateway.session_token("ann").await);
    for (path, header) in [("/a", "x-api-key"), ("/b", "proxy-authorization")] {
        for value in [key.clone(), format!("Bearer {key}"), token.clone(), basic(&format!("a:{key}"))] {
            gateway.get(path).header(header, value).bearer("the-backends").await.expect(200);
            let seen = backend.last();
            assert_eq!((seen.header("x-user-id"), seen.header(header)), (Some("u-ann"), None));
            assert_eq!(seen.header("authorization"), Some("Bearer the-backends"));
        }
        gateway.get(path).header(header, "other").bearer(&token).await.expect(200);
        assert_eq!((backend.last().header(header), backend.last().header("authorization")), (None, None));
        let twice = gateway.get(path).header(header, &key).header(header, &token);
        assert_refused(&gateway, &backend, twice, 400, "more than one header").await;
        assert_refused(&gateway, &backend, gateway.get(path).header(header, "dkey_x").bearer("b"), 401, "API key")
            .await;
    }
    // Another route does not look there, and does not hand the key to its backend either.
    gateway.get("/open").header("x-api-key", &key).await.expect(200);
    assert_eq!((backend.last().header("x-user-id"), backend.last().header("x-api-key")), (None, None));
    gateway.get("/open").header("x-api-key", "the-backends").await.expect(200);
    assert_eq!(backend.last().header("x-api-key"), Some("the-backends"));
}

#[tokio::test]
async fn a_header_that_has_another_use_cannot_carry_the_token() {
    for name in ["Host", "Cookie", "X_User_Id", "Content-Length", "X-Forwarded-For"] {
        let folder = Folder::with(&format!("routes: [{{ upstream: whoami, tokenFrom: {{ header: {name} }} }}]"));
        let refusal = folder.refusal_to_start().await;
        assert!(refusal.contains("tokenFrom.header") && refusal.contains("another use"), "{refusal}");
    }
}
