//! How an API key is told from any other credential.

/// Every API key begins with this, so that the gateway and secret scanners can recognise one.
pub const API_KEY_PREFIX: &str = "dkey_";

/// Whether a credential has the form of an API key. The key itself is not verified.
#[inline]
pub fn is_api_key(text: &[u8]) -> bool {
    text.starts_with(API_KEY_PREFIX.as_bytes())
}
