//! External users: those of an HTTP hook, of LDAP, of OpenID Connect, and of other issuers' tokens.

mod client;
mod hook;
mod issuer;
mod jwks;
mod ldap;
mod link;
mod mapping;
pub mod oidc;
pub(crate) mod probe;
mod section;

use std::sync::Arc;

use self::section::SettingsSection;
use super::Provider;
use crate::config::{Problem, Settings};

pub use issuer::{Issuer, Verified};
pub use jwks::Rejection;

/// The configured providers, in order. Nothing is contacted yet, so one that is down does not stop a start.
pub fn providers(settings: &Settings) -> Result<Vec<Arc<dyn Provider>>, Problem> {
    (0..settings.providers.len()).filter_map(|index| provider(settings, index).transpose()).collect()
}

/// A problem for each provider and each issuer that cannot be set up.
pub fn faults(settings: &Settings) -> Vec<Problem> {
    let providers = (0..settings.providers.len()).filter_map(|index| provider(settings, index).err());
    let issuers = settings.issuers.iter().filter_map(|(name, issuer)| Issuer::new(settings, name, issuer).err());
    providers.chain(issuers).collect()
}

fn provider(settings: &Settings, index: usize) -> Result<Option<Arc<dyn Provider>>, Problem> {
    let section = SettingsSection::of_provider(settings, index);
    let provider = &settings.providers[index];
    Ok(match (&provider.hook, &provider.ldap, &provider.oidc) {
        (Some(hook), ..) => Some(Arc::new(hook::HookProvider::new(&section, provider, hook)?)),
        (_, Some(ldap), _) => Some(Arc::new(ldap::LdapProvider::new(&section, provider, ldap)?)),
        (.., Some(oidc)) => Some(Arc::new(oidc::RelyingParty::new(&section, provider, oidc)?)),
        _ => None,
    })
}
