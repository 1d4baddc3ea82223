//! Programs that call with a token from GitHub Actions, Kubernetes or Google.
//!
//! The tokens follow GitHub's "OpenID Connect reference", a projected token as Kubernetes issues it, and `TokenPayload`
//! in Google's auth library. The cluster's key endpoint follows `pkg/routes/openidmetadata.go` in Kubernetes.

use serde_json::{Value, json};

use super::{
    mocks::{changed, header, respond, signer},
    recipe::Recipe,
    site::Site,
};
use crate::providers::{authority::Authority, service::Service};

const AUDIENCE: &str = "https://wiki.example.com";
const MAIN: &str = "repo:example-corp/wiki:ref:refs/heads/main";
const PUBLISHER: &str = "system:serviceaccount:docs:publisher";

fn key_set() -> String {
    json!({"keys": [signer::public_key()]}).to_string()
}

/// Runs a recipe whose issuer, `name`, publishes its keys to everyone.
async fn with_public_keys(recipe: Recipe, name: &str) -> (Site, Service) {
    let keys = Service::start(None, |_| Some((200, key_set()))).await;
    (Site::start(recipe.with(&format!("/issuers/{name}/jwksUrl"), json!(keys.url))).await, keys)
}

/// Actions writes its ids as text.
fn workflow_token(changes: Value) -> String {
    let claims = json!({
        "iss": "https://token.actions.githubusercontent.com", "aud": AUDIENCE, "sub": MAIN,
        "repository": "example-corp/wiki", "repository_id": "456789", "repository_owner_id": "123456",
        "ref": "refs/heads/main", "event_name": "push",
    });
    signer::sign(changed(claims, changes))
}

fn pod_token(namespace: &str, account: &str, changes: Value) -> String {
    let claims = json!({
        "iss": "https://kubernetes.default.svc.cluster.local", "aud": [AUDIENCE],
        "sub": format!("system:serviceaccount:{namespace}:{account}"),
        "kubernetes.io": {"namespace": namespace, "serviceaccount": {"name": account}, "pod": {"name": "job-1"}},
    });
    signer::sign(changed(claims, changes))
}

#[tokio::test]
async fn the_actions_recipe_admits_the_branch_under_every_form_of_subject() {
    let (site, _keys) = with_public_keys(Recipe::under("GitHub Actions"), "ci").await;
    let immutable = "repo:example-corp@123456/wiki@456789:ref:refs/heads/main";
    for sub in [MAIN, immutable, "repo:example-corp/wiki:environment:production"] {
        let token = workflow_token(json!({"sub": sub}));
        site.call_with(&token).await.assert_admitted(&format!("ci:{sub}"), "publisher").await;
    }
}

#[tokio::test]
async fn the_actions_recipe_refuses_a_reused_name_another_branch_and_a_pull_request() {
    let (site, _keys) = with_public_keys(Recipe::under("GitHub Actions"), "ci").await;
    for (changes, status, cause) in [
        (json!({"repository_id": "999", "repository_owner_id": "998"}), 403, "repository_id"),
        (json!({"repository_id": null}), 403, "repository_id"),
        (json!({"ref": "refs/heads/main-2"}), 403, "refs/heads/main-2"),
        (json!({"event_name": "pull_request_target"}), 403, "event_name"),
        (json!({"aud": "https://github.com/example-corp"}), 401, "aud"),
    ] {
        site.call_with(&workflow_token(changes)).await.assert_refused(status, &[cause]).await;
    }
}

#[tokio::test]
async fn an_owner_id_without_quotes_admits_all_of_that_owners_repositories() {
    let allow = json!({"claims": {"repository_owner_id": [123456]}});
    let (site, _keys) = with_public_keys(Recipe::under("GitHub Actions").with("/issuers/ci/allow", allow), "ci").await;
    let sibling = workflow_token(json!({"repository_id": "456790"}));
    site.call_with(&sibling).await.assert_admitted(&format!("ci:{MAIN}"), "publisher").await;
    let stranger = workflow_token(json!({"repository_owner_id": "1234567"}));
    site.call_with(&stranger).await.assert_refused(403, &["repository_owner_id"]).await;
}

#[tokio::test]
async fn an_issuer_that_serves_strangers_draws_a_warning_without_allow() {
    for (heading, name) in [("GitHub Actions", "ci"), ("Google service accounts", "gcp")] {
        let recipe = Recipe::under(heading).with(&format!("/issuers/{name}/allow"), Value::Null);
        let (site, _keys) = with_public_keys(recipe, name).await;
        let warning = site.gateway.logged(&format!("issuers.{name}")).await;
        assert!(warning["level"] == "WARN" && warning.to_string().contains("allow"), "{warning}");
    }
}

