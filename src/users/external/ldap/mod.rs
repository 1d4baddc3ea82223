//! LDAP: search for the user, then bind as them.

mod account;
mod active_directory;
mod causes;
mod connection;
mod entry;
mod failover;
mod filter;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod groups;
mod health;
mod probe;
mod servers;
mod transport;
mod users;

use std::collections::BTreeMap;

use async_trait::async_trait;
use url::Url;

use self::{
    entry::{LdapEntry, fold_dn},
    failover::LdapExchange,
    groups::GroupSources,
    health::LdapHealth,
    servers::LdapServers,
    users::{LdapDecision, LdapUsers},
};
use super::{
    explained::clean,
    link::ExternalLink,
    mapping::{ExternalIdentity, Mapping},
    section::SettingsSection,
    url_policy::UrlPolicy,
};
use crate::{
    config::{self, ExternalProvider, Span},
    users::{Provider, Unavailable, User, Verdict},
};

pub struct LdapProvider {
    link: ExternalLink,
    timeout: Span,
    servers: LdapServers,
    users: LdapUsers,
    groups: GroupSources,
    mapping: Mapping,
}

impl LdapProvider {
    pub(super) fn new(section: &mut SettingsSection, provider: &ExternalProvider, ldap: &config::Ldap) -> Option<Self> {
        let link = section.record(ExternalLink::to(provider));
        let urls = server_urls(section, ldap, UrlPolicy::of(provider));
        let bind_password = section.secret("ldap.bindPassword", &ldap.bind_password, &ldap.bind_password_file);
        if ldap.bind_dn.is_some() != (ldap.bind_password.is_some() || ldap.bind_password_file.is_some()) {
            section.add_fault("ldap", "needs both `bindDn` and `bindPassword`, or neither");
        }
        section.check("ldap.filter", filter::check_users(&ldap.filter));
        if let Some(search) = &ldap.group_search {
            section.check("ldap.groupSearch.filter", filter::check_groups(&search.filter));
        }
        let mut group_roles = BTreeMap::<_, Vec<_>>::new();
        for (group, roles) in &provider.group_roles {
            // A short name would also match a group that someone makes in another branch.
            if !group.contains('=') {
                let message =
                    format!("needs the whole DN of {group:?}, such as cn={group},ou=groups,dc=example,dc=com");
                section.add_fault(&format!("groupRoles.{group}"), message);
            }
            group_roles.entry(fold_dn(group)).or_default().extend(roles.iter().cloned());
        }
        let mapping = Mapping { group_roles, ..Mapping::of(provider) };
        let link = link?;
        let servers = LdapServers {
            urls,
            tls: link.tls.clone(),
            start_tls: ldap.start_tls,
            account: ldap.bind_dn.clone().zip(bind_password),
            health: LdapHealth::new(&provider.name),
        };
        let users = LdapUsers::new(&provider.name, ldap);
        let groups = GroupSources::new(ldap, !provider.group_roles.is_empty());
        Some(Self { link, timeout: provider.timeout, servers, users, groups, mapping })
    }

    fn exchange(&self) -> LdapExchange<'_> {
        LdapExchange::new(&self.servers, self.timeout.get())
    }

    async fn verdict(
        &self,
        exchange: &mut LdapExchange<'_>,
        decision: LdapDecision,
    ) -> Result<(Verdict, Option<String>), String> {
        match decision {
            LdapDecision::Admitted(entry) => {
                let groups = self.groups.groups_of(exchange, &entry).await?;
                Ok((Verdict::Accepted(self.user(&entry, groups)?), None))
            }
            LdapDecision::Refused(verdict, cause) => Ok((verdict, cause)),
        }
    }

    fn user(&self, entry: &LdapEntry, groups: Vec<String>) -> Result<User, String> {
        let attributes = &self.users.settings.attributes;
        let login = entry.first(&attributes.login);
        let display_name = entry.first(&attributes.display_name);
        let verified_email = entry.first(&attributes.email);
        let identity = entry.id(&attributes.uid).map(|id| ExternalIdentity {
            id,
            login,
            display_name,
            verified_email,
            groups,
            ..Default::default()
        });
        let user = identity.and_then(|identity| self.mapping.user(identity));
        user.ok_or_else(|| {
            format!("{} has no single, readable {}. Check `attributes.uid`", clean(&entry.dn), attributes.uid)
        })
    }
}

#[async_trait]
impl Provider for LdapProvider {
    fn name(&self) -> &str {
        &self.mapping.name
    }

    fn is_outside(&self) -> bool {
        true
    }

    async fn authenticate(&self, login: &str, password: &str) -> Result<Verdict, Unavailable> {
        Ok(self.authenticate_with_cause(login, password).await?.0)
    }

    async fn authenticate_with_cause(
        &self,
        login: &str,
        password: &str,
    ) -> Result<(Verdict, Option<String>), Unavailable> {
        // A bind without a password succeeds, as an anonymous one. Some servers read a password up to its first NUL.
        if password.is_empty() || password.contains('\0') {
            return Ok((Verdict::WrongPassword, None));
        }
        let mut exchange = self.exchange();
        let sign_in = async {
            let decision = self.users.sign_in(&mut exchange, login, password).await?;
            self.verdict(&mut exchange, decision).await
        };
        self.link.call(sign_in).await
    }

    async fn find(&self, uid: &str) -> Result<Option<User>, Unavailable> {
        let config::Ldap { filter, attributes, .. } = &self.users.settings;
        let id = uid.strip_prefix(&self.mapping.uid(""));
        let Some(filter) = id.and_then(|id| filter::for_id(filter, &attributes.uid, id)) else { return Ok(None) };
        let mut exchange = self.exchange();
        let look_up = async {
            let decision = self.users.look_up(&mut exchange, &filter).await?;
            self.verdict(&mut exchange, decision).await
        };
        match self.link.call(look_up).await? {
            (Verdict::Accepted(user), _) => Ok(Some(user).filter(|user| user.uid == uid)),
            (_, reason) => {
                tracing::info!(provider = self.name(), uid, reason, "the directory no longer admits a user");
                Ok(None)
            }
        }
    }

    async fn has_login(&self, login: &str) -> Result<bool, Unavailable> {
        self.link.call(self.users.has_login(&mut self.exchange(), login)).await
    }
}

/// Records a fault for each URL that is left out.
fn server_urls(section: &mut SettingsSection, ldap: &config::Ldap, policy: UrlPolicy) -> Vec<Url> {
    let mut urls = Vec::new();
    for (index, text) in ldap.urls().enumerate() {
        let key = if ldap.fallback_urls.is_empty() { "ldap.url".into() } else { format!("ldap.url[{index}]") };
        let url = section.check(&key, server_url(text, ldap.start_tls, policy));
        urls.extend(url.filter(|url| !urls.contains(url)));
    }
    urls
}

fn server_url(text: &str, start_tls: bool, policy: UrlPolicy) -> Result<Url, &'static str> {
    if text.matches("://").count() > 1 {
        return Err("holds several servers. Write them as a list: [ldaps://a.example.com, ldaps://b.example.com]");
    }
    let is_server = |url: &Url| {
        let is_bare = url.username().is_empty() && url.password().is_none() && matches!(url.path(), "" | "/");
        matches!(url.scheme(), "ldap" | "ldaps") && url.host_str().is_some_and(|host| !host.is_empty()) && is_bare
    };
    let url = Url::parse(text).ok().filter(is_server);
    let url = url.ok_or("expected a server, such as ldaps://ldap.example.com")?;
    if url.scheme() == "ldap" && !start_tls {
        policy.check_plaintext(&url)?;
    }
    Ok(url)
}
