//! Settings for external providers of users: what they share, and the HTTP hook.

use std::{collections::BTreeMap, path::PathBuf};

use super::{GitHub, Ldap, Oidc, macros::section};
use crate::config::{Secret, Span};

section! {
    /// An external provider of users. It has exactly one of `hook`, `ldap`, `oidc` and `github`.
    ExternalProvider {
        /// Its users' uids begin with this name and a colon, so renaming it makes them new users.
        name: String,
        hook: Option<Hook>,
        ldap: Option<Ldap>,
        oidc: Option<Oidc>,
        github: Option<GitHub>,
        /// From a group of the provider to the roles that it grants. No other group grants any.
        group_roles: BTreeMap<String, Vec<String>>,
        /// From a verified email, or a uid such as `work:42`, to the roles that this one user gets.
        user_roles: BTreeMap<String, Vec<String>>,
        /// Roles for all its users.
        default_roles: Vec<String>,
        api_keys: ProviderApiKeys,
        /// The age at which its sessions end. The default does not apply to LDAP, whose users can be looked up again.
        max_session_age: Span = Span::from_secs(12 * 3600),
        /// How long the provider may take to answer.
        timeout: Span = Span::from_secs(5),
        /// A PEM file of the authorities to trust, instead of the system's.
        ca: Option<PathBuf>,
        /// Allow a connection without TLS to another host than this one.
        allow_plaintext: bool,
    }
}

impl ExternalProvider {
    /// Whether people sign in on the provider's own pages, and have no password here.
    pub fn is_single_sign_on(&self) -> bool {
        self.oidc.is_some() || self.github.is_some()
    }

    /// Whether a key of `userRoles` is one of this provider's uids. Any other key is an email.
    pub(crate) fn has_uid(&self, key: &str) -> bool {
        key.split_once(':').is_some_and(|(name, id)| name == self.name && !id.is_empty())
    }
}

section! {
    /// API keys for the users of OpenID Connect, GitHub or a hook, who cannot be looked up again.
    ProviderApiKeys {
        /// Lets them create keys. A key works while its owner has signed in this recently.
        max_idle: Option<Span>,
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

/// The released name of [`ExternalProvider`].
pub use ExternalProvider as OutsideProvider;
