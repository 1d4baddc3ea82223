//! Signing in with Okta, Auth0, Keycloak, authentik, GitLab, AD FS and Zitadel.

use serde_json::{Value, json};

use super::mocks::{
    changed,
    openid::OpenIdSetup,
    profiles::{
        AD_FS, AUTH0, AUTHENTIK, AUTHENTIK_WITHOUT_SIGNING_KEY, GITLAB, KEYCLOAK, KEYCLOAK_WITHOUT_MAPPER, OKTA,
        OKTA_CUSTOM_SERVER, ZITADEL,
    },
};

/// Strangers get the same verified work address, which must not be enough under any of these recipes.
fn person(sub: &str, claims: Value) -> Value {
    changed(json!({"sub": sub, "name": "Ann", "email": "ann@example.com", "email_verified": true}), claims)
}

#[tokio::test]
async fn the_okta_recipe_admits_by_the_groups_that_only_userinfo_has() {
    let okta = OpenIdSetup::start(OKTA).await;
    let ann = person("00u1", json!({"groups": ["wiki-editors"], "amr": ["pwd", "mfa", "kba"]}));
    let identity = okta.sign_in(ann.clone()).await.assert_admitted("okta:00u1", "editor").await;
    assert_eq!((identity.email.as_deref(), identity.passes_second_factor), (Some("ann@example.com"), true));
    let stranger = person("00u2", json!({"groups": ["Everyone"]}));
    okta.sign_in(stranger).await.assert_refused(403, &["okta:00u2", "groups"]).await;

    let okta = OpenIdSetup::start_with(OKTA, |recipe| recipe.with_oidc("userinfo", json!(false))).await;
    okta.sign_in(ann).await.assert_refused(403, &["`groups`", "absent"]).await;
}

#[tokio::test]
async fn the_log_gives_the_providers_reason_for_refusing_a_scope() {
    let issuer = json!(OKTA_CUSTOM_SERVER.issuer);
    let okta = OpenIdSetup::start_with(OKTA_CUSTOM_SERVER, |recipe| recipe.with_oidc("issuer", issuer)).await;
    let reason = OKTA_CUSTOM_SERVER.unknown_scope_error.unwrap();
    okta.sign_in(person("00u1", json!({}))).await.assert_refused(403, &["invalid_scope", reason]).await;
}

#[tokio::test]
async fn the_auth0_recipe_admits_by_role_and_refuses_someone_who_signed_up() {
    let auth0 = OpenIdSetup::start(AUTH0).await;
    let with_roles = |sub, roles: &[&str]| person(sub, json!({"https://example.com/roles": roles}));
    auth0.sign_in(with_roles("auth0|1", &["wiki-editor"])).await.assert_admitted("auth0:auth0|1", "editor").await;
    let stranger = with_roles("google-oauth2|2", &[]);
    auth0.sign_in(stranger).await.assert_refused(403, &["auth0:google-oauth2|2", "groups"]).await;
}

#[tokio::test]
async fn an_issuer_without_its_trailing_slash_is_named_by_the_log_and_by_check() {
    for profile in [AUTH0, AUTHENTIK] {
        let issuer = profile.issuer;
        let without_slash = json!(issuer.trim_end_matches('/'));
        let setup = OpenIdSetup::start_with(profile, |recipe| recipe.with_oidc("issuer", without_slash)).await;
        setup.sign_in(person("1", json!({}))).await.assert_refused(503, &[issuer]).await;
        let (has_passed, output) = setup.site.check_connections().await;
        assert!(!has_passed && output.contains(issuer), "{output}");
    }
}

fn with_realm_roles(sub: &str, role: &str) -> Value {
    person(sub, json!({"realm_access": {"roles": ["default-roles-staff", "offline_access", role]}}))
}

#[tokio::test]
async fn the_keycloak_recipe_admits_by_realm_role() {
    let keycloak = OpenIdSetup::start(KEYCLOAK).await;
    keycloak.sign_in(with_realm_roles("1", "wiki-editor")).await.assert_admitted("keycloak:1", "editor").await;
    keycloak.sign_in(with_realm_roles("2", "wiki-user")).await.assert_admitted("keycloak:2", "").await;
    keycloak.sign_in(with_realm_roles("3", "admin")).await.assert_refused(403, &["keycloak:3", "groups"]).await;
    let (has_passed, output) = keycloak.site.check_connections().await;
    assert!(has_passed, "{output}");
}

