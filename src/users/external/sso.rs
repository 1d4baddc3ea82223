//! A provider on whose own pages people sign in: one of OpenID Connect, or GitHub.

use std::time::Duration;

use url::Url;

use super::{
    explained::Explained,
    github::GitHubClient,
    oauth::{Attempt, Failure, SignIn, SsoPrompt, without_passwords},
    oidc::RelyingParty,
    section::{SettingsSection, gather},
};
use crate::{
    config::{ExternalProvider, Problem, Settings},
    store::Finding,
    users::Unavailable,
};

pub struct SsoProvider {
    name: String,
    max_session_age: Duration,
    protocol: SsoProtocol,
}

enum SsoProtocol {
    Oidc(Box<RelyingParty>),
    GitHub(Box<GitHubClient>),
}

impl SsoProvider {
    /// One for each provider with `oidc` or `github`, in order. Nothing is contacted yet.
    pub fn all(settings: &Settings) -> Result<Vec<Self>, Problem> {
        let build = |(index, provider): (usize, &ExternalProvider)| {
            SettingsSection::of_provider(settings, index).build(|section| Self::new(section, provider))
        };
        Problem::first_or(gather(settings.providers.iter().enumerate().map(build)))
    }

    /// What the sign-in page calls it.
    pub fn label(&self) -> &str {
        match &self.protocol {
            SsoProtocol::Oidc(party) => party.label(),
            SsoProtocol::GitHub(client) => client.label(),
        }
    }

    /// Where to send the browser, and what to keep until it comes back to `redirect_uri`.
    pub async fn authorize(
        &self,
        redirect_uri: &str,
        prompt: SsoPrompt,
        now: u64,
    ) -> Result<(Url, Attempt), Unavailable> {
        match &self.protocol {
            SsoProtocol::Oidc(party) => party.authorize(redirect_uri, prompt, now).await,
            SsoProtocol::GitHub(client) => Ok(client.authorize(redirect_uri, prompt, now)),
        }
    }

    /// Takes the callback's query string, and gives the user if they may enter.
    pub async fn redeem(&self, attempt: &Attempt, query: &str, now: u64) -> Result<SignIn, Explained<Failure>> {
        match &self.protocol {
            SsoProtocol::Oidc(party) => Box::pin(party.redeem(attempt, query, now)).await,
            SsoProtocol::GitHub(client) => Box::pin(client.redeem(attempt, query, now)).await,
        }
    }

    /// Only OpenID Connect has ways to sign out.
    pub fn as_oidc(&self) -> Option<&RelyingParty> {
        match &self.protocol {
            SsoProtocol::Oidc(party) => Some(party),
            SsoProtocol::GitHub(_) => None,
        }
    }

    pub(super) fn new(section: &mut SettingsSection, provider: &ExternalProvider) -> Option<Self> {
        let protocol = match (&provider.oidc, &provider.github) {
            (Some(oidc), _) => SsoProtocol::Oidc(RelyingParty::new(section, provider, oidc)?.into()),
            (None, github) => SsoProtocol::GitHub(GitHubClient::new(section, provider, github.as_ref()?)?.into()),
        };
        Some(Self { name: provider.name.clone(), max_session_age: provider.max_session_age.get(), protocol })
    }

    pub(super) async fn probe(&self) -> Result<Vec<Finding>, Unavailable> {
        match &self.protocol {
            SsoProtocol::Oidc(party) => party.probe().await,
            SsoProtocol::GitHub(client) => client.probe().await.map(|()| Vec::new()),
        }
    }
}

without_passwords!(SsoProvider);
