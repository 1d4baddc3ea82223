//! Tokens that another issuer signed.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    Rejection,
    jwks::{Expected, FRESH_FOR, JwksClient, KeySource, time},
    link::ExternalLink,
    mapping::{ExternalIdentity, Mapping, text, texts},
    section::{Built, SettingsSection, gather},
    url_policy::UrlPolicy,
};
use crate::{
    config::{self, Problem, Settings},
    token::{Claims, TokenError, named_issuer},
    users::Unavailable,
};

pub struct Issuer {
    jwks: Arc<JwksClient>,
    settings: config::Issuer,
    mapping: Mapping,
}

/// An external issuer's token that was verified.
#[derive(Debug, Clone, PartialEq)]
pub struct Verified {
    /// With the uid prefixed and the groups turned into roles. There is no `sid`, `rev` or `amr`: those are ours.
    pub claims: Claims,
    /// The result holds, for the routes that name this issuer, while the time is before this. It allows for the
    /// leeway, and comes early for a long-lived token, so that a cache does not outlast a withdrawn key.
    pub good_until: u64,
}

impl Issuer {
    /// The configured issuers by name. Their keys are fetched on first use.
    pub fn all(settings: &Settings) -> Result<BTreeMap<String, Arc<Self>>, Problem> {
        let issuers = Problem::first_or(Self::collect_errors(settings))?;
        Ok(issuers.into_iter().map(|issuer| (issuer.name().to_owned(), Arc::new(issuer))).collect())
    }

    pub fn name(&self) -> &str {
        &self.mapping.name
    }

    /// How many seconds the issuer's clock may differ from ours.
    pub fn leeway(&self) -> u64 {
        self.settings.leeway.secs()
    }

    /// Whether the token claims to be from this issuer. It proves nothing.
    pub fn is_named_by(&self, token: &[u8]) -> bool {
        named_issuer(token).is_some_and(|named| named == self.settings.issuer)
    }

    /// Awaitable from any runtime. It waits for the issuer only at the first token, and for an unknown key.
    pub async fn verify(&self, token: &[u8], now: u64) -> Result<Verified, Rejection> {
        if named_issuer(token).ok_or(TokenError::Malformed)? != self.settings.issuer {
            return Err(TokenError::WrongIssuer.into());
        }
        let leeway = self.leeway();
        let theirs = self.jwks.verify(token, Expected { audience: &self.settings.audience, leeway, now }).await?;
        let exp = time(&theirs, "exp")?.ok_or(TokenError::NoExpiry)?;
        // A logout token, or another notice of an event, is no credential.
        if theirs.contains_key("events") {
            return Err(TokenError::WrongType.into());
        }
        let user = ExternalIdentity::from_claims(&theirs, &self.settings.claims).and_then(|who| self.mapping.user(who));
        let claims = user.ok_or(TokenError::BadClaims)?.claims(Claims {
            iss: self.settings.issuer.as_str().into(),
            aud: texts(theirs.get("aud")).into_iter().map(Box::from).collect(),
            iat: time(&theirs, "iat")?.unwrap_or(now),
            exp,
            jti: theirs.get("jti").and_then(text).map(Box::from),
            other: theirs.into_iter().filter(|(name, _)| !Claims::is_reserved(name)).collect(),
            ..Claims::default()
        });
        Ok(Verified { claims, good_until: exp.saturating_add(leeway).min(now + FRESH_FOR) })
    }

    pub(super) async fn probe(&self) -> Result<(), Unavailable> {
        self.jwks.probe().await.map(drop)
    }

    /// The issuers that can be set up, and every problem with the others.
    pub(super) fn collect_errors(settings: &Settings) -> (Vec<Self>, Vec<Problem>) {
        gather(settings.issuers.iter().map(|(name, issuer)| Self::build(settings, name, issuer)))
    }

    pub(super) fn build(settings: &Settings, name: &str, issuer: &config::Issuer) -> Built<Self> {
        SettingsSection::of_issuer(settings, name).build(|section| {
            let policy = UrlPolicy { allow_plaintext: issuer.allow_plaintext };
            let link = section.record(ExternalLink::new(name, issuer.timeout, issuer.ca.as_deref(), policy));
            let field = if issuer.jwks_url.is_some() { "jwksUrl" } else { "issuer" };
            let source = section.check(field, KeySource::new(policy, &issuer.issuer, issuer.jwks_url.as_deref()));
            let config::Issuer { group_roles, default_roles, .. } = issuer.clone();
            Some(Self {
                jwks: JwksClient::new(link?, &issuer.issuer, source?),
                settings: issuer.clone(),
                mapping: Mapping { name: name.into(), group_roles, default_roles },
            })
        })
    }
}
