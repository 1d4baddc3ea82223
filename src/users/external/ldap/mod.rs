//! LDAP: search for the user, then bind as them.

mod entry;
mod filter;

use std::{collections::BTreeMap, panic::AssertUnwindSafe};

use async_trait::async_trait;
use entry::{LdapEntry, fold_dn};
use futures_util::FutureExt;
use ldap3::{Ldap, LdapConnAsync, LdapConnSettings, LdapError, Scope, SearchOptions, SearchResult, StdStream};
use tokio::net::TcpStream;
use url::Url;

use super::{
    link::ExternalLink,
    mapping::{ExternalIdentity, Mapping},
    section::SettingsSection,
    url_policy::UrlPolicy,
};
use crate::{
    config::{self, ExternalProvider, Secret},
    store::Finding,
    users::{Provider, Unavailable, User, Verdict},
};

const SIZE_LIMIT_EXCEEDED: u32 = 4;
/// `invalidCredentials`, and what servers answer for an account that is locked or has no password:
/// `constraintViolation`, `inappropriateAuthentication` and `unwillingToPerform`.
const BIND_REFUSED: [u32; 4] = [49, 19, 48, 53];
/// Asks for no attributes.
const ONLY_THE_DN: &str = "1.1";

pub struct LdapProvider {
    link: ExternalLink,
    url: Url,
    settings: config::Ldap,
    bind_password: Option<Secret>,
    mapping: Mapping,
}

impl LdapProvider {
    pub(super) fn new(section: &mut SettingsSection, provider: &ExternalProvider, ldap: &config::Ldap) -> Option<Self> {
        let link = section.record(ExternalLink::to(provider));
        let url = section.check("ldap.url", server_url(ldap, UrlPolicy::of(provider)));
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
        Some(Self { link: link?, url: url?, settings: ldap.clone(), bind_password, mapping })
    }

    /// Binds as `bindDn`, and reads any one user as a sign-in would.
    pub(super) async fn probe(&self) -> Result<Option<Finding>, Unavailable> {
        const NOBODY: &str = "no user is found. Check `baseDn`, `filter`, and what `bindDn` may read";
        let work = |mut ldap| async move {
            match self.search_users(&mut ldap, &filter::for_anyone(&self.settings.filter)).await?.first() {
                Some(entry) => self.user(&mut ldap, entry).await.map(|_| None),
                None => Ok(Some(Finding::Warning(NOBODY.into()))),
            }
        };
        self.connected(work).await
    }

    /// Runs `work` on a connection of its own, since a bind changes whom a connection speaks for.
    async fn connected<T, Work>(&self, work: impl FnOnce(Ldap) -> Work) -> Result<T, Unavailable>
    where
        Work: Future<Output = Result<T, String>>,
    {
        let exchange = async {
            let (connection, mut ldap) = self.connect().await.map_err(|error| format!("cannot connect: {error}"))?;
            let conversation = async move {
                if self.settings.bind_dn.is_some() {
                    self.bind_for_searching(&mut ldap).await?;
                }
                let outcome = work(ldap.clone()).await;
                let _ = ldap.unbind().await;
                outcome
            };
            // Driven here and not in a task, so that a timeout closes the socket.
            tokio::join!(conversation, connection.drive()).0
        };
        // ldap3 panics at a malformed answer.
        let exchange = AssertUnwindSafe(exchange).catch_unwind();
        self.link.call(exchange.map(|outcome| outcome.unwrap_or_else(|_| Err("its answer is not LDAP".into())))).await
    }

    async fn connect(&self) -> Result<(LdapConnAsync, Ldap), LdapError> {
        let port = self.url.port().unwrap_or(if self.url.scheme() == "ldaps" { 636 } else { 389 });
        let stream = TcpStream::connect(format!("{}:{port}", self.url.host_str().unwrap_or_default())).await?;
        stream.set_nodelay(true)?;
        let settings = LdapConnSettings::new().set_config(self.link.tls.clone()).set_starttls(self.settings.start_tls);
        let settings = settings.set_std_stream(StdStream::Tcp(stream.into_std()?));
        LdapConnAsync::from_url_with_settings(settings, &self.url).await
    }

    async fn bind_for_searching(&self, ldap: &mut Ldap) -> Result<(), String> {
        let dn = self.settings.bind_dn.as_deref().unwrap_or_default();
        let bound = ldap.simple_bind(dn, self.bind_password.as_ref().map_or("", Secret::expose)).await;
        bound.and_then(|result| result.success()).map(drop).map_err(|error| format!("cannot bind as `bindDn`: {error}"))
    }

