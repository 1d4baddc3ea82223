//! The keys that Node doorkeeper left in Redis.

use super::keys::literal;
use crate::config;

pub struct NodeKeys {
    tokens: String,
    users: String,
}

impl NodeKeys {
    pub fn new(settings: &config::Redis) -> Self {
        let config::Redis { namespace, token, user, .. } = settings;
        Self {
            tokens: format!("{namespace}.{}.", token.namespace),
            users: format!("{namespace}.{}.lastLoginTime.", user.namespace),
        }
    }

    pub fn token(&self, hash: &str) -> String {
        format!("{}{hash}", self.tokens)
    }

    /// Without it, none of the user's login tokens is good. We renew it, but never create it.
    pub fn user(&self, uid: &str) -> String {
        format!("{}{uid}", self.users)
    }

    /// Matches the keys of tokens, and nothing that another namespace or program keeps near them.
    pub fn token_pattern(&self) -> String {
        literal(&self.tokens) + &"[0-9a-f]".repeat(64)
    }
}
