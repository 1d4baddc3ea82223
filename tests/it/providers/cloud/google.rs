//! Signing in with Google.

use serde_json::{Value, json};

use super::mocks::{changed, openid::OpenIdSetup, profiles::GOOGLE};

/// A private account has no `hd`.
fn account(email: &str, hd: Option<&str>) -> Value {
    changed(json!({"sub": "1001", "name": "Ann", "email": email, "email_verified": true}), json!({"hd": hd}))
}

#[tokio::test]
async fn the_recipe_admits_the_workspace_and_grants_roles_by_email() {
    let google = OpenIdSetup::start(GOOGLE).await;
    let ann = account("ann@example.com", Some("example.com"));
    let identity = google.sign_in(ann.clone()).await.assert_admitted("google:1001", "editor").await;
    assert_eq!((identity.login.as_str(), identity.display_name.as_str()), ("ann@example.com", "Ann"));

    let bob = changed(ann, json!({"sub": "1002", "email": "bob@example.com", "iss": "accounts.google.com"}));
    google.sign_in(bob).await.assert_admitted("google:1002", "").await;
}

#[tokio::test]
async fn a_work_address_outside_the_workspace_is_refused() {
    let google = OpenIdSetup::start(GOOGLE).await;
    for hd in [None, Some("other.example")] {
        google.sign_in(account("ann@example.com", hd)).await.assert_refused(403, &["google:1001", "`hd`"]).await;
    }
    let stranger = account("eve@other.example", Some("other.example"));
    google.sign_in(stranger).await.assert_refused(403, &["google:1001", "other.example"]).await;
}

#[tokio::test]
async fn a_secondary_domain_passes_if_the_primary_one_is_listed_too() {
    let allow = json!({"domains": ["example.com", "example.org"]});
    let google = OpenIdSetup::start_with(GOOGLE, |recipe| recipe.with_oidc("allow", allow)).await;
    google.sign_in(account("bob@example.org", Some("example.com"))).await.assert_admitted("google:1001", "").await;
}

#[tokio::test]
async fn gmail_and_listed_addresses_need_no_workspace() {
    let allow = json!({"domains": ["gmail.com"], "emails": ["guest@other.example"]});
    let google = OpenIdSetup::start_with(GOOGLE, |recipe| recipe.with_oidc("allow", allow)).await;
    for email in ["someone@gmail.com", "guest@other.example"] {
        google.sign_in(account(email, None)).await.assert_admitted("google:1001", "").await;
    }
    let unverified = changed(account("guest@other.example", None), json!({"email_verified": false}));
    google.sign_in(unverified).await.assert_refused(403, &["`email_verified`"]).await;
}
