//! Settings for signing in with OpenID Connect.

use std::{collections::BTreeMap, path::PathBuf};

use super::macros::section;
use crate::config::Secret;

section! {
    /// Sign-in with OpenID Connect.
    Oidc {
        /// The provider's issuer URL, exactly as its tokens give it.
        issuer: String,
        /// The URL of the discovery document, if it is not below `issuer` or the gateway reaches it by another name.
        discovery_url: Option<String>,
        client_id: String,
        client_secret: Option<Secret>,
        /// A file that holds the secret.
        client_secret_file: Option<PathBuf>,
        /// What the sign-in page calls the provider. By default, its name.
        label: Option<String>,
        /// `openid` is always added.
        scopes: Vec<String> = vec!["email".into(), "profile".into()],
        /// Also read the claims of the provider's UserInfo endpoint.
        userinfo: bool = true,
        /// Count `email` as verified though the provider does not say so, unless `xms_edov` is false.
        trust_email: bool,
        /// Further parameters of the authorization request, such as `prompt` or `acr_values`.
        auth_params: BTreeMap<String, String>,
        /// The provider demands a second factor for this client, and does not report it in `amr`.
        second_factor: bool,
        /// Signing out on the pages also signs the user out at the provider.
        sign_out: bool,
        claims: ClaimNames,
        allow: Admission,
    }
}

section! {
    /// Who may sign in. There must be a rule. Any one of them is enough, but `claims` must always match.
    Admission {
        everyone: bool,
        /// Users whose verified email is at one of these domains. Subdomains do not count.
        domains: Vec<String>,
        /// Users with one of these verified emails.
        emails: Vec<String>,
        groups: Vec<String>,
        /// From a claim to the values that admit. Every claim that is named must match.
        claims: BTreeMap<String, Vec<String>>,
    }
}

section! {
    /// Which claims describe the user. A dot reaches into an object: `realm_access.roles`.
    ClaimNames {
        /// By default the login is the verified email, or else the uid. Name only a claim that users cannot choose.
        login: Option<String>,
        display_name: String = "name".into(),
        groups: String = "groups".into(),
    }
}
