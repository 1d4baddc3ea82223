//! The gateway as the client of one OpenID provider.

use std::{sync::Arc, time::Duration};

use serde_json::{Map, Value};

use crate::{
    config::{self, ExternalProvider, Problem, Secret, Settings},
    store::Finding,
    users::{
        Unavailable,
        external::{
            explained::{Explained, quoted_list},
            jwks::{Expected, JwksClient, KeySource, Rejection},
            link::ExternalLink,
            mapping::Mapping,
            oauth::without_passwords,
            section::{SettingsSection, gather},
            url_policy::UrlPolicy,
        },
    },
};

/// How many seconds the provider's clock may differ from ours.
pub(super) const LEEWAY: u64 = 60;

/// The gateway as the client of one provider.
pub struct RelyingParty {
    pub(super) name: String,
    pub(super) jwks: Arc<JwksClient>,
    pub(super) settings: config::Oidc,
    pub(super) client_secret: Option<Secret>,
    pub(super) mapping: Mapping,
    max_session_age: Duration,
}

impl RelyingParty {
    /// One for each provider with `oidc`, in order. Discovery happens on first use.
    pub fn all(settings: &Settings) -> Result<Vec<Self>, Problem> {
        let build = |(index, provider): (usize, &ExternalProvider)| {
            SettingsSection::of_provider(settings, index)
                .build(|section| Self::new(section, provider, provider.oidc.as_ref()?))
        };
        Problem::first_or(gather(settings.providers.iter().enumerate().map(build)))
    }

    /// What the sign-in page calls it.
    pub fn label(&self) -> &str {
        self.settings.label.as_deref().unwrap_or(&self.name)
    }

    pub(in crate::users::external) fn new(
        section: &mut SettingsSection,
        provider: &ExternalProvider,
        oidc: &config::Oidc,
    ) -> Option<Self> {
        let link = section.record(ExternalLink::to(provider));
        let policy = UrlPolicy::of(provider);
        let source = match &oidc.discovery_url {
            Some(url) => section.check("oidc.discoveryUrl", policy.http_url(url).map(KeySource::Discovery)),
            None => section.check("oidc.issuer", KeySource::below(policy, &oidc.issuer)),
        };
        let client_secret = section.secret("oidc.clientSecret", &oidc.client_secret, &oidc.client_secret_file);
        Some(Self {
            name: provider.name.clone(),
            jwks: JwksClient::new(section.client(link?)?, &oidc.issuer, source?),
            settings: oidc.clone(),
            client_secret,
            mapping: Mapping::of(provider),
            max_session_age: provider.max_session_age.get(),
        })
    }

    /// Reads its discovery document and its keys, and compares them with the settings.
    pub(in crate::users::external) async fn probe(&self) -> Result<Vec<Finding>, Unavailable> {
        let metadata = &self.jwks.probe().await?.metadata;
        self.jwks.endpoint("authorization_endpoint", &metadata.authorization_endpoint)?;
        self.jwks.back_channel("token_endpoint", &metadata.token_endpoint)?;
        if let Some(url) = metadata.userinfo_endpoint.as_ref().filter(|_| self.settings.userinfo) {
            self.jwks.back_channel("userinfo_endpoint", url)?;
        }
        let mut warnings = Vec::new();
        let is_unlisted = |scope: &&str| {
            metadata.scopes_supported.as_ref().is_some_and(|offered| !offered.iter().any(|offered| offered == scope))
        };
        // A provider need not list every scope, but few leave out the standard ones or a `groups` that they have.
        let usual = self.scopes().into_iter().filter(|scope| ["email", "profile", "groups"].contains(scope));
        let unlisted: Vec<_> = usual.filter(is_unlisted).collect();
        if !unlisted.is_empty() {
            let unlisted = quoted_list(unlisted);
            warnings.push(format!("it does not list {unlisted} among its scopes, and may refuse them. Check `scopes`"));
        }
        if self.settings.sign_out && metadata.end_session_endpoint.is_none() {
            warnings.push("it has no end_session_endpoint, so `signOut` cannot sign anyone out there".into());
        }
        Ok(warnings.into_iter().map(Finding::Warning).collect())
    }

    pub(super) fn scopes(&self) -> Vec<&str> {
        let scopes = self.settings.scopes.iter().flat_map(|scopes| scopes.split_whitespace());
        ["openid"].into_iter().chain(scopes.filter(|scope| *scope != "openid")).collect()
    }

    /// The claims of a token that the provider signed for us.
    pub(super) async fn verify(&self, token: &str, now: u64) -> Result<Map<String, Value>, Explained<Rejection>> {
        let audience = std::slice::from_ref(&self.settings.client_id);
        let expected = Expected { audience, audience_claim: "aud", audience_setting: "clientId", leeway: LEEWAY, now };
        self.jwks.verify(token.as_bytes(), expected).await
    }
}

without_passwords!(RelyingParty);
