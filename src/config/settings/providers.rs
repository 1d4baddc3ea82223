//! Settings for users who come from outside: an HTTP hook, LDAP and OpenID Connect.

use std::{collections::BTreeMap, path::PathBuf};

use super::{Settings, faults::Faults};
use crate::config::{Secret, Span};

section! {
    /// One source of users. It has exactly one of `hook`, `ldap` and `oidc`.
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
        /// When the sessions of a hook or of OpenID Connect end, since their users cannot be read again.
        max_session_age: Span = Span::from_secs(12 * 3600),
        /// How long it may take to answer.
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
        /// What the sign-in page calls it. By default, its name.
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
    /// Who may enter. Any one rule is enough, and there must be one.
    Admission {
        everyone: bool,
        /// Those with a verified email at exactly one of these domains.
        domains: Vec<String>,
        /// Those with one of these verified emails.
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

impl Settings {
    /// When the sessions of the provider at `index` end. A directory is asked again at each renewal, so the default is
    /// not for its sessions.
    pub(crate) fn max_session_age_of(&self, index: usize) -> Option<Span> {
        let provider = self.providers.get(index)?;
        let counts = provider.ldap.is_none() || self.is_written(&format!("providers[{index}].maxSessionAge"));
        counts.then_some(provider.max_session_age)
    }

    /// The provider or issuer whose uids look like this one. No other user may have such a uid.
    pub fn owner_of_uid(&self, uid: &str) -> Option<&str> {
        let (prefix, _) = uid.split_once(':')?;
        let mut names = self.providers.iter().map(|provider| &provider.name).chain(self.issuers.keys());
        names.find(|name| name.eq_ignore_ascii_case(prefix)).map(String::as_str)
    }

    pub(super) fn check_providers(&self, faults: &mut Faults) {
        for (index, provider) in self.providers.iter().enumerate() {
            let key = |field: &str| format!("providers[{index}]{field}");
            check_outside_name(faults, &key(".name"), &provider.name);
            if self.providers[..index].iter().any(|earlier| earlier.name == provider.name) {
                faults.add(&key(".name"), "is the name of an earlier provider too. Choose another");
            }
            faults.require_positive(&key(".timeout"), provider.timeout);
            faults.require_positive(&key(".maxSessionAge"), provider.max_session_age);
            let required = match (&provider.hook, &provider.ldap, &provider.oidc) {
                (Some(hook), None, None) => vec![(".hook.url", &hook.url)],
                (None, Some(ldap), None) => [(".ldap.url", &ldap.url), (".ldap.baseDn", &ldap.base_dn)]
                    .into_iter()
                    .chain([(".ldap.attributes.uid", &ldap.attributes.uid)])
                    .chain(ldap.group_search.iter().map(|search| (".ldap.groupSearch.baseDn", &search.base_dn)))
                    .collect(),
                (None, None, Some(oidc)) => vec![(".oidc.issuer", &oidc.issuer), (".oidc.clientId", &oidc.client_id)],
                _ => {
                    faults.add(&key(""), "needs exactly one of `hook`, `ldap` and `oidc`");
                    continue;
                }
            };
            for (field, value) in required {
                faults.require(!value.trim().is_empty(), &key(field), "is missing. Add it");
            }
            if let Some(Oidc { allow, .. }) = &provider.oidc {
                let has_rule = [&allow.domains, &allow.emails, &allow.groups].iter().any(|rule| !rule.is_empty());
                let message = "must say who may enter: either `everyone: true`, or `domains`, `emails` or `groups`";
                faults.require(has_rule != allow.everyone, &key(".oidc.allow"), message);
            }
        }
    }
}

/// With no colon in a name, no name's uids can pass for another's.
pub(super) fn check_outside_name(faults: &mut Faults, key: &str, name: &str) {
    let is_plain = name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_'));
    if !is_plain || !(1..=32).contains(&name.len()) {
        faults.add(key, "needs a name of 1 to 32 small letters, digits, `-` or `_`");
    } else if ["file", "store", "accounts"].contains(&name) {
        faults.add(key, "is a name that the gateway keeps for its own users. Choose another");
    }
}

/// The released name of [`ExternalProvider`].
pub use ExternalProvider as OutsideProvider;
