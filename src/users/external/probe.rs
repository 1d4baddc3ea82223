//! Contacts a provider or an issuer for `check --connect`, without signing anyone in.

use super::{Issuer, hook::HookProvider, ldap::LdapProvider, section::SettingsSection, sso::SsoProvider};
use crate::{config::Settings, store::Finding, users::Unavailable};

/// `None` if the provider cannot be set up, which `faults` reports.
pub async fn provider(settings: &Settings, index: usize) -> Option<Vec<Finding>> {
    let section = SettingsSection::of_provider(settings, index);
    let provider = settings.providers.get(index)?;
    Some(match (&provider.hook, &provider.ldap, &provider.oidc, &provider.github) {
        (Some(hook), None, None, None) => {
            findings(section.build(|section| HookProvider::new(section, provider, hook)).0?.probe().await)
        }
        (None, Some(ldap), None, None) => {
            findings(section.build(|section| LdapProvider::new(section, provider, ldap)).0?.probe().await)
        }
        (None, None, Some(_), None) | (None, None, None, Some(_)) => {
            findings(section.build(|section| SsoProvider::new(section, provider)).0?.probe().await)
        }
        _ => return None,
    })
}

pub async fn issuer(settings: &Settings, name: &str) -> Option<Vec<Finding>> {
    let issuer = Issuer::build(settings, name, settings.issuers.get(name)?).0?;
    Some(findings(issuer.probe().await.map(|()| None)))
}

fn findings(outcome: Result<impl IntoIterator<Item = Finding>, Unavailable>) -> Vec<Finding> {
    match outcome {
        Ok(findings) => findings.into_iter().collect(),
        Err(unreachable) => vec![Finding::Error(format!("{}. Its users would get 503", unreachable.reason))],
    }
}
