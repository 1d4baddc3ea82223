//! Settings for external providers of users: what they share, the HTTP hook and OpenID Connect.

use std::{collections::BTreeMap, path::PathBuf};

use super::{Ldap, macros::section};
use crate::config::{Secret, Span};

section! {
    /// An external provider of users. It has exactly one of `hook`, `ldap` and `oidc`.
    ExternalProvider {
        /// Its users' uids begin with this name and a colon, so renaming it makes them new users.
        name: String,
        hook: Option<Hook>,
        ldap: Option<Ldap>,
        oidc: Option<Oidc>,
        /// From a group of the provider to the roles that it grants. No other group grants any.
        group_roles: BTreeMap<String, Vec<String>>,
        /// Roles for all its users.
        default_roles: Vec<String>,
        /// The age at which sessions from a hook or OpenID Connect end, since their users cannot be looked up again.
        max_session_age: Span = Span::from_secs(12 * 3600),
        /// How long the provider may take to answer.
        timeout: Span = Span::from_secs(5),
        /// A PEM file of the authorities to trust, instead of the system's.
        ca: Option<PathBuf>,
        /// Allow a connection without TLS to another host than this one.
        allow_plaintext: bool,
    }
}

section! {
    /// A service of yours that checks a login and a password.
    Hook {
        url: String,
        /// Sent as a bearer token, so that the service knows who asks.
        secret: Option<Secret>,
        /// A file that holds the secret.
        secret_file: Option<PathBuf>,
    }
}

section! {
    /// Sign-in with OpenID Connect.
    Oidc {
        /// The provider's issuer URL, exactly as its tokens give it.
        issuer: String,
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
        claims: ClaimNames,
        allow: Admission,
    }
}

section! {
    /// Who may sign in. Meeting any one rule is enough, and there must be at least one rule.
    Admission {
        everyone: bool,
        /// Users whose verified email is at one of these domains. Subdomains do not count.
        domains: Vec<String>,
        /// Users with one of these verified emails.
        emails: Vec<String>,
        groups: Vec<String>,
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

/// The released name of [`ExternalProvider`].
pub use ExternalProvider as OutsideProvider;
