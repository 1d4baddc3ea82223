//! The revocation log as a stream.

use std::time::{Duration, Instant};

use async_trait::async_trait;
use redis::RedisResult;

use super::{
    RedisStore, client::SWEEP_BATCH, keys::user_prefix, link::Line, refusal::is_forbidden, script::NO_ARGUMENTS,
};
use crate::store::{
    Revocation, RevocationLog, Scope, Store, StoreResult,
    json::{decode, encode},
};

/// How long ending everyone's sessions goes on to delete them. The sweep deletes the rest.
const PURGE_TIME: Duration = Duration::from_secs(1);

/// An entry as the script gives it: number, first number, until, scope.
pub type LogEntry = (u64, u64, u64, String);

#[async_trait]
impl RevocationLog for RedisStore {
    async fn counter(&self) -> StoreResult<u64> {
        self.run("counter", NO_ARGUMENTS).await
    }

    async fn revoke(&self, scope: &Scope, until: u64, repeats: Option<u64>) -> StoreResult<Revocation> {
        let node_keys = self.node_keys.as_ref();
        let (ends, target, keep, node_key) = match scope {
            Scope::Session { id } | Scope::UserSession { id, .. } => ("session", id.clone(), None, None),
            Scope::User { uid, keep } => {
                ("user", user_prefix(uid), keep.as_deref(), node_keys.map(|keys| keys.user(uid)))
            }
            Scope::LoginTokens | Scope::Everyone => {
                // First, so that whatever one of them still yields has a counter below this entry's number.
                self.prepare().await?;
                ("all", String::new(), None, (!self.delete_node_tokens().await?).then(|| "*".into()))
            }
            Scope::ApiKey { .. } | Scope::UserTokens { .. } | Scope::UserRecord { .. } => {
                ("none", String::new(), None, None)
            }
        };
        let entry = (encode(scope)?, scope.fence(), until, repeats.unwrap_or(0));
        let effect = (ends, target, keep.unwrap_or(""), node_key.unwrap_or_default());
        let revocation = revocation(self.run_durably("revoke", (entry, effect)).await?)?;
        if ends == "all" {
            self.purge().await;
        }
        Ok(revocation)
    }

    async fn revocations(&self, from: u64, limit: usize) -> StoreResult<Vec<Revocation>> {
        let entries: Vec<LogEntry> = self.run("revocations", (from, limit)).await?;
        entries.into_iter().map(revocation).collect()
    }

    async fn await_revocation(&self, after: u64, patience: Duration) -> StoreResult<()> {
        let mut read = redis::cmd("XREAD");
        read.arg("COUNT").arg(1).arg("BLOCK").arg(patience.as_millis().max(1) as u64);
        read.arg("STREAMS").arg(format!("{}revocations", self.base)).arg(after);
        Ok(self.link.send(Line::Log, &read, patience + self.timeout).await?)
    }

    async fn extend_horizon(&self, until: u64) -> StoreResult<()> {
        self.run("extend_horizon", until).await
    }
}

impl RedisStore {
    /// Makes room in a full Redis now, whether or not a gateway runs. The sessions have ended even if this fails.
    async fn purge(&self) {
        let began = Instant::now();
        while began.elapsed() < PURGE_TIME && self.run("purge", SWEEP_BATCH).await.unwrap_or(0) == SWEEP_BATCH {}
    }

    /// False if the ACL forbids finding or deleting them.
    async fn delete_node_tokens(&self) -> StoreResult<bool> {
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

pub fn revocation((number, first_number, until, scope): LogEntry) -> StoreResult<Revocation> {
    Ok(Revocation { number, first_number, until, scope: decode(&scope)? })
}
