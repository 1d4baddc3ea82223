//! External users: those of an HTTP hook, of LDAP, of OpenID Connect, of GitHub, and of other issuers' tokens.

mod admission;
mod claims;
mod client;
mod explained;
mod github;
mod hook;
mod issuer;
mod jwks;
pub(crate) mod ldap;
mod link;
mod mapping;
mod oauth;
pub mod oidc;
pub(crate) mod probe;
mod section;
mod sso;
mod url_policy;

use std::sync::Arc;

use self::section::{SettingsSection, gather};
use super::Provider;
use crate::config::{ExternalProvider, Problem, Settings};

pub(crate) use explained::{Explained, quoted};
pub use issuer::{Issuer, Verified};
pub use jwks::Rejection;
pub(crate) use oauth::SsoPrompt;
pub(crate) use sso::SsoProvider;

/// The configured providers, in order. Nothing is contacted yet, so one that is down does not stop a start.
pub fn providers(settings: &Settings) -> Result<Vec<Arc<dyn Provider>>, Problem> {
    Problem::first_or(collect_providers(settings))
}

/// Every problem that keeps a provider or an issuer from being set up.
pub fn faults(settings: &Settings) -> Vec<Problem> {
    [collect_providers(settings).1, Issuer::collect_errors(settings).1].concat()
}

fn collect_providers(settings: &Settings) -> (Vec<Arc<dyn Provider>>, Vec<Problem>) {
    let sections = settings.providers.iter().enumerate();
    gather(
        sections
            .map(|(index, one)| SettingsSection::of_provider(settings, index).build(|section| provider(section, one))),
    )
}

fn provider(section: &mut SettingsSection, provider: &ExternalProvider) -> Option<Arc<dyn Provider>> {
    Some(match (&provider.hook, &provider.ldap) {
        (Some(hook), _) => Arc::new(hook::HookProvider::new(section, provider, hook)?),
        (_, Some(ldap)) => Arc::new(ldap::LdapProvider::new(section, provider, ldap)?),
        _ => Arc::new(SsoProvider::new(section, provider)?),
    })
}