    /// At most two entries: enough to see that a filter is ambiguous.
    async fn search_users(&self, ldap: &mut Ldap, filter: &str) -> Result<Vec<LdapEntry>, String> {
        let config::LdapAttributes { uid, login, display_name, email, groups } = &self.settings.attributes;
        let named = [uid, login, display_name, email, groups].map(String::as_str).into_iter();
        let wanted = named.chain(filter::login_attributes(&self.settings.filter)).filter(|name| !name.is_empty());
        let ldap = ldap.with_search_options(SearchOptions::new().sizelimit(2));
        let found = ldap.search(&self.settings.base_dn, Scope::Subtree, filter, wanted.collect::<Vec<_>>()).await;
        let found = found.and_then(|found| match found {
            SearchResult(entries, result) if result.rc == SIZE_LIMIT_EXCEEDED && entries.len() > 1 => Ok(entries),
            found => Ok(found.success()?.0),
        });
        Ok(LdapEntry::all(found.map_err(|error| format!("cannot search for users: {error}"))?))
    }

    async fn user(&self, ldap: &mut Ldap, entry: &LdapEntry) -> Result<User, String> {
        let attributes = &self.settings.attributes;
        let login = entry.first(&attributes.login);
        let mut groups: Vec<_> = entry.texts(&attributes.groups).map(fold_dn).collect();
        if let Some(search) = &self.settings.group_search {
            let filter = filter::for_groups(&search.filter, &entry.dn, login.as_deref().unwrap_or_default());
            let found = ldap.search(&search.base_dn, Scope::Subtree, &filter, [ONLY_THE_DN]).await;
            let found =
                found.and_then(SearchResult::success).map_err(|error| format!("cannot find groups: {error}"))?;
            groups.extend(LdapEntry::all(found.0).iter().map(|group| fold_dn(&group.dn)));
        }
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
        user.ok_or_else(|| format!("an entry has no single, readable {}. Check `attributes.uid`", attributes.uid))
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
        // A bind without a password succeeds, as an anonymous one. Some servers read a password up to its first NUL.
        if password.is_empty() || password.contains('\0') {
            return Ok(Verdict::WrongPassword);
        }
        let template = &self.settings.filter;
        let work = |mut ldap| async move {
            let entries = self.search_users(&mut ldap, &filter::for_login(template, login)).await?;
            let entry = match entries.as_slice() {
                [entry] if entry.is_spelt(filter::login_attributes(template), login) => entry,
                [] | [_] => return Ok(Verdict::UnknownLogin),
                _ => {
                    tracing::warn!(provider = self.name(), "a login matches several entries. Narrow `ldap.filter`");
                    return Ok(Verdict::WrongPassword);
                }
            };
            match ldap.simple_bind(&entry.dn, password).await.and_then(|result| result.success()) {
                Ok(_) => {}
                Err(LdapError::LdapResult { result }) if BIND_REFUSED.contains(&result.rc) => {
                    return Ok(Verdict::WrongPassword);
                }
                Err(error) => return Err(format!("cannot bind as a user: {error}")),
            }
            // With the rights that a renewal has, so that both find the same groups.
            if self.settings.group_search.is_some() {
                self.bind_for_searching(&mut ldap).await?;
            }
            self.user(&mut ldap, entry).await.map(Verdict::Accepted)
        };
        self.connected(work).await
    }

    async fn find(&self, uid: &str) -> Result<Option<User>, Unavailable> {
        let id = uid.strip_prefix(&self.mapping.uid(""));
        let filter = id.and_then(|id| filter::for_id(&self.settings.filter, &self.settings.attributes.uid, id));
        let Some(filter) = filter else { return Ok(None) };
        let work = |mut ldap| async move {
            match self.search_users(&mut ldap, &filter).await?.as_slice() {
                [entry] => Ok(Some(self.user(&mut ldap, entry).await?).filter(|user| user.uid == uid)),
                _ => Ok(None),
            }
        };
        self.connected(work).await
    }

    async fn has_login(&self, login: &str) -> Result<bool, Unavailable> {
        let filter = filter::for_login(&self.settings.filter, login);
        // As in the users file, an email is taken too.
        let filter = match self.settings.attributes.email.as_str() {
            "" => filter,
            email => format!("(|{filter}({email}={}))", ldap3::ldap_escape(login)),
        };
        self.connected(|mut ldap| async move { Ok(!self.search_users(&mut ldap, &filter).await?.is_empty()) }).await
    }
}

fn server_url(ldap: &config::Ldap, policy: UrlPolicy) -> Result<Url, &'static str> {
    let is_server = |url: &Url| {
        let is_bare = url.username().is_empty() && url.password().is_none() && matches!(url.path(), "" | "/");
        matches!(url.scheme(), "ldap" | "ldaps") && url.host_str().is_some_and(|host| !host.is_empty()) && is_bare
    };
    let url = Url::parse(&ldap.url).ok().filter(is_server);
    let url = url.ok_or("expected a server, such as ldaps://ldap.example.com")?;
    if url.scheme() == "ldap" && !ldap.start_tls {
        policy.check_plaintext(&url)?;
    }
    Ok(url)
}
