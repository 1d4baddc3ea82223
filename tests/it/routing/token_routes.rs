//! Moving the token routes, or turning them off, for a backend that has such paths itself.

use super::in_front;
use crate::harness::{Folder, PASSWORD};

const ROUTES: &str = "routes: [{ upstream: BACKEND, access: public }]";
const PATHS: [&str; 5] = ["/token", "/token/login", "/token/session", "/tokens", "/.well-known/jwks.json"];

#[tokio::test]
async fn moved_or_off_the_paths_are_the_backends() {
    for token in ["prefix: /gateway/", "enabled: false"] {
        let (gateway, backend) = in_front(&format!("token: {{ {token} }}\n{ROUTES}")).await;
        for path in PATHS {
            gateway.post(path).await.expect(200);
            assert_eq!(backend.last().target, path);
        }
        let document = gateway.folder.run(&["schema", "openapi"]).await.ok();
        assert!(!document.contains(r#""/token/login""#));
        assert_eq!(document.contains(r#""/gateway/token/login""#), token.starts_with("prefix"));
    }
}

#[tokio::test]
async fn the_moved_routes_work() {
    let (gateway, backend) = in_front(&format!("token: {{ prefix: /gateway }}\n{ROUTES}")).await;
    let login =
        gateway.post("/gateway/token/login").form(&[("login", "ann"), ("password", PASSWORD)]).await.expect(200);
    let token = gateway.post("/gateway/token/session").bearer(&login.text()).await.expect(200).text();
    assert_eq!(gateway.get("/gateway/token").bearer(&token).await.expect(200).json()["uid"], "u-ann");
    assert!(gateway.get("/gateway/.well-known/jwks.json").await.expect(200).json()["keys"][0].is_object());
    assert_eq!(backend.count(), 0);
}

#[tokio::test]
async fn a_method_that_the_gateway_does_not_serve_there_is_logged_with_the_settings() {
    let (gateway, _backend) = in_front(ROUTES).await;
    gateway.post("/token").await.expect(400);
    let line = gateway.logged("token.prefix").await;
    assert!(line["path"] == "/token" && line["reason"].as_str().unwrap().contains("token.enabled"), "{line}");
}

#[tokio::test]
async fn a_bad_prefix_is_refused_and_assertions_without_a_jwks_draw_a_warning() {
    for prefix in ["gateway", "/a b", "/a/../b", "/auth/verify/envoy"] {
        let refusal = Folder::with(&format!("token: {{ prefix: '{prefix}' }}")).refusal_to_start().await;
        assert!(refusal.contains("token.prefix"), "{refusal}");
    }
    let (gateway, _backend) =
        in_front("token: { enabled: false }\nroutes: [{ name: a, upstream: BACKEND, assertion: true }]").await;
    assert!(gateway.logged("there is no JWKS").await.to_string().contains("token.enabled"));
}
