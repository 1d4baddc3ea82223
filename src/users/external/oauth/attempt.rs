//! One sign-in at a provider, from the redirect to the callback that answers it.

use aws_lc_rs::{
    constant_time::verify_slices_are_equal,
    digest::{SHA256, digest},
};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use serde::{Deserialize, Serialize};
use url::Url;

use super::{error_response::OAuthError, failure::Failure};
use crate::{token::random, users::external::explained::Explained};

/// A sign-in that is under way. It holds secrets, and must be kept where only the browser that began it can bring it
/// back, such as in an HttpOnly cookie.
#[derive(Clone, Serialize, Deserialize)]
pub struct Attempt {
    provider: String,
    state: String,
    nonce: String,
    verifier: String,
    redirect_uri: String,
    began: u64,
}

/// The query of a callback that answers its attempt.
pub struct Callback<'a>(&'a str);

impl Attempt {
    /// The seconds that a user has at the provider.
    pub const LIFETIME: u64 = 900;

    /// The callback carries it too, so it tells the attempts of several tabs apart.
    pub fn state(&self) -> &str {
        &self.state
    }

    /// Adds the parameters of the code flow to the provider's authorization `url`.
    pub(in crate::users::external) fn begin(provider: &str, url: &mut Url, redirect_uri: &str, now: u64) -> Self {
        let attempt = Self {
            provider: provider.into(),
            state: random::text::<16>(),
            nonce: random::text::<16>(),
            verifier: random::text::<32>(),
            redirect_uri: redirect_uri.into(),
            began: now,
        };
        url.query_pairs_mut().extend_pairs([
            ("response_type", "code"),
            ("redirect_uri", redirect_uri),
            ("state", &attempt.state),
            ("code_challenge", &BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, attempt.verifier.as_bytes()))),
            ("code_challenge_method", "S256"),
        ]);
        attempt
    }

    pub(in crate::users::external) fn answered_by<'a>(
        &self,
        provider: &str,
        query: &'a str,
        now: u64,
    ) -> Result<Callback<'a>, Explained<Failure>> {
        let callback = Callback(query);
        if self.provider != provider || !is_same(callback.get("state").as_deref(), &self.state) {
            return Err(Explained::plain(Failure::Callback("does not answer this browser's attempt")));
        }
        if now.saturating_sub(self.began) >= Self::LIFETIME {
            return Err(Explained::new(Failure::Callback("came too late"), "a user has 15 minutes at the provider"));
        }
        Ok(callback)
    }

    /// The fields of the request that trades `code` for tokens, but for the client's credentials.
    pub(in crate::users::external) fn token_request<'a>(&'a self, code: &'a str) -> Vec<(&'a str, &'a str)> {
        vec![
            ("grant_type", "authorization_code"),
            ("code", code),
            ("redirect_uri", &self.redirect_uri),
            ("code_verifier", &self.verifier),
        ]
    }

    pub(in crate::users::external) fn nonce(&self) -> &str {
        &self.nonce
    }

    pub(in crate::users::external) fn has_nonce(&self, given: Option<&str>) -> bool {
        is_same(given, &self.nonce)
    }
}

impl Callback<'_> {
    pub fn get(&self, name: &str) -> Option<String> {
        form_urlencoded::parse(self.0.as_bytes()).find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    }

    pub fn error(&self) -> Option<OAuthError> {
        Some(OAuthError::new(&self.get("error")?, &self.get("error_description").unwrap_or_default()))
    }

    pub fn code(&self) -> Result<String, Explained<Failure>> {
        match self.error() {
            Some(error) => Err(error.declined()),
            None => self.get("code").ok_or(Explained::plain(Failure::Callback("has no code"))),
        }
    }
}

fn is_same(given: Option<&str>, secret: &str) -> bool {
    given.is_some_and(|given| verify_slices_are_equal(given.as_bytes(), secret.as_bytes()).is_ok())
}
