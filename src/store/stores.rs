//! Opens the stores that the settings name.

use std::sync::Arc;

use super::{Store, StoreError, redis, sql};
use crate::config::{Problem, Settings, StoreKind};

/// The store for sessions and the one for accounts and credentials, which are often the same.
#[derive(Clone)]
pub struct Stores {
    pub sessions: Arc<dyn Store>,
    pub accounts: Arc<dyn Store>,
}

impl Stores {
    /// Checks the settings. Nothing is connected or created before the first call.
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        let sessions = open(settings.token_store, settings)?;
        let accounts = match settings.account_store() {
            kind if kind == settings.token_store => sessions.clone(),
            kind => open(kind, settings)?,
        };
        Ok(Self { sessions, accounts })
    }

    /// Every problem that [`Stores::new`] could meet.
    pub(crate) fn faults(settings: &Settings) -> Vec<Problem> {
        let mut kinds = vec![settings.token_store, settings.account_store()];
        kinds.dedup();
        let faults = |kind| match kind {
            StoreKind::Redis => redis::faults(settings),
            kind => Vec::from_iter(open(kind, settings).err()),
        };
        kinds.into_iter().flat_map(faults).collect()
    }

    /// Prepares both stores. An unreachable Redis or PostgreSQL is no error here: each later call tries it again.
    pub async fn prepare(&self, settings: &Settings) -> Result<(), Problem> {
        self.prepare_and_reach(settings).await.map(drop)
    }

    /// Like [`Stores::prepare`], and says whether the store of accounts answered.
    pub(crate) async fn prepare_and_reach(&self, settings: &Settings) -> Result<bool, Problem> {
        let mut is_reachable = true;
        let mut stores = vec![(&self.sessions, settings.token_store)];
        if settings.account_store() != settings.token_store {
            stores.push((&self.accounts, settings.account_store()));
        }
        for (store, kind) in stores {
            match store.prepare().await {
                Err(StoreError::Unavailable(_)) if !kind.is_embedded() => {
                    is_reachable &= kind != settings.account_store()
                }
                Err(error) => return Err(Problem::new(place(kind, settings), error)),
                Ok(()) => {}
            }
        }
        Ok(is_reachable)
    }
}

fn open(kind: StoreKind, settings: &Settings) -> Result<Arc<dyn Store>, Problem> {
    Ok(match kind {
        StoreKind::Sqlite => Arc::new(sql::SqlStore::sqlite(settings)?),
        StoreKind::InMemory => Arc::new(sql::SqlStore::in_memory(settings)?),
        StoreKind::Postgres => Arc::new(sql::SqlStore::postgres(settings)?),
        StoreKind::Redis => Arc::new(redis::RedisStore::new(settings)?),
    })
}

fn place(kind: StoreKind, settings: &Settings) -> String {
    match kind {
        StoreKind::Sqlite => settings.sqlite.path.display().to_string(),
        StoreKind::InMemory => "tokenStore".into(),
        StoreKind::Postgres => "postgres.url".into(),
        StoreKind::Redis => "redis".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::config::Sources;

    #[test]
    fn every_bad_address_of_both_stores_is_a_fault_and_opening_stops_at_the_first() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let text = "tokenStore: redis\nusers: { store: postgres }\n\
                    redis: { sentinel: { nodes: ['a:x', 'b:1', 'c:x', 'redis://d?ssl=true'] } }";
        std::fs::write(&file, text).unwrap();
        let settings = Sources::new(Some(file.path().into()), []).load().unwrap();
        let faults = Stores::faults(&settings);
        let keys: Vec<_> = faults.iter().filter_map(|fault| fault.key.as_deref()).collect();
        let nodes = ["redis.sentinel.nodes[3]", "redis.sentinel.nodes[0]", "redis.sentinel.nodes[2]"];
        assert_eq!(keys, [&nodes[..], &["redis.sentinel", "postgres.url"]].concat());
        assert_eq!(Stores::new(&settings).err().as_ref(), faults.first());
    }
}
