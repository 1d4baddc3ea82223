//! Settings for an LDAP directory as a provider of users.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::macros::{choice, section};
use crate::config::Secret;

// The fields are described on `WrittenLdap`, from which the schema is made.
/// An LDAP directory, such as OpenLDAP or Active Directory.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(from = "WrittenLdap")]
pub struct Ldap {
    /// The first server. [`Ldap::urls`] gives all of them.
    pub url: String,
    /// The servers after the first.
    pub fallback_urls: Vec<String>,
    pub preset: Option<LdapPreset>,
    pub start_tls: bool,
    pub bind_dn: Option<String>,
    pub bind_password: Option<Secret>,
    pub bind_password_file: Option<PathBuf>,
    pub base_dn: String,
    pub filter: String,
    pub attributes: LdapAttributes,
    pub group_search: Option<LdapGroupSearch>,
}

choice! {
    LdapPreset {
        ActiveDirectory,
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

impl Ldap {
    /// Every server, in the order in which they are tried.
    pub fn urls(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.url).chain(&self.fallback_urls).map(String::as_str)
    }
}

impl Default for Ldap {
    fn default() -> Self {
        WrittenLdap::default().into()
    }
}

// The section as the operator writes it, where a key that is left out differs from one that repeats a default.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
struct WrittenLdap {
    /// `ldaps://host`, or `ldap://host` for StartTLS. Several servers of one directory are tried in order.
    url: Vec<String>,
    /// Sets the defaults of `filter` and `attributes` for this kind of directory, and follows its nested groups.
    preset: Option<LdapPreset>,
    /// Turn this off for an `ldap://` server that has no TLS.
    #[schemars(extend("default" = true))]
    start_tls: Option<bool>,
    /// The account that searches. Without one, searches are anonymous.
    bind_dn: Option<String>,
    bind_password: Option<Secret>,
    /// A file that holds the password.
    bind_password_file: Option<PathBuf>,
    /// Users are searched below this entry.
    base_dn: String,
    /// Finds the one user for `{login}`. It is applied again at each renewal. Without a preset, the default is
    /// `(uid={login})`.
    filter: Option<String>,
    attributes: WrittenLdapAttributes,
    /// For a directory that does not list a user's groups in their entry.
    group_search: Option<LdapGroupSearch>,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
#[schemars(rename = "LdapAttributes")]
struct WrittenLdapAttributes {
    /// An attribute that never changes and is never used again. Without a preset, the default is `entryUUID`.
    uid: Option<String>,
    /// Without a preset, the default is `uid`.
    login: Option<String>,
    /// Without a preset, the default is `cn`.
    display_name: Option<String>,
    /// The default is `mail`. Make it `""` if users can change their own address.
    email: Option<String>,
    /// The default is `memberOf`.
    groups: Option<String>,
}

impl From<WrittenLdap> for Ldap {
    fn from(written: WrittenLdap) -> Self {
        let (filter, defaults) = defaults_of(written.preset);
        let mut urls = written.url.into_iter();
        Self {
            url: urls.next().unwrap_or_default(),
            fallback_urls: urls.collect(),
            preset: written.preset,
            start_tls: written.start_tls.unwrap_or(true),
            bind_dn: written.bind_dn,
            bind_password: written.bind_password,
            bind_password_file: written.bind_password_file,
            base_dn: written.base_dn,
            filter: written.filter.unwrap_or_else(|| filter.into()),
            attributes: LdapAttributes {
                uid: written.attributes.uid.unwrap_or(defaults.uid),
                login: written.attributes.login.unwrap_or(defaults.login),
                display_name: written.attributes.display_name.unwrap_or(defaults.display_name),
                email: written.attributes.email.unwrap_or(defaults.email),
                groups: written.attributes.groups.unwrap_or(defaults.groups),
            },
            group_search: written.group_search,
        }
    }
}

/// The filter and the attributes.
fn defaults_of(preset: Option<LdapPreset>) -> (&'static str, LdapAttributes) {
    match preset {
        None => ("(uid={login})", LdapAttributes::default()),
        // The filter finds computers and disabled accounts too, so that the log can say why they are refused.
        Some(LdapPreset::ActiveDirectory) => (
            "(&(objectClass=user)(|(sAMAccountName={login})(userPrincipalName={login})))",
            LdapAttributes {
                uid: "objectGUID".into(),
                login: "sAMAccountName".into(),
                display_name: "displayName".into(),
                ..LdapAttributes::default()
            },
        ),
    }
}
