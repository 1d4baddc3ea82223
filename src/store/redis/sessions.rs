//! Sessions as hashes, with two sorted sets to find them by.

use async_trait::async_trait;

use super::{
    RedisStore,
    keys::{device_prefix, user_prefix},
    log::{LogEntry, revocation},
};
use crate::store::{
    Cursor, Dialect, EVERYONES_FENCE, MAX_EVICTIONS, Opening, Page, Session, SessionStore, StoreResult, fence_of,
    json::{decode, encode},
};

/// A record and its version.
type Stored = (String, u64);

#[async_trait]
impl SessionStore for RedisStore {
    async fn open_session_within(&self, session: &Session, limit: u64, until: u64, now: u64) -> StoreResult<Opening> {
        let replaces = session.device.device_id.as_ref().is_some_and(|id| !id.is_empty());
        let place = (&session.id, device_prefix(session), replaces, self.node_key(session));
        let content = (encode(session)?, session.opened, session.expires_at, session.expires_at.saturating_sub(now));
        let revocations = (fence_of(&session.uid), EVERYONES_FENCE, until);
        let room = (&session.uid, session.recency(), limit, MAX_EVICTIONS, now);
        let write = self.run("open_session", (place, content, revocations, room));
        let replaced: Option<Vec<LogEntry>> = self.replicated_if_required(write).await?;
        match replaced {
            Some(replaced) => replaced.into_iter().map(revocation).collect::<StoreResult<_>>().map(Opening::Opened),
            None => Ok(Opening::Overtaken),
        }
    }

    async fn session(&self, id: &str, now: u64) -> StoreResult<(Option<Session>, u64)> {
        let (stored, counter) = self.run("session", id).await?;
        Ok((live(stored, now)?, counter))
    }

    async fn update_session(&self, session: &Session, now: u64) -> StoreResult<bool> {
        let life = session.expires_at.saturating_sub(now);
        let update = (&session.id, session.version, encode(session)?, session.expires_at, life, session.recency());
        // Also beforehand. A rotation that is made and then answered with 503 would use up the client's token.
        self.replicated_if_required(async { Ok(()) }).await?;
        self.replicated_if_required(self.run("update_session", update)).await
    }

    async fn sessions(&self, uid: Option<&str>, page: Cursor<'_>, now: u64) -> StoreResult<Page<Session>> {
        let prefix = uid.map(user_prefix).unwrap_or_default();
        self.page_of_index("sessions", &prefix, page, |stored| live(stored, now)).await
    }

    async fn recent_sessions(&self, uid: &str, limit: usize, now: u64) -> StoreResult<Vec<Session>> {
        let stored: Vec<Stored> = self.run("recent_sessions", (user_prefix(uid), limit)).await?;
        stored.into_iter().filter_map(|stored| live(Some(stored), now).transpose()).collect()
    }

    async fn node_login(&self, hash: &str, uid: &str, renew_for: Option<u64>) -> StoreResult<Option<u64>> {
        let Some(keys) = &self.node_keys else { return Ok(None) };
        let (counter, is_forbidden) =
            self.run("node_login", (keys.token(hash), keys.user(uid), renew_for.unwrap_or(0))).await?;
        if is_forbidden {
            tracing::warn!(
                uid,
                "refused a login token of Node doorkeeper: Redis's ACL does not allow reading its keys"
            );
        }
        Ok(counter)
    }
}

impl RedisStore {
    /// The key of the login token of Node doorkeeper that `session` stands for, or nothing.
    pub(super) fn node_key(&self, session: &Session) -> String {
        let node_keys = self.node_keys.as_ref().filter(|_| session.dialect == Dialect::Node);
        node_keys.map(|keys| keys.token(&session.token_hash)).unwrap_or_default()
    }
}

fn live(stored: Option<Stored>, now: u64) -> StoreResult<Option<Session>> {
    let Some((record, version)) = stored else { return Ok(None) };
    Ok(Some(Session { version, ..decode(&record)? }).filter(|session| session.expires_at > now))
}
