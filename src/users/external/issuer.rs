//! Tokens that another issuer signed.

use std::{collections::BTreeMap, sync::Arc};

use super::{
    admission::AllowRules,
    claims::{ExternalClaims, is_same_issuer, text, texts, time},
    explained::Explained,
    jwks::{Expected, FRESH_FOR, JwksClient, KeySource, Rejection, other_issuer},
    link::ExternalLink,
    mapping::Mapping,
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
        named_issuer(token).is_some_and(|named| self.has_name(&named))
    }

    /// Awaitable from any runtime. It waits for the issuer only at the first token, and for an unknown key.
    pub async fn verify(&self, token: &[u8], now: u64) -> Result<Verified, Rejection> {
        self.verify_and_explain(token, now).await.map_err(|explained| explained.error)
    }

    /// Whether `iss` is this issuer's.
    pub(crate) fn has_name(&self, iss: &str) -> bool {
        is_same_issuer(iss, &self.settings.issuer)
    }

    /// For how many bytes `iss` agrees with this issuer's.
    pub(crate) fn likeness_to(&self, iss: &str) -> usize {
        iss.bytes().zip(self.settings.issuer.bytes()).take_while(|(one, other)| one == other).count()
    }

    /// Why a token with this `iss` is not this issuer's.
    pub(crate) fn mismatch(&self, iss: &str) -> Explained<TokenError> {
        other_issuer(iss, &format!("issuers.{}.issuer", self.name()), &self.settings.issuer)
    }

    pub(crate) async fn verify_and_explain(&self, token: &[u8], now: u64) -> Result<Verified, Explained<Rejection>> {
        let settings = &self.settings;
        let named = named_issuer(token).ok_or(Explained::<TokenError>::plain(TokenError::Malformed))?;
        if !self.has_name(&named) {
            return Err(self.mismatch(&named).into());
        }
        let expected = Expected {
            audience: &settings.audience,
            audience_claim: &settings.audience_claim,
            audience_setting: "audience",
            leeway: self.leeway(),
            now,
        };
        let theirs = self.jwks.verify(token, expected).await?;
        let exp = time(&theirs, "exp")?.ok_or(Explained::<Rejection>::new(TokenError::NoExpiry, "it has no `exp`"))?;
        if theirs.contains_key("events") {
            return Err(Explained::new(TokenError::WrongType, "it has `events`, so it is a notice and no credential"));
        }
        let given = ExternalClaims { all: &theirs, names: &settings.claims, trusts_email: false };
        let user = given.user(&self.mapping)?;
        if let Some(Err(reason)) = settings.allow.as_ref().map(|allow| AllowRules::from(allow).check(given)) {
            return Err(Explained::new(Rejection::NotAllowed { uid: user.uid }, reason));
        }
        given.report_missing_groups(&self.mapping, &user);
        let claims = user.claims(Claims {
            iss: settings.issuer.as_str().into(),
            aud: texts(theirs.get("aud")).into_iter().map(Box::from).collect(),
            iat: time(&theirs, "iat")?.unwrap_or(now),
            exp,
            jti: theirs.get("jti").and_then(text).map(Box::from),
            other: theirs.into_iter().filter(|(name, _)| !Claims::is_reserved(name)).collect(),
            ..Claims::default()
        });
        Ok(Verified { claims, good_until: exp.saturating_add(self.leeway()).min(now + FRESH_FOR) })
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
            let source = match (&issuer.jwks_file, &issuer.jwks_url) {
                (Some(path), _) => section.record(KeySource::file(path)),
                (None, Some(url)) => section.check("jwksUrl", policy.http_url(url).map(KeySource::Jwks)),
                (None, None) => section.check("issuer", KeySource::below(policy, &issuer.issuer)),
            };
            let config::Issuer { group_roles, default_roles, .. } = issuer.clone();
            Some(Self {
                jwks: JwksClient::new(section.client(link?)?, &issuer.issuer, source?),
                settings: issuer.clone(),
                mapping: Mapping { name: name.into(), group_roles, default_roles, ..Mapping::default() },
            })
        })
    }
}
