//! Cryptographically secure random values.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};

pub fn bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    // AWS-LC itself aborts when the system has no randomness, and nothing safe could be done without it.
    if aws_lc_rs::rand::fill(&mut bytes).is_err() {
        std::process::abort();
    }
    bytes
}

/// `N` random bytes as base64url.
pub fn text<const N: usize>() -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes::<N>())
}

/// A random password. It is in hex, so that it can be pasted into any shell or form as it is.
pub fn password() -> String {
    hex::encode(bytes::<12>())
}