#[tokio::test]
async fn without_keycloaks_mapper_the_log_says_that_the_claim_is_absent() {
    let ann = with_realm_roles("1", "wiki-editor");
    let keycloak = OpenIdSetup::start(KEYCLOAK_WITHOUT_MAPPER).await;
    keycloak.sign_in(ann.clone()).await.assert_refused(403, &["`realm_access.roles`", "absent"]).await;

    let allow = json!({"domains": ["example.com"]});
    let keycloak = OpenIdSetup::start_with(KEYCLOAK_WITHOUT_MAPPER, |recipe| recipe.with_oidc("allow", allow)).await;
    keycloak.sign_in(ann).await.assert_admitted("keycloak:1", "").await;
    assert!(keycloak.site.gateway.logged("absent").await.to_string().contains("realm_access.roles"));
}

#[tokio::test]
async fn the_authentik_recipe_admits_by_group_whatever_it_says_of_the_email() {
    let authentik = OpenIdSetup::start(AUTHENTIK).await;
    let ann = person("a1", json!({"groups": ["wiki-editors"], "email_verified": false}));
    assert_eq!(authentik.sign_in(ann).await.assert_admitted("authentik:a1", "editor").await.email, None);
    let enrolled = person("e2", json!({"groups": []}));
    authentik.sign_in(enrolled).await.assert_refused(403, &["authentik:e2", "groups"]).await;
}

#[tokio::test]
async fn authentik_without_a_signing_key_signs_nobody_in_and_the_log_says_why() {
    let authentik = OpenIdSetup::start(AUTHENTIK_WITHOUT_SIGNING_KEY).await;
    authentik.sign_in(person("a1", json!({"groups": ["wiki-users"]}))).await.assert_refused(503, &["has no key"]).await;
}

#[tokio::test]
async fn the_gitlab_recipe_counts_direct_members_only_and_no_namesake_elsewhere() {
    let gitlab = OpenIdSetup::start(GITLAB).await;
    let only_in = |sub, group: &str| person(sub, json!({"groups": [group], "groups_direct": [group]}));
    gitlab.sign_in(only_in("1", "example-corp/editors")).await.assert_admitted("gitlab:1", "editor").await;
    let inherited = json!({"groups": ["example-corp", "example-corp/editors"]});
    gitlab.sign_in(changed(only_in("2", "example-corp"), inherited)).await.assert_admitted("gitlab:2", "").await;
    for group in ["other/example-corp", "example-corp-fans", "example-corp/contractors"] {
        gitlab.sign_in(only_in("3", group)).await.assert_refused(403, &["gitlab:3", "groups"]).await;
    }
}

/// AD FS writes a single group as text, and several as a list.
fn domain_user(groups: Value) -> Value {
    json!({"sub": "q8/Zk+1w=", "upn": "ann@corp.example.com", "unique_name": "CORP\\ann", "groups": groups})
}

#[tokio::test]
async fn the_ad_fs_recipe_admits_by_the_groups_in_the_id_token() {
    let (adfs, uid) = (OpenIdSetup::start(AD_FS).await, "adfs:q8/Zk+1w=");
    let ann = domain_user(json!(["Domain Users", "wiki-editors"]));
    assert_eq!(adfs.sign_in(ann).await.assert_admitted(uid, "editor").await.login, "ann@corp.example.com");
    adfs.sign_in(domain_user(json!("wiki-users"))).await.assert_admitted(uid, "").await;
    adfs.sign_in(domain_user(json!("Domain Users"))).await.assert_refused(403, &[uid, "groups"]).await;
}

#[tokio::test]
async fn when_userinfo_answers_401_the_log_names_the_setting_that_skips_it() {
    let adfs = OpenIdSetup::start_with(AD_FS, |recipe| recipe.with_oidc("userinfo", Value::Null)).await;
    adfs.sign_in(domain_user(json!("wiki-users"))).await.assert_refused(503, &["401", "`userinfo: false`"]).await;
}

#[tokio::test]
async fn the_zitadel_recipe_takes_the_keys_of_an_object_as_groups() {
    let zitadel = OpenIdSetup::start(ZITADEL).await;
    let with_role = |sub, role: &str| {
        person(sub, json!({"urn:zitadel:iam:org:project:roles": {role: {"2847392": "example.zitadel.cloud"}}}))
    };
    zitadel.sign_in(with_role("1", "wiki-editor")).await.assert_admitted("zitadel:1", "editor").await;
    zitadel.sign_in(with_role("2", "shop-user")).await.assert_refused(403, &["zitadel:2", "groups"]).await;
}
