//! Settings for external providers of users: an HTTP hook, LDAP and OpenID Connect.

use std::{collections::BTreeMap, path::PathBuf};

use super::macros::section;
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
    Ldap {
        /// `ldaps://host`, or `ldap://host` for StartTLS.
        url: String,
        /// Turn this off for an `ldap://` server that has no TLS.
        start_tls: bool = true,
        /// The account that searches. Without one, searches are anonymous.
        bind_dn: Option<String>,
        bind_password: Option<Secret>,
        /// A file that holds the password.
        bind_password_file: Option<PathBuf>,
        /// Users are searched below this entry.
        base_dn: String,
        /// Finds the one user for `{login}`. It is applied again at each renewal.
        filter: String = "(uid={login})".into(),
        attributes: LdapAttributes,
        /// For a directory that does not list a user's groups in their entry.
        group_search: Option<LdapGroupSearch>,
    }
}

section! {
    LdapAttributes {
        /// An attribute that never changes and is never used again: `objectGUID` in Active Directory.
        uid: String = "entryUUID".into(),
        login: String = "uid".into(),
        display_name: String = "cn".into(),
        /// Make it `""` if users can change their own address.
        email: String = "mail".into(),
        groups: String = "memberOf".into(),
    }
}

section! {
    LdapGroupSearch {
        base_dn: String,
        /// Finds the groups of the user `{dn}` or `{login}`.
        filter: String = "(member={dn})".into(),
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
