//! The hashes and MACs that are stored or compared in place of secrets.

use aws_lc_rs::{
    digest::{SHA256, digest},
    hmac,
};

/// What the stores hold in place of a token.
pub fn token_hash(token: &str) -> String {
    hex::encode(sha256(token))
}

pub fn sha256(text: impl AsRef<[u8]>) -> [u8; 32] {
    let hash = digest(&SHA256, text.as_ref());
    std::array::from_fn(|index| hash.as_ref()[index])
}

/// The first `N` bytes of an HMAC-SHA256.
pub fn mac<const N: usize>(key: &[u8], message: &[u8]) -> [u8; N] {
    let tag = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), message);
    std::array::from_fn(|index| tag.as_ref()[index])
}