#[tokio::test]
async fn the_google_recipe_admits_one_service_account_under_both_spellings_of_the_issuer() {
    let (site, _keys) = with_public_keys(Recipe::under("Google service accounts"), "gcp").await;
    let token = |iss: &str, sub: &str| signer::sign(json!({"iss": iss, "aud": AUDIENCE, "sub": sub, "azp": sub}));
    let (ours, theirs) = ("112233445566778899001", "112233445566778899002");
    for iss in ["https://accounts.google.com", "accounts.google.com"] {
        site.call_with(&token(iss, ours)).await.assert_admitted(&format!("gcp:{ours}"), "publisher").await;
        site.call_with(&token(iss, theirs)).await.assert_refused(403, &[theirs, "subjects"]).await;
    }
}

#[tokio::test]
async fn the_kubernetes_recipe_admits_one_service_account_with_the_saved_keys() {
    let site = Site::start(Recipe::under("Kubernetes")).await;
    let token = pod_token("docs", "publisher", json!({}));
    site.call_with(&token).await.assert_admitted(&format!("cluster:{PUBLISHER}"), "publisher").await;
    for (namespace, account) in [("docs", "default"), ("other", "publisher"), ("docs", "publisher-2")] {
        site.call_with(&pod_token(namespace, account, json!({})))
            .await
            .assert_refused(403, &[account, "subjects"])
            .await;
    }
    let for_api_server = json!({"aud": ["https://kubernetes.default.svc.cluster.local"]});
    site.call_with(&pod_token("docs", "publisher", for_api_server)).await.assert_refused(401, &["aud"]).await;
}

#[tokio::test]
async fn a_token_whose_issuer_differs_by_a_slash_is_refused_for_that_reason() {
    let site = Site::start(Recipe::under("Kubernetes")).await;
    let iss = "https://kubernetes.default.svc.cluster.local/";
    site.call_with(&pod_token("docs", "publisher", json!({"iss": iss}))).await.assert_refused(401, &[iss]).await;
}

#[tokio::test]
async fn a_whole_namespace_is_admitted_by_a_wildcard_or_by_its_claim() {
    for allow in [
        json!({"subjects": ["system:serviceaccount:docs:*"]}),
        json!({"claims": {"kubernetes.io.namespace": ["docs"]}}),
    ] {
        let site = Site::start(Recipe::under("Kubernetes").with("/issuers/cluster/allow", allow)).await;
        let uid = "cluster:system:serviceaccount:docs:indexer";
        site.call_with(&pod_token("docs", "indexer", json!({}))).await.assert_admitted(uid, "publisher").await;
        site.call_with(&pod_token("docs-2", "indexer", json!({}))).await.assert_refused(403, &["docs-2"]).await;
    }
}

/// A gateway that fetches its keys from an API server, which serves them as one media type only.
async fn inside_cluster(authority: &Authority, allows_anonymous: bool) -> (Site, Service) {
    const KEY_SET: &str = "application/jwk-set+json";
    let api_server = Service::responding(Some(authority), move |request| {
        let accept = header(request, "accept");
        Some(match (allows_anonymous, accept.contains(KEY_SET) || accept.contains("*/*")) {
            (false, _) => respond(403, "application/json", json!({"kind": "Status", "reason": "Forbidden"})),
            (true, false) => respond(406, "text/plain", "406: Not Acceptable"),
            (true, true) => respond(200, KEY_SET, key_set()),
        })
    })
    .await;
    let recipe = Recipe::under("Kubernetes")
        .with("/issuers/cluster/jwksFile", Value::Null)
        .with("/issuers/cluster/jwksUrl", json!(format!("{}/openid/v1/jwks", api_server.url)))
        .with("/issuers/cluster/ca", json!(authority.file("ca")));
    (Site::start(recipe).await, api_server)
}

#[tokio::test]
async fn keys_come_from_the_api_server_only_if_it_serves_anonymous_requests() {
    let (authority, token) = (Authority::new(), pod_token("docs", "publisher", json!({})));
    let (site, _api_server) = inside_cluster(&authority, true).await;
    site.call_with(&token).await.assert_admitted(&format!("cluster:{PUBLISHER}"), "publisher").await;
    let (site, _api_server) = inside_cluster(&authority, false).await;
    site.call_with(&token).await.assert_refused(503, &["403"]).await;
}
