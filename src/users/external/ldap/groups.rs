//! Finds a user's groups.

use super::{
    active_directory, causes,
    connection::{LdapConnection, ONLY_THE_DN},
    entry::{LdapEntry, fold_dn},
    failover::LdapExchange,
    filter,
};
use crate::config::{self, LdapGroupSearch, LdapPreset};

pub struct GroupSources {
    attribute: String,
    login_attribute: String,
    search: Option<LdapGroupSearch>,
    follows_nesting: bool,
}

impl GroupSources {
    /// Nested groups are costly for the server, so they are followed only if some group grants a role.
    pub fn new(ldap: &config::Ldap, grant_roles: bool) -> Self {
        let attribute = ldap.attributes.groups.clone();
        let can_nest = ldap.preset == Some(LdapPreset::ActiveDirectory) && attribute.eq_ignore_ascii_case("memberOf");
        Self {
            attribute,
            login_attribute: ldap.attributes.login.clone(),
            search: ldap.group_search.clone(),
            follows_nesting: can_nest && grant_roles,
        }
    }

    /// The groups' DNs, folded.
    pub async fn groups_of(&self, exchange: &mut LdapExchange<'_>, entry: &LdapEntry) -> Result<Vec<String>, String> {
        let mut groups: Vec<_> = entry.texts(&self.attribute).map(String::from).collect();
        if self.search.is_some() || self.follows_nesting || entry.next_range(&self.attribute).is_some() {
            groups.extend(exchange.ask(|connection| self.beyond_the_entry(connection, entry)).await?);
        }
        Ok(groups.iter().map(|group| fold_dn(group)).collect())
    }

    /// The groups that the entry does not list.
    pub async fn beyond_the_entry(
        &self,
        mut connection: LdapConnection,
        entry: &LdapEntry,
    ) -> Result<Vec<String>, String> {
        let failed = |error, base| format!("cannot find groups: {}", causes::of_search(&error, base));
        let mut groups = Vec::new();
        let mut next_range = entry.next_range(&self.attribute);
        while let Some(range) = next_range {
            let part = connection.read(&entry.dn, &range).await.map_err(|error| failed(error, "the user's entry"))?;
            groups.extend(part.texts(&self.attribute).map(String::from));
            next_range = part.next_range(&self.attribute);
        }
        if self.follows_nesting {
            groups.extend(active_directory::security_groups(&mut connection, &entry.dn).await?);
        }
        if let Some(search) = &self.search {
            let login = entry.first(&self.login_attribute).unwrap_or_default();
            let filter = filter::for_groups(&search.filter, &entry.dn, &login);
            let found = connection.search(&search.base_dn, &filter, &[ONLY_THE_DN]).await;
            let found = found.map_err(|error| failed(error, "`ldap.groupSearch.baseDn`"))?;
            groups.extend(found.into_iter().map(|group| group.dn));
        }
        Ok(groups)
    }
}
