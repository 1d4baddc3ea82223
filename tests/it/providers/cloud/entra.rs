//! Signing in with Entra ID.

use serde_json::{Value, json};

use super::{
    mocks::{changed, openid::OpenIdSetup, profiles::ENTRA},
    recipe::Recipe,
};

const UID: &str = "entra:kT3-x_9Qw";

/// Entra ID never sends `email_verified`.
fn ann(changes: Value) -> Value {
    let claims = json!({
        "sub": "kT3-x_9Qw", "oid": "bbbbbbbb-1111-2222-3333-cccccccccccc", "name": "Ann", "roles": ["Wiki.Editor"],
        "email": "ann@example.com", "xms_edov": true,
    });
    changed(claims, changes)
}

fn by_domain(recipe: Recipe) -> Recipe {
    recipe.with_oidc("allow", json!({"domains": ["example.com"]}))
}

#[tokio::test]
async fn the_recipe_admits_those_with_an_app_role_and_no_one_else_in_the_tenant() {
    let entra = OpenIdSetup::start(ENTRA).await;
    let identity = entra.sign_in(ann(json!({}))).await.assert_admitted(UID, "editor").await;
    assert_eq!(identity.email.as_deref(), Some("ann@example.com"));

    let without_mailbox = ann(json!({"roles": ["Wiki.User"], "email": null, "xms_edov": null}));
    assert_eq!(entra.sign_in(without_mailbox).await.assert_admitted(UID, "").await.login, UID);

    let guest = ann(json!({"sub": "guest", "roles": null, "idp": "live.com"}));
    entra.sign_in(guest).await.assert_refused(403, &["entra:guest", "`roles`", "absent"]).await;
}

#[tokio::test]
async fn a_token_of_another_tenant_is_refused_though_the_same_key_signed_it() {
    let entra = OpenIdSetup::start(ENTRA).await;
    let other = "https://login.microsoftonline.com/99998888-0000-cccc-1111-dddd2222eeee/v2.0";
    entra.sign_in(ann(json!({"iss": other}))).await.assert_refused(400, &[other]).await;
}

#[tokio::test]
async fn an_issuer_without_the_tenant_id_signs_nobody_in_and_the_log_shows_the_right_one() {
    let by_name = json!("https://login.microsoftonline.com/example.com/v2.0");
    let entra = OpenIdSetup::start_with(ENTRA, |recipe| recipe.with_oidc("issuer", by_name)).await;
    entra.sign_in(ann(json!({}))).await.assert_refused(503, &[ENTRA.issuer]).await;
}

#[tokio::test]
async fn an_email_counts_only_with_xms_edov() {
    let entra = OpenIdSetup::start_with(ENTRA, by_domain).await;
    entra.sign_in(ann(json!({}))).await.assert_admitted(UID, "editor").await;
    entra.sign_in(ann(json!({"xms_edov": false}))).await.assert_refused(403, &[UID, "`xms_edov`"]).await;
    entra.sign_in(ann(json!({"xms_edov": null}))).await.assert_refused(403, &["`xms_edov`", "trustEmail"]).await;
}

#[tokio::test]
async fn trust_email_admits_an_unproven_address_but_grants_it_no_roles_and_yields_to_xms_edov() {
    let entra = OpenIdSetup::start_with(ENTRA, |recipe| {
        let user_roles = json!({"ann@example.com": ["owner"]});
        by_domain(recipe).with_oidc("trustEmail", json!(true)).with("/providers/0/userRoles", user_roles)
    })
    .await;
    let identity = entra.sign_in(ann(json!({"xms_edov": null}))).await.assert_admitted(UID, "editor").await;
    assert_eq!(identity.email.as_deref(), Some("ann@example.com"));
    entra.sign_in(ann(json!({}))).await.assert_admitted(UID, "editor,owner").await;
    entra.sign_in(ann(json!({"xms_edov": false}))).await.assert_refused(403, &["`xms_edov`"]).await;
}

#[tokio::test]
async fn the_log_names_a_group_overage_whether_it_costs_the_sign_in_or_only_the_roles() {
    const GROUP: &str = "dddddddd-3333-4444-5555-eeeeeeeeeeee";
    let by_group = |recipe: Recipe| {
        let recipe = recipe.with_oidc("claims", Value::Null).with_oidc("allow", json!({"groups": [GROUP]}));
        recipe.with("/providers/0/groupRoles", json!({GROUP: ["editor"]}))
    };
    let sources = json!({"src1": {"endpoint": "https://graph.invalid/getMemberObjects"}});
    let in_many_groups = ann(json!({"_claim_names": {"groups": "src1"}, "_claim_sources": sources}));

    let entra = OpenIdSetup::start_with(ENTRA, by_group).await;
    entra.sign_in(ann(json!({"groups": [GROUP]}))).await.assert_admitted(UID, "editor").await;
    entra.sign_in(in_many_groups.clone()).await.assert_refused(403, &[UID, "overage"]).await;

    let entra = OpenIdSetup::start_with(ENTRA, |recipe| by_domain(by_group(recipe))).await;
    entra.sign_in(in_many_groups).await.assert_admitted(UID, "").await;
    assert!(entra.site.gateway.logged("overage").await.to_string().contains(UID));
}

#[tokio::test]
async fn a_second_factor_counts_if_amr_or_the_settings_say_so() {
    for (is_enforced, amr, passes) in [
        (false, json!(null), false),
        (false, json!(["pwd"]), false),
        (false, json!(["pwd", "rsa", "ngcmfa", "mfa"]), true),
        (true, json!(null), true),
    ] {
        let entra = OpenIdSetup::start_with(ENTRA, |recipe| recipe.with_oidc("secondFactor", json!(is_enforced))).await;
        let identity = entra.sign_in(ann(json!({"amr": amr}))).await.assert_admitted(UID, "editor").await;
        assert_eq!(identity.passes_second_factor, passes, "secondFactor: {is_enforced}, amr: {amr}");
    }
}
