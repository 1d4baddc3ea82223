//! Where sessions, revocations, accounts, credentials, links and audit events are kept.
//!
//! Every call ends within a time limit, and the next call reconnects to a store that was unreachable. The current
//! time is an argument wherever it decides anything.

pub(crate) mod copy;
mod credentials;
mod error;
mod events;
mod format;
pub(crate) mod health;
mod json;
mod links;
mod memory;
pub(crate) mod notice;
mod records;
mod redis;
mod revocation;
mod sql;
mod stores;
mod time_limit;
mod traits;
mod transfer;
mod url_parameters;

pub use credentials::*;
pub use error::{Finding, StoreError, StoreResult};
pub use events::StoredEvent;
pub use format::{FORMAT, STORE_KEY_NOTE, UPGRADE_NOTE};
pub use links::*;
pub use records::*;
pub use revocation::*;
pub(crate) use sql::{back_up, close_files, restore};
pub use stores::Stores;
pub use traits::{
    AccountStore, AuditStore, CredentialStore, LinkStore, MAX_EVICTIONS, PasskeyStore, RevocationLog, SessionStore,
    Store, TallyStore,
};
