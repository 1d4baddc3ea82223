//! What operators do to users and sessions, the same from the command line and from the admin routes.
//!
//! `by` names who did it, for the audit log.

mod credentials;
mod record;
mod sessions;
mod users;

use std::sync::Arc;

pub use record::{Source, UserRecord};
pub use users::{NewUser, UserChange};

use super::{SessionError, SessionResult, file_users::FileUsers, revocations::Revocations};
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
    /// A command, as opposed to a gateway.
    is_command: bool,
}

impl Admin {
    pub(super) fn new(settings: Arc<Settings>) -> Result<Self, Problem> {
        let (stores, passwords) = (Stores::new(&settings)?, Arc::new(Passwords::new(&settings)));
        let revocations = Arc::new(Revocations::new(stores.sessions.clone(), &settings));
        let file = FileUsers::load(settings.clone(), passwords.clone(), stores.clone(), revocations.clone())?;
        let accounts = Arc::new(AccountProvider::new(stores.accounts.clone(), passwords.clone(), settings.clone()));
        Ok(Self { settings, stores, revocations, passwords, file, accounts, is_command: false })
    }

    /// Needs no keys, and touches a store only when a command does.
    pub fn for_command(settings: Settings) -> Result<Self, Problem> {
        Ok(Self { is_command: true, ..Self::new(settings.into())? })
    }

    /// A command cannot reach a gateway's memory, and does not create a database only to find it empty.
    fn is_there(&self, store: StoreKind) -> bool {
        match store {
            StoreKind::InMemory => !self.is_command,
            StoreKind::Sqlite => !self.is_command || self.settings.sqlite.path.exists(),
            StoreKind::Redis | StoreKind::Postgres => true,
        }
    }

    fn require_shared(&self, store: StoreKind) -> SessionResult<()> {
        if store == StoreKind::InMemory && self.is_command {
            let message = "a command cannot reach the in-memory store of a gateway. Use the admin routes, or SQLite";
            return Err(SessionError::Unchangeable(message.into()));
        }
        Ok(())
    }
}
