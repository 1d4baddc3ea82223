//! Keeps a command from reporting success in a store that no gateway uses.

use std::sync::Arc;

use crate::{
    auth::{AuthError, AuthResult},
    config::{Settings, StoreKind},
    store::Stores,
};

/// What kind of process runs an operation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Process {
    Gateway,
    Command,
}

pub(super) struct StoreAccess {
    pub process: Process,
    pub settings: Arc<Settings>,
    pub stores: Stores,
}

impl StoreAccess {
    pub fn is_command(&self) -> bool {
        self.process == Process::Command
    }

    /// Whether the store is one that gateways use. A command cannot reach a gateway's memory, and does not create a store
    /// only to find it empty. A store that gives no answer may well exist.
    pub async fn exists(&self, kind: StoreKind) -> bool {
        let store = if kind == self.settings.token_store { &self.stores.sessions } else { &self.stores.accounts };
        !self.is_command() || kind != StoreKind::InMemory && !matches!(store.peek_format().await, Ok(0))
    }

    /// For operations that end access. In a store that it had only just made, a command would end nothing and report success.
    pub async fn require_exists(&self, kind: StoreKind) -> AuthResult<()> {
        self.require_shared(kind)?;
        if self.exists(kind).await { Ok(()) } else { Err(AuthError::Unchangeable(self.no_store(kind))) }
    }

    /// For operations that must also work before the first start.
    pub async fn warn_unless_exists(&self, kind: StoreKind) -> bool {
        let exists = self.exists(kind).await;
        if !exists && kind != StoreKind::InMemory {
            tracing::warn!("{}", self.no_store(kind));
        }
        exists
    }

    fn no_store(&self, kind: StoreKind) -> String {
        let Settings { sqlite, postgres, redis, .. } = &*self.settings;
        let path = std::path::absolute(&sqlite.path).unwrap_or_else(|_| sqlite.path.clone());
        let place = match kind {
            StoreKind::Postgres => format!("this PostgreSQL database with the `tablePrefix` {}", postgres.table_prefix),
            StoreKind::Redis => format!("this Redis with the `namespace` {}", redis.namespace),
            _ if path.exists() => format!("{} with the `tablePrefix` {}", path.display(), sqlite.table_prefix),
            _ => {
                let advice = "Run the command in the gateway's folder, or make `sqlite.path` absolute";
                return format!("there is no database at {}. {advice}", path.display());
            }
        };
        format!("no gateway has used {place}. Run the command with the gateway's settings and variables")
    }

    pub fn require_shared(&self, store: StoreKind) -> AuthResult<()> {
        if store == StoreKind::InMemory && self.is_command() {
            let message = "a command cannot reach the in-memory store of a gateway. Use the admin routes, or SQLite";
            return Err(AuthError::Unchangeable(message.into()));
        }
        Ok(())
    }
}
