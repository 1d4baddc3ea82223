//! Contacts a provider or an issuer for `check --connect`, without signing anyone in.

use super::{Issuer, hook::HookProvider, ldap::LdapProvider, oidc::RelyingParty, section::SettingsSection};
use crate::{config::Settings, store::Finding, users::Unavailable};

/// `None` if the provider cannot be set up, which `faults` reports.
pub async fn provider(settings: &Settings, index: usize) -> Option<Vec<Finding>> {
    let section = SettingsSection::of_provider(settings, index);
    let provider = settings.providers.get(index)?;
    Some(findings(match (&provider.hook, &provider.ldap, &provider.oidc) {
        (Some(hook), None, None) => {
            section.build(|section| HookProvider::new(section, provider, hook)).0?.probe().await
        }
        (None, Some(ldap), None) => {
            section.build(|section| LdapProvider::new(section, provider, ldap)).0?.probe().await
        }
        (None, None, Some(oidc)) => {
            section.build(|section| RelyingParty::new(section, provider, oidc)).0?.probe().await.map(|()| None)
        }
        _ => return None,
    }))
}

pub async fn issuer(settings: &Settings, name: &str) -> Option<Vec<Finding>> {
    let issuer = Issuer::build(settings, name, settings.issuers.get(name)?).0?;
    Some(findings(issuer.probe().await.map(|()| None)))
}

fn findings(outcome: Result<Option<Finding>, Unavailable>) -> Vec<Finding> {
    Vec::from_iter(
        outcome.unwrap_or_else(|unreachable| {
            Some(Finding::Error(format!("{}. Its users would get 503", unreachable.reason)))
        }),
    )
}
