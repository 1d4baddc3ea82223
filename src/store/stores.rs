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

    /// Prepares both stores. An unreachable Redis or PostgreSQL is no error here: each later call tries it again.
    pub async fn prepare(&self, settings: &Settings) -> Result<(), Problem> {
        let mut stores = vec![(&self.sessions, settings.token_store)];
        if settings.account_store() != settings.token_store {
            stores.push((&self.accounts, settings.account_store()));
        }
        for (store, kind) in stores {
            match store.prepare().await {
                Err(StoreError::Unavailable(_)) if !kind.is_embedded() => {}
                Err(error) => return Err(Problem::new(place(kind, settings), error)),
                Ok(()) => {}
            }
        }
        Ok(())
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
