//! An API key as its owner holds it: `dkey_`, the id, `_`, a secret and a MAC, all in hex.
//!
//! The MAC is made with a secret that the store keeps. It grants no access, but it tells a key that we once made from a
//! made-up one, which must not cost a call to the store.

use aws_lc_rs::constant_time::verify_slices_are_equal;

use crate::{
    auth::{API_KEY_PREFIX as PREFIX, digests},
    token::{SessionId, random},
};

pub struct KeyText {
    pub id: SessionId,
    secret: [u8; 20],
    mac: [u8; 8],
}

impl KeyText {
    pub fn new(mac_key: &str) -> Self {
        let key = Self { id: SessionId::random(), secret: random::bytes(), mac: [0; 8] };
        Self { mac: key.mac_with(mac_key), ..key }
    }

    pub fn parse(text: &[u8]) -> Option<Self> {
        let (id, rest) = str::from_utf8(text).ok()?.strip_prefix(PREFIX)?.split_once('_')?;
        let (secret, mac) = rest.split_at_checked(40)?;
        let (secret, mac) = (hex::FromHex::from_hex(secret).ok()?, hex::FromHex::from_hex(mac).ok()?);
        // In one spelling only, since workers cache each by its text.
        Some(Self { id: id.parse().ok()?, secret, mac }).filter(|key| key.expose().as_bytes() == text)
    }

    pub fn expose(&self) -> String {
        format!("{PREFIX}{}_{}{}", self.id, hex::encode(self.secret), hex::encode(self.mac))
    }

    pub fn has_mac_of(&self, mac_key: &str) -> bool {
        verify_slices_are_equal(&self.mac, &self.mac_with(mac_key)).is_ok()
    }

    fn mac_with(&self, mac_key: &str) -> [u8; 8] {
        digests::mac(mac_key.as_bytes(), &[&self.id.0[..], &self.secret].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::auth::is_api_key;

    #[test]
    fn a_key_with_any_character_changed_or_missing_has_no_valid_mac() {
        let text = KeyText::new("ours").expose().into_bytes();
        let has_mac = |text: &[u8], by| KeyText::parse(text).is_some_and(|key| key.has_mac_of(by));
        assert!(is_api_key(&text) && has_mac(&text, "ours") && !has_mac(&text, "theirs"));
        for at in 0..text.len() {
            let mut changed = text.clone();
            changed[at] = if text[at] == b'0' { b'1' } else { b'0' };
            assert!(!has_mac(&changed, "ours") && !has_mac(&text[..at], "ours"), "{at}");
        }
    }
}
