//! Settings for an LDAP directory as a provider of users.

use std::path::PathBuf;

use super::macros::section;
use crate::config::Secret;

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
