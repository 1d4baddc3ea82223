//! What operators do to users and sessions, the same from the command line and from the admin routes.
//!
//! `by` names who did it, for the audit log.

mod changes;
mod credentials;
mod record;
mod sessions;
mod users;

use std::{path::PathBuf, sync::Arc};

pub(super) use changes::OnConflict;
pub use changes::UserChange;
pub use record::{Source, UserRecord};
pub use users::NewUser;

use super::{
    SessionError, SessionResult, file_users::FileUsers, mac_key::MacKey, revocations::Revocations, throttle::Throttle,
};
use crate::{
    config::{Problem, Settings, StoreKind},
    store::Stores,
    users::{accounts::AccountProvider, password::Passwords},
};

pub struct Admin {
    settings: Arc<Settings>,
    pub(super) stores: Stores,
    pub(super) revocations: Arc<Revocations>,
    pub(super) passwords: Arc<Passwords>,
    pub(super) file: FileUsers,
    pub(super) accounts: Arc<AccountProvider>,
    pub(super) throttle: Arc<Throttle>,
    pub(super) api_key_mac: Arc<MacKey>,
    /// A command, as opposed to a gateway.
    is_command: bool,
}

impl Admin {
    pub(super) fn new(settings: Arc<Settings>, is_command: bool) -> Result<Self, Problem> {
        let (stores, passwords) = (Stores::new(&settings)?, Arc::new(Passwords::new(&settings)));
        #[cfg(debug_assertions)]
        let stores = super::failpoints::around(stores, is_command);
        let revocations = Arc::new(Revocations::new(stores.sessions.clone(), &settings));
        let file = FileUsers::load(settings.clone(), passwords.clone(), stores.clone(), revocations.clone())?;
        let accounts = AccountProvider::new(stores.accounts.clone(), passwords.clone(), settings.clone());
        Ok(Self {
            accounts: Arc::new(accounts.behind(file.provider.clone())),
            throttle: Arc::new(Throttle::new(stores.sessions.clone(), &settings)),
            api_key_mac: MacKey::new(stores.accounts.clone(), "api-key-marks"),
            settings,
            stores,
            revocations,
            passwords,
            file,
            is_command,
        })
    }

    /// Needs no keys, and touches a store only when a command does.
    pub fn for_command(settings: Settings) -> Result<Self, Problem> {
        Self::new(settings.into(), true)
    }

    /// For a command that names no user, which must work also while the users file is broken.
    pub fn without_users_file(mut settings: Settings) -> Result<Self, Problem> {
        settings.users.static_users_file = PathBuf::new();
        Self::for_command(settings)
    }

    /// A command cannot reach a gateway's memory, and does not create a store only to find it empty. One that gives no
    /// answer may be there.
    async fn is_there(&self, kind: StoreKind) -> bool {
        let store = if kind == self.settings.token_store { &self.stores.sessions } else { &self.stores.accounts };
        !self.is_command || kind != StoreKind::InMemory && !matches!(store.peek_format().await, Ok(0))
    }

    /// For what ends access. In a store that it had only just made, a command would end nothing and report success.
    async fn require_there(&self, kind: StoreKind) -> SessionResult<()> {
        self.require_shared(kind)?;
        if self.is_there(kind).await { Ok(()) } else { Err(SessionError::Unchangeable(self.no_store(kind))) }
    }

    /// The same for what must work before the first start too.
    async fn warn_unless_there(&self, kind: StoreKind) -> bool {
        let is_there = self.is_there(kind).await;
        if !is_there && kind != StoreKind::InMemory {
            tracing::warn!("{}", self.no_store(kind));
        }
        is_there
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

    fn require_shared(&self, store: StoreKind) -> SessionResult<()> {
        if store == StoreKind::InMemory && self.is_command {
            let message = "a command cannot reach the in-memory store of a gateway. Use the admin routes, or SQLite";
            return Err(SessionError::Unchangeable(message.into()));
        }
        Ok(())
    }
}
