//! Sign-in with OpenID Connect: the code flow with PKCE, and back-channel logout.

mod admission;
mod logout;
mod sign_in;

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
use serde_json::{Map, Value};

use super::{
    Rejection,
    jwks::{Expected, JwksClient, KeySource},
    link::ExternalLink,
    mapping::Mapping,
    section::{SettingsSection, gather},
    url_policy::UrlPolicy,
};
use crate::{
    config::{self, ExternalProvider, Problem, Secret, Settings},
    token::TokenError,
    users::{Provider, Unavailable, User, Verdict},
};

pub use logout::Logout;
pub use sign_in::{Attempt, SignIn};

/// How many seconds the provider's clock may differ from ours.
const LEEWAY: u64 = 60;

/// The gateway as the client of one provider.
pub struct RelyingParty {
    jwks: Arc<JwksClient>,
    settings: config::Oidc,
    client_secret: Option<Secret>,
    mapping: Mapping,
    max_session_age: Duration,
}

/// Why a sign-in did not succeed. The text is for the log.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// The callback does not answer this browser's attempt, or came too late. The user may start again.
    #[error("the callback {0}")]
    Callback(&'static str),
    /// The provider, or the user there, said no. It holds OAuth's error code.
    #[error("the provider declined: {0}")]
    Declined(String),
    #[error("the ID token was refused: {0}")]
    Token(#[from] TokenError),
    /// The client gets 403.
    #[error("{uid} meets no rule under `allow`")]
    NotAllowed { uid: String },
    /// The client gets 503.
    #[error(transparent)]
    Unavailable(#[from] Unavailable),
}

impl From<Rejection> for Failure {
    fn from(rejection: Rejection) -> Self {
        match rejection {
            Rejection::Token(error) => error.into(),
            Rejection::Unavailable(error) => error.into(),
        }
    }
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
        self.settings.label.as_deref().unwrap_or(self.name())
    }

    pub(super) fn new(section: &mut SettingsSection, provider: &ExternalProvider, oidc: &config::Oidc) -> Option<Self> {
        let link = section.record(ExternalLink::to(provider));
        let source = section.check("oidc.issuer", KeySource::new(UrlPolicy::of(provider), &oidc.issuer, None));
        let client_secret = section.secret("oidc.clientSecret", &oidc.client_secret, &oidc.client_secret_file);
        Some(Self {
            jwks: JwksClient::new(link?, &oidc.issuer, source?),
            settings: oidc.clone(),
            client_secret,
            mapping: Mapping::of(provider),
            max_session_age: provider.max_session_age.get(),
        })
    }

    /// Reads its discovery document and its keys.
    pub(super) async fn probe(&self) -> Result<(), Unavailable> {
        let metadata = &self.jwks.probe().await?.metadata;
        self.jwks.endpoint("authorization_endpoint", &metadata.authorization_endpoint)?;
        self.jwks.endpoint("token_endpoint", &metadata.token_endpoint)?;
        let userinfo = metadata.userinfo_endpoint.as_ref().filter(|_| self.settings.userinfo);
        userinfo.map_or(Ok(()), |url| self.jwks.endpoint("userinfo_endpoint", url).map(drop))
    }

    /// The claims of a token that the provider signed for us.
    async fn verify(&self, token: &str, now: u64) -> Result<Map<String, Value>, Rejection> {
        let audience = std::slice::from_ref(&self.settings.client_id);
        self.jwks.verify(token.as_bytes(), Expected { audience, leeway: LEEWAY, now }).await
    }
}

/// A relying party checks no passwords. It is a `Provider` so that its sessions find their `maxSessionAge`.
#[async_trait]
impl Provider for RelyingParty {
    fn name(&self) -> &str {
        &self.mapping.name
    }

    fn takes_passwords(&self) -> bool {
        false
    }

    async fn authenticate(&self, _login: &str, _password: &str) -> Result<Verdict, Unavailable> {
        Ok(Verdict::UnknownLogin)
    }

    async fn find(&self, _uid: &str) -> Result<Option<User>, Unavailable> {
        Ok(None)
    }

    fn max_session_age(&self) -> Option<Duration> {
        Some(self.max_session_age)
    }

    async fn has_login(&self, _login: &str) -> Result<bool, Unavailable> {
        Ok(false)
    }
}
