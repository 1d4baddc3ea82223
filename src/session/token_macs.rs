//! Ends each opaque login token with a MAC, so that a made-up one is refused without a call to the store.

use std::sync::Arc;

use aws_lc_rs::constant_time::verify_slices_are_equal;
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use tokio::sync::OnceCell;

use super::lifetimes::Lifetimes;
use crate::{
    auth::{AuthError, AuthResult, ControlRuntime, MacKey, digests::mac},
    revocation::Revocations,
    store::{Dialect, Store, UPGRADE_NOTE},
};

const MAC_BYTES: usize = 12;
const MAC_CHARS: usize = MAC_BYTES / 3 * 4;

pub(super) struct TokenMacs {
    key: Arc<MacKey>,
    /// When the store left format 1, if it had sessions then.
    upgraded_at: OnceCell<Option<u64>>,
    store: Arc<dyn Store>,
    revocations: Arc<Revocations>,
    lifetimes: Lifetimes,
    control: ControlRuntime,
}

impl TokenMacs {
    pub fn new(
        store: Arc<dyn Store>,
        revocations: Arc<Revocations>,
        lifetimes: Lifetimes,
        control: ControlRuntime,
    ) -> Self {
        let key = MacKey::new(store.clone(), "login-token-macs");
        Self { key, upgraded_at: OnceCell::new(), store, revocations, lifetimes, control }
    }

    pub async fn load(&self) -> AuthResult<()> {
        self.key.read().await?;
        self.upgraded_at().await.map(drop)
    }

    /// Appends the MAC to the token of a new session. It reads the secret again, since a store that has lost its data
    /// has another one than this gateway knows.
    pub async fn append(&self, token: &str) -> AuthResult<String> {
        Ok(format!("{token}{}", tag(&self.key.read().await?, token)))
    }

    /// Appends the MAC to the successor of a token that [`TokenMacs::strip`] has accepted.
    pub async fn append_to_successor(&self, token: &str) -> AuthResult<String> {
        match self.key.known() {
            Some(secret) => Ok(format!("{token}{}", tag(&secret, token))),
            None => self.append(token).await,
        }
    }

    /// Checks the MAC, and gives the token without it.
    pub async fn strip<'a>(&self, dialect: Dialect, text: &'a str, now: u64) -> AuthResult<&'a str> {
        let (token, given) = text.split_at_checked(text.len().saturating_sub(MAC_CHARS)).unwrap_or((text, ""));
        let matches = |secret: &str| verify_slices_are_equal(given.as_bytes(), tag(secret, token).as_bytes()).is_ok();
        let is_ours = match self.key.known() {
            Some(secret) if !self.revocations.is_ready() => matches(&secret),
            _ => self.key.accepts(&self.control, matches).await?,
        };
        if is_ours {
            return Ok(token);
        }
        // Tokens of format 1 have no MAC, so the store is asked about every token until the last of those has expired.
        let lifetimes = self.lifetimes.of(dialect);
        match self.upgraded_at().await? {
            Some(time) if now <= time + lifetimes.longest.unwrap_or(lifetimes.unused) => Ok(text),
            _ => Err(AuthError::refused("the login token is not one of ours")),
        }
    }

    async fn upgraded_at(&self) -> AuthResult<Option<u64>> {
        let read = async || AuthResult::Ok(self.store.note(UPGRADE_NOTE).await?.and_then(|time| time.parse().ok()));
        self.upgraded_at.get_or_try_init(read).await.copied()
    }
}

fn tag(secret: &str, token: &str) -> String {
    BASE64.encode(mac::<MAC_BYTES>(secret.as_bytes(), token.as_bytes()))
}
