//! The keys that Node doorkeeper left in Redis.

use redis::RedisResult;

use super::{Redis, link::Line, literal, refusal::is_forbidden};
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
        literal(&self.tokens) + &"[0-9a-f]".repeat(64)
    }
}

impl Redis {
    /// False if the ACL forbids finding or deleting them.
    pub(super) async fn delete_node_tokens(&self) -> StoreResult<bool> {
        let Some(keys) = &self.node_keys else { return Ok(true) };
        match self.delete_matching(&keys.token_pattern()).await {
            Err(error) if is_forbidden(&error) => Ok(false),
            deleted => Ok(deleted.map(|()| true)?),
        }
    }

    async fn delete_matching(&self, pattern: &str) -> RedisResult<()> {
        let mut cursor = 0u64;
        loop {
            let mut scan = redis::cmd("SCAN");
            scan.arg(cursor).arg("MATCH").arg(pattern).arg("COUNT").arg(2000);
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
