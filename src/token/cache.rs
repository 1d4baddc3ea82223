//! Remembers verified tokens, so that a signature is checked once.

use quick_cache::{UnitWeighter, unsync};

/// One worker's results for the tokens that it verified under one set of keys.
///
/// The key is the whole token, under a randomly seeded hash. The caller checks expiry and revocation on every
/// hit, and never inserts a token that failed verification.
pub struct TokenCache<T>(unsync::Cache<Box<[u8]>, T, UnitWeighter, foldhash::fast::RandomState>);

impl<T: Clone> TokenCache<T> {
    pub fn new(capacity: usize) -> Self {
        Self(unsync::Cache::with(capacity as u64, UnitWeighter, Default::default(), Default::default()))
    }

    pub fn get(&self, token: &[u8]) -> Option<T> {
        self.0.get(token).cloned()
    }

    pub fn insert(&mut self, token: &[u8], verified: T) {
        self.0.insert(token.into(), verified);
    }

    pub fn retain(&mut self, is_valid: impl Fn(&T) -> bool) {
        self.0.retain(|_, verified| is_valid(verified));
    }
}
