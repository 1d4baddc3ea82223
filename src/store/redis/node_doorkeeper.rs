//! The keys that Node doorkeeper left in Redis.

use super::{Redis, link::Line};
use crate::{config, store::StoreResult};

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
    fn token_pattern(&self) -> String {
        let escape = |letter: char| if "*?[]\\".contains(letter) { format!("\\{letter}") } else { letter.into() };
        self.tokens.chars().map(escape).collect::<String>() + &"[0-9a-f]".repeat(64)
    }
}

impl Redis {
    pub(super) async fn delete_node_tokens(&self) -> StoreResult<()> {
        let Some(pattern) = self.node_keys.as_ref().map(NodeKeys::token_pattern) else { return Ok(()) };
        let mut cursor = 0u64;
        loop {
            let mut scan = redis::cmd("SCAN");
            scan.arg(cursor).arg("MATCH").arg(&pattern).arg("COUNT").arg(2000);
            let (next, keys): (u64, Vec<Vec<u8>>) = self.link.send(Line::Calls, &scan, self.timeout).await?;
            if !keys.is_empty() {
                let () = self.link.send(Line::Calls, redis::cmd("DEL").arg(keys), self.timeout).await?;
            }
            if next == 0 {
                return Ok(());
            }
            cursor = next;
        }
    }
}
