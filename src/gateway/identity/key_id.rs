//! Remembers which of our keys signed a token, so that its open streams can be closed when that key is retired.

use std::hash::BuildHasher;

use crate::token::Keys;

/// A hash of a `kid`, which takes less room in a cached token than the text would.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct KeyId(u64);

impl KeyId {
    pub fn new(kid: &str) -> Self {
        Self(foldhash::quality::FixedState::default().hash_one(kid))
    }

    /// The key that a verified token names. The tokens of Node doorkeeper name none.
    pub fn of_token(token: &[u8]) -> Option<Self> {
        jsonwebtoken::decode_header(token).ok()?.kid.as_deref().map(Self::new)
    }

    /// Whether `new` accepts a token that `old` did. A token that names no key may be from any of them.
    pub fn is_still_accepted(signed_by: Option<Self>, old: &Keys, new: &Keys) -> bool {
        if old == new {
            return true;
        }
        let (old, new) = (Self::all_in(old), Self::all_in(new));
        !old.is_empty() && old.iter().filter(|id| signed_by.is_none_or(|own| own == **id)).all(|id| new.contains(id))
    }

    /// With `jwt.secret` there are none.
    fn all_in(keys: &Keys) -> Vec<Self> {
        let jwks = keys.jwks();
        jwks["keys"].as_array().into_iter().flatten().filter_map(|key| key["kid"].as_str()).map(Self::new).collect()
    }
}
