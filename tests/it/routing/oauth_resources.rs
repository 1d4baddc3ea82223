//! OAuth protected resource metadata (RFC 9728), and the challenge that names it.

use serde_json::json;

use super::in_front;
use crate::harness::Folder;

const WELL_KNOWN: &str = "/.well-known/oauth-protected-resource";
const SETTINGS: &str = "
publicUrl: https://public.test
issuers:
  idp: { issuer: 'https://idp.test', audience: mcp, jwksUrl: 'https://127.0.0.1:1/keys' }
routes:
  - { upstream: BACKEND, access: public }
  - { path: /mcp, methods: [POST], upstream: BACKEND, issuers: [idp], oauthResource: true }
  - { host: root.test, upstream: whoami, issuers: [idp], oauthResource: true }
";

#[tokio::test]
async fn a_401_leads_to_the_routes_metadata() {
    let (gateway, backend) = in_front(SETTINGS).await;
    for (host, base, path) in [
        ("app.test:80", "http://app.test", "/mcp"),
        ("public.test", "https://public.test", "/mcp"),
        ("root.test:8", "http://root.test:8", ""),
    ] {
        let refused = gateway.post(&format!("{path}/x")).header("host", host).bearer("x").await.expect(401);
        let expected = format!(r#"Bearer resource_metadata="{base}{WELL_KNOWN}{path}""#);
        assert_eq!(refused.header("www-authenticate"), Some(&*expected));
        let metadata = gateway.get(&format!("{WELL_KNOWN}{path}")).header("host", host).await.expect(200);
        assert_eq!(metadata.header("access-control-allow-origin"), Some("*"));
        let metadata = metadata.json();
        assert_eq!(metadata["resource"], format!("{base}{path}"));
        assert_eq!(metadata["authorization_servers"], json!(["https://idp.test"]));
    }
    gateway.call("OPTIONS", &format!("{WELL_KNOWN}/mcp")).await.expect(204);
    gateway.post(&format!("{WELL_KNOWN}/mcp")).await.expect(405);
    assert_eq!(backend.count(), 0);
    let explained = gateway.folder.run(&["explain", "GET", &format!("{WELL_KNOWN}/mcp")]).await;
    assert!(explained.stdout.contains("one of the gateway's own"), "{explained:?}");
}

#[tokio::test]
async fn the_metadata_of_other_paths_is_the_backends() {
    let (gateway, backend) = in_front(SETTINGS).await;
    for path in ["", "/other", "/mcp/x", "s"] {
        gateway.get(&format!("{WELL_KNOWN}{path}")).await.expect(200);
        assert_eq!(backend.last().target, format!("{WELL_KNOWN}{path}"));
    }
}

#[tokio::test]
async fn a_resource_without_issuers_is_refused() {
    let refusal = Folder::with("routes: [{ upstream: whoami, oauthResource: true }]").refusal_to_start().await;
    assert!(refusal.contains("oauthResource") && refusal.contains("needs `issuers`"), "{refusal}");
}
