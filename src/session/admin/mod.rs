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

    /// A command cannot reach a gateway's memory, and does not create a database only to find it empty.
    fn is_there(&self, store: StoreKind) -> bool {
        match store {
            StoreKind::InMemory => !self.is_command,
            StoreKind::Sqlite => !self.is_command || self.settings.sqlite.path.exists(),
            StoreKind::Redis | StoreKind::Postgres => true,
        }
    }

    /// For what ends access. In a database that it had only just made, a command would end nothing and report success.
    fn require_there(&self, store: StoreKind) -> SessionResult<()> {
        self.require_shared(store)?;
        if self.is_there(store) { Ok(()) } else { Err(SessionError::Unchangeable(self.no_database())) }
    }

    /// The same for what only reads, and has always found nothing there.
    fn warn_unless_there(&self, store: StoreKind) -> bool {
        if store == StoreKind::Sqlite && !self.is_there(store) {
            tracing::warn!("{}", self.no_database());
        }
        self.is_there(store)
    }

    fn no_database(&self) -> String {
        let path = &self.settings.sqlite.path;
        format!(
            "there is no database at {}. Run the command in the gateway's folder, or make `sqlite.path` absolute",
            std::path::absolute(path).as_ref().unwrap_or(path).display()
        )
    }

    fn require_shared(&self, store: StoreKind) -> SessionResult<()> {
        if store == StoreKind::InMemory && self.is_command {
            let message = "a command cannot reach the in-memory store of a gateway. Use the admin routes, or SQLite";
            return Err(SessionError::Unchangeable(message.into()));
        }
        Ok(())
    }
}
