//! Ends each opaque login token with a MAC, so that a made-up one is refused without a call to the store.

use std::sync::Arc;

use aws_lc_rs::constant_time::verify_slices_are_equal;
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD as BASE64};
use tokio::sync::OnceCell;

use super::{SessionError, SessionResult, Sessions, digests::mac, mac_key::MacKey};
use crate::store::{Dialect, Store, UPGRADE_NOTE};

const MAC_BYTES: usize = 12;
const MAC_CHARS: usize = MAC_BYTES / 3 * 4;

pub struct TokenMacs {
    key: Arc<MacKey>,
    /// When the store left format 1, if it had sessions then.
    upgraded_at: OnceCell<Option<u64>>,
}

impl TokenMacs {
    pub fn new(store: Arc<dyn Store>) -> Self {
        Self { key: MacKey::new(store, "login-token-macs"), upgraded_at: OnceCell::new() }
    }
}

impl Sessions {
    /// So that made-up tokens are refused also while the store is unreachable.
    pub(super) async fn load_token_macs(&self) -> SessionResult<()> {
        self.token_macs.key.read().await?;
        self.upgraded_at().await.map(drop)
    }

    /// For a new session. A store that has lost its data has another secret than this gateway knows.
    pub(super) async fn with_mac(&self, token: &str) -> SessionResult<String> {
        Ok(format!("{token}{}", tag(&self.token_macs.key.read().await?, token)))
    }

    /// For the successor of a token that [`Sessions::without_mac`] has taken.
    pub(super) async fn with_known_mac(&self, token: &str) -> SessionResult<String> {
        match self.token_macs.key.known() {
            Some(secret) => Ok(format!("{token}{}", tag(&secret, token))),
            None => self.with_mac(token).await,
        }
    }

    /// The token itself, unless it is plainly made up.
    pub(super) async fn without_mac<'a>(&self, dialect: Dialect, text: &'a str, now: u64) -> SessionResult<&'a str> {
        let (token, given) = text.split_at_checked(text.len().saturating_sub(MAC_CHARS)).unwrap_or((text, ""));
        let matches = |secret: &str| verify_slices_are_equal(given.as_bytes(), tag(secret, token).as_bytes()).is_ok();
        let key = &self.token_macs.key;
        let is_ours = match key.known() {
            Some(secret) if !self.is_ready() => matches(&secret),
            _ => key.accepts(&self.control, matches).await?,
        };
        if is_ours {
            return Ok(token);
        }
        // Tokens of format 1 have none, so the store is asked about every token until the last of those has run out.
        let lifetimes = self.lifetimes(dialect);
        match self.upgraded_at().await? {
            Some(time) if now <= time + lifetimes.longest.unwrap_or(lifetimes.unused) => Ok(text),
            _ => Err(SessionError::refused("the login token is not one of ours")),
        }
    }

    async fn upgraded_at(&self) -> SessionResult<Option<u64>> {
        let read = async || SessionResult::Ok(self.store.note(UPGRADE_NOTE).await?.and_then(|time| time.parse().ok()));
        self.token_macs.upgraded_at.get_or_try_init(read).await.copied()
    }
}

fn tag(secret: &str, token: &str) -> String {
    BASE64.encode(mac::<MAC_BYTES>(secret.as_bytes(), token.as_bytes()))
}
