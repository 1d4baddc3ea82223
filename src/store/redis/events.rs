//! Audit events as the members of one sorted set, with another to find them by their terms.

use async_trait::async_trait;
use aws_lc_rs::digest::{SHA256, digest};

use super::{RedisStore, client::SWEEP_BATCH};
use crate::store::{
    AuditStore, StoreResult, StoredEvent,
    json::{decode, encode},
};

#[async_trait]
impl AuditStore for RedisStore {
    async fn add_events(&self, events: &[StoredEvent]) -> StoreResult<()> {
        self.run("add_events", events.iter().map(member).collect::<StoreResult<Vec<_>>>()?).await
    }

    async fn events(&self, term: Option<&str>, before: &str, limit: usize) -> StoreResult<Vec<StoredEvent>> {
        let members: Vec<String> = self.run("events", (term.map(term_key).unwrap_or_default(), before, limit)).await?;
        members.iter().map(|member| event(member)).collect()
    }

    async fn event_beyond(&self, count: u64) -> StoreResult<Option<String>> {
        let member: Option<String> = self.run("event_beyond", count.min(i64::MAX as u64)).await?;
        member.map(|member| Ok(event(&member)?.id)).transpose()
    }

    async fn remove_events(&self, before: &str) -> StoreResult<bool> {
        self.run("remove_events", (before, SWEEP_BATCH)).await
    }
}

/// The id, the keys of the terms with commas between them, and the record, parted by spaces.
pub fn member(event: &StoredEvent) -> StoreResult<String> {
    let terms: Vec<_> = event.terms().iter().filter(|term| !term.is_empty()).map(|term| term_key(term)).collect();
    Ok(format!("{} {} {}", event.id, terms.join(","), encode(event)?))
}

pub fn event(member: &str) -> StoreResult<StoredEvent> {
    decode(member.splitn(3, ' ').last().unwrap_or_default())
}

/// All keys have one length, so that none is the beginning of another.
fn term_key(term: &str) -> String {
    hex::encode(&digest(&SHA256, term.as_bytes()).as_ref()[..8])
}
