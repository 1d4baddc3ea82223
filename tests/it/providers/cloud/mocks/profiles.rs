//! How each OpenID provider differs from the others. Each profile's comment names the documents that it follows.

use serde_json::{Value, json};

use super::{changed, signer};

pub struct Profile {
    /// The heading of its recipe.
    pub recipe: &'static str,
    pub issuer: &'static str,
    pub scopes: &'static [&'static str],
    /// The `error_description` for any other scope. Without one, the provider ignores such a scope.
    pub unknown_scope_error: Option<&'static str>,
    /// Claims beyond the standard ones, each with the scope that releases it.
    pub claim_scopes: &'static [(&'static str, &'static str)],
    pub not_in_id_token: &'static [&'static str],
    pub not_in_userinfo: &'static [&'static str],
    pub second_audience: Option<&'static str>,
    /// RFC 9207.
    pub names_issuer_in_callback: bool,
    pub key_set: fn() -> Value,
    pub sign: fn(Value) -> String,
}

const PLAIN: Profile = Profile {
    recipe: "",
    issuer: "",
    scopes: &["openid", "email", "profile"],
    unknown_scope_error: Some("The scope is not known."),
    claim_scopes: &[],
    not_in_id_token: &[],
    not_in_userinfo: &[],
    second_audience: None,
    names_issuer_in_callback: false,
    key_set: || json!({"keys": [signer::public_key()]}),
    sign: signer::sign,
};

/// Google's guide "OpenID Connect", and `TokenPayload` in the reference of its auth library.
pub const GOOGLE: Profile = Profile { recipe: "Google", issuer: "https://accounts.google.com", ..PLAIN };

/// Microsoft's "ID token claims reference", "Optional claims reference" and "UserInfo endpoint".
pub const ENTRA: Profile = Profile {
    recipe: "Entra ID",
    issuer: "https://login.microsoftonline.com/aaaabbbb-0000-cccc-1111-dddd2222eeee/v2.0",
    claim_scopes: &[("oid", "profile"), ("xms_edov", "email")],
    not_in_userinfo: &["oid", "tid", "roles", "groups", "xms_edov", "amr", "_claim_names", "_claim_sources"],
    key_set: || json!({"keys": [changed(signer::public_key(), json!({"alg": null, "x5t": "mock"}))]}),
    ..PLAIN
};

/// Okta's guide "Customize tokens returned from Okta with a Groups claim", and its support article on thin ID tokens.
pub const OKTA: Profile = Profile {
    recipe: "Okta",
    issuer: "https://example.okta.com",
    scopes: &["openid", "email", "profile", "groups"],
    claim_scopes: &[("groups", "groups")],
    not_in_id_token: &["groups", "email_verified"],
    not_in_userinfo: &["amr"],
    ..PLAIN
};

/// Okta's support article on this error.
pub const OKTA_CUSTOM_SERVER: Profile = Profile {
    issuer: "https://example.okta.com/oauth2/default",
    scopes: PLAIN.scopes,
    unknown_scope_error: Some("One or more scopes are not configured for the authorization server resource."),
    ..OKTA
};

/// Auth0's "Sample Use Cases: Scopes and Claims", and the discovery document in its support article on logout.
pub const AUTH0: Profile =
    Profile { recipe: "Auth0", issuer: "https://example.eu.auth0.com/", unknown_scope_error: None, ..PLAIN };

/// The report "Missing roles in ID token/userinfo" in Keycloak's tracker. The recipe's mapper has been added.
pub const KEYCLOAK: Profile = Profile {
    recipe: "Keycloak",
    issuer: "https://id.example.com/realms/staff",
    not_in_userinfo: &["realm_access"],
    names_issuer_in_callback: true,
    key_set: || {
        let for_encryption = changed(signer::public_key(), json!({"kid": "other", "use": "enc", "alg": "RSA-OAEP"}));
        json!({"keys": [for_encryption, signer::public_key()]})
    },
    ..PLAIN
};

pub const KEYCLOAK_WITHOUT_MAPPER: Profile = Profile { not_in_id_token: &["realm_access"], ..KEYCLOAK };

/// authentik's page "OAuth 2.0 provider", and the default scope mappings in its source.
pub const AUTHENTIK: Profile = Profile {
    recipe: "authentik",
    issuer: "https://id.example.com/application/o/wiki/",
    unknown_scope_error: None,
    claim_scopes: &[("groups", "profile")],
    ..PLAIN
};

pub const AUTHENTIK_WITHOUT_SIGNING_KEY: Profile =
    Profile { key_set: || json!({}), sign: signer::sign_with_client_secret, ..AUTHENTIK };

/// GitLab's page "GitLab as OpenID Connect identity provider", and the claims that its source configures.
pub const GITLAB: Profile = Profile {
    recipe: "GitLab",
    issuer: "https://gitlab.com",
    not_in_id_token: &["groups"],
    not_in_userinfo: &["groups_direct"],
    ..PLAIN
};

/// Microsoft's "AD FS OpenID Connect/OAuth concepts", and its users' reports of the error MSIS9921.
pub const AD_FS: Profile = Profile {
    recipe: "AD FS",
    issuer: "https://fs.example.com/adfs",
    scopes: &["openid", "allatclaims"],
    claim_scopes: &[("groups", "allatclaims")],
    not_in_userinfo: &["groups", "upn", "unique_name"],
    ..PLAIN
};

/// Zitadel's page "Claims". The second audience is the project.
pub const ZITADEL: Profile = Profile {
    recipe: "Zitadel",
    issuer: "https://example.zitadel.cloud",
    not_in_id_token: &["name", "email", "email_verified", "urn:zitadel:iam:org:project:roles"],
    second_audience: Some("284739201837400001"),
    ..PLAIN
};
