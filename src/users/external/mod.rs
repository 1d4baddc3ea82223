//! Users who come from outside: an HTTP hook, LDAP, OpenID Connect, and other issuers' tokens.

mod client;
mod hook;
mod issuer;
mod ldap;
mod link;
mod mapping;
pub mod oidc;
pub(crate) mod probe;
mod publisher;

use std::{path::PathBuf, sync::Arc};

pub use issuer::{Issuer, Verified};
pub use publisher::Rejection;

use super::Provider;
use crate::config::{Problem, Secret, Settings, read_text};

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
    let (place, provider) = (Place::of_provider(settings, index), &settings.providers[index]);
    Ok(match (&provider.hook, &provider.ldap, &provider.oidc) {
        (Some(hook), ..) => Some(Arc::new(hook::Hook::new(&place, provider, hook)?)),
        (_, Some(ldap), _) => Some(Arc::new(ldap::Directory::new(&place, provider, ldap)?)),
        (.., Some(oidc)) => Some(Arc::new(oidc::RelyingParty::new(&place, provider, oidc)?)),
        _ => None,
    })
}

/// Where in the settings a provider or an issuer is written.
struct Place<'a> {
    settings: &'a Settings,
    key: String,
}

impl<'a> Place<'a> {
    fn of_provider(settings: &'a Settings, index: usize) -> Self {
        Self { settings, key: format!("providers[{index}]") }
    }

    fn problem(&self, field: &str, message: impl std::fmt::Display) -> Problem {
        self.settings.problem(&format!("{}.{field}", self.key), message)
    }

    /// A secret that is given as `field`, or in the file that `{field}File` names.
    fn secret(&self, field: &str, given: &Option<Secret>, file: &Option<PathBuf>) -> Result<Option<Secret>, Problem> {
        let secret = match (given, file) {
            (Some(_), Some(_)) => return Err(self.problem(field, "is also given as a file. Remove one of the two")),
            (None, Some(file)) => Some(read_text(file)?.trim_end_matches('\n').into()),
            (given, None) => given.clone(),
        };
        if secret.as_ref().is_some_and(|secret| secret.expose().is_empty()) {
            return Err(self.problem(field, "is empty. Fill it in, or remove it"));
        }
        Ok(secret)
    }
}
