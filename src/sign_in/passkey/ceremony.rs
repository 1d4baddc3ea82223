//! Carries the state of a ceremony from its beginning to its end, which may be on another gateway.
//!
//! The browser holds the state under a MAC, so that a visit to the sign-in page writes nothing to the store. The store
//! only counts a ceremony once it has ended, which makes a second ending fail.

use std::sync::Arc;

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{
    auth::{AuthError, AuthResult, FormKey},
    throttle::Throttler,
};

/// In seconds. The browser gives the user five minutes of it.
const LIFETIME: u64 = 600;

/// What a page's script needs to begin.
#[derive(Serialize, schemars::JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct CeremonyOptions {
    /// Goes back in the form, with the credential.
    pub ceremony: String,
    /// The WebAuthn options, with their binary members in base64url.
    pub public_key: Value,
}

/// What the script sends back.
#[derive(Clone, Copy)]
pub struct CeremonyAnswer<'a> {
    pub ceremony: &'a str,
    /// The authenticator's answer, as JSON.
    pub credential: &'a str,
}

pub(super) struct Ceremonies {
    pub key: FormKey,
    pub throttle: Arc<Throttler>,
}

impl Ceremonies {
    /// The text that stands for `state`, in a ceremony for this `purpose` alone.
    pub async fn begin(&self, purpose: &str, state: &impl Serialize, now: u64) -> AuthResult<String> {
        let state = BASE64.encode(serde_json::to_vec(&(now + LIFETIME, state)).map_err(AuthError::unavailable)?);
        Ok(format!("{state}.{}", self.key.sign(purpose, &state).await?))
    }

    pub async fn resume<T: DeserializeOwned>(&self, purpose: &str, ceremony: &str, now: u64) -> AuthResult<T> {
        let not_ours =
            || AuthError::refused("the passkey's ceremony was not begun here, or was begun for something else");
        let (state, tag) = ceremony.split_once('.').ok_or_else(not_ours)?;
        if !self.key.has_signed(purpose, state, tag).await? {
            return Err(not_ours());
        }
        let read = BASE64.decode(state).ok().and_then(|json| serde_json::from_slice(&json).ok());
        let (expires_at, state): (u64, T) = read.ok_or_else(not_ours)?;
        if now < expires_at { Ok(state) } else { Err(AuthError::refused("the passkey's ceremony has expired")) }
    }

    pub async fn end(&self, ceremony: &str, now: u64) -> AuthResult<()> {
        // Twice as long, for a gateway whose clock is behind.
        match self.throttle.is_first_use(ceremony, 2 * LIFETIME, now).await? {
            true => Ok(()),
            false => Err(AuthError::refused("the passkey's ceremony was already used")),
        }
    }
}
