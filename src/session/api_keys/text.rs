//! An API key as its owner holds it: `dkey_`, the id, `_`, a secret and a mark, all in hex.
//!
//! The mark is made with a secret that the store keeps. It opens nothing, but it tells a key that we once made from a
//! made-up one, which must not cost a call to the store.

use aws_lc_rs::constant_time::verify_slices_are_equal;

use crate::{
    session::digests::mac,
    telemetry::logs::API_KEY_PREFIX as PREFIX,
    token::{SessionId, random},
};

pub struct KeyText {
    pub id: SessionId,
    secret: [u8; 20],
    mark: [u8; 8],
}

/// Whether a credential claims to be an API key. It proves nothing.
#[inline]
pub fn is_api_key(text: &[u8]) -> bool {
    text.starts_with(PREFIX.as_bytes())
}

impl KeyText {
    pub fn new(mark_key: &str) -> Self {
        let key = Self { id: SessionId::random(), secret: random::bytes(), mark: [0; 8] };
        Self { mark: key.mark_by(mark_key), ..key }
    }

    pub fn parse(text: &[u8]) -> Option<Self> {
        let (id, rest) = str::from_utf8(text).ok()?.strip_prefix(PREFIX)?.split_once('_')?;
        let (secret, mark) = rest.split_at_checked(40)?;
        let (secret, mark) = (hex::FromHex::from_hex(secret).ok()?, hex::FromHex::from_hex(mark).ok()?);
        // In one spelling only, since workers cache each by its text.
        Some(Self { id: id.parse().ok()?, secret, mark }).filter(|key| key.expose().as_bytes() == text)
    }

    pub fn expose(&self) -> String {
        format!("{PREFIX}{}_{}{}", self.id, hex::encode(self.secret), hex::encode(self.mark))
    }

    pub fn is_marked_by(&self, mark_key: &str) -> bool {
        verify_slices_are_equal(&self.mark, &self.mark_by(mark_key)).is_ok()
    }

    fn mark_by(&self, mark_key: &str) -> [u8; 8] {
        mac(mark_key.as_bytes(), &[&self.id.0[..], &self.secret].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_with_any_character_changed_or_missing_has_no_mark() {
        let text = KeyText::new("ours").expose().into_bytes();
        let is_marked = |text: &[u8], by| KeyText::parse(text).is_some_and(|key| key.is_marked_by(by));
        assert!(is_api_key(&text) && is_marked(&text, "ours") && !is_marked(&text, "theirs"));
        for at in 0..text.len() {
            let mut changed = text.clone();
            changed[at] = if text[at] == b'0' { b'1' } else { b'0' };
            assert!(!is_marked(&changed, "ours") && !is_marked(&text[..at], "ours"), "{at}");
        }
    }
}
