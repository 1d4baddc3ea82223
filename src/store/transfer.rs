//! What a store offers to a copy, and the records that pass between two stores.

use std::collections::BTreeMap;

use async_trait::async_trait;

use crate::{
    config::{Settings, StoreKind},
    store::{
        Account, ApiKey, Factor, OneTimeLink, Page, Passkey, Revocation, Session, StoreError, StoreResult, StoredEvent,
        WindowCount,
    },
};

/// The data that `tokenStore` holds, or the data that `users.store` holds. Each part has notes besides its tables.
#[derive(Clone, Copy, PartialEq)]
pub enum StorePart {
    Sessions,
    Accounts,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Table {
    Sessions,
    Revocations,
    WindowCounts,
    Accounts,
    Factors,
    ApiKeys,
    Passkeys,
    Links,
    Events,
    Notes,
}

pub enum Record {
    Session(Box<Session>),
    Revocation(Revocation),
    WindowCount(String, WindowCount),
    Account(Account),
    Factor(Factor),
    ApiKey(ApiKey),
    Passkey(Passkey),
    Link(OneTimeLink),
    Event(StoredEvent),
    /// Its name and its text.
    Note(String, String),
}

#[derive(Clone, Copy, Default)]
pub struct StoreState {
    pub format: u64,
    pub counter: u64,
    pub sessions_from: u64,
    pub horizon: u64,
}

/// What a target gets in its last step.
#[derive(Default)]
pub struct Closing {
    /// Only for a target that gets the sessions.
    pub state: StoreState,
    pub notes: BTreeMap<String, CopiedNote>,
}

pub struct CopiedNote {
    pub text: String,
    /// Whether it replaces a note of the same name in the target.
    pub replaces: bool,
}

/// A store as the source or the target of a copy. Reading creates, migrates and changes nothing.
#[async_trait]
pub trait Transfer: Send + Sync {
    /// None if no gateway or command has ever used this store. An error if `part` is half of a copy.
    async fn state(&self, part: StorePart) -> StoreResult<Option<StoreState>>;

    /// Some records, whether or not they have ended. Only the last page has no `next`, but any may be empty.
    async fn export(&self, table: Table, after: &str) -> StoreResult<Page<Record>>;

    /// Fails unless `parts` are empty here, but for the notes and counts that a gateway's start leaves.
    async fn receive<'a>(&'a self, parts: &[StorePart]) -> StoreResult<Box<dyn IncomingCopy + 'a>>;
}

/// A copy that is being written into a store. No gateway can use the data before `commit`.
#[async_trait]
pub trait IncomingCopy: Send {
    /// Deletes what a gateway's start or a killed copy has left in the parts' tables.
    async fn clear(&mut self) -> StoreResult<()>;

    /// `records` are all of `table`. One that comes twice is kept once.
    async fn write(&mut self, table: Table, records: &[Record], now: u64) -> StoreResult<()>;

    /// With `is_held`, gateways refuse the store until `release`, since another target has yet to commit.
    async fn commit(&mut self, closing: &Closing, is_held: bool) -> StoreResult<()>;

    async fn release(&mut self) -> StoreResult<()>;

    /// Takes back what was written, also after a commit that is held.
    async fn abandon(&mut self) -> StoreResult<()>;
}

impl StorePart {
    pub const ALL: [Self; 2] = [Self::Sessions, Self::Accounts];

    pub fn kept_in(kind: StoreKind, settings: &Settings) -> Vec<Self> {
        Self::ALL.into_iter().filter(|part| part.store(settings) == kind).collect()
    }

    pub fn store(self, settings: &Settings) -> StoreKind {
        match self {
            Self::Sessions => settings.token_store,
            Self::Accounts => settings.account_store(),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Sessions => "sessions",
            Self::Accounts => "accounts",
        }
    }

    pub fn tables(self) -> Vec<Table> {
        match self {
            Self::Sessions => vec![Table::Sessions, Table::Revocations, Table::WindowCounts],
            Self::Accounts => {
                vec![Table::Accounts, Table::Factors, Table::ApiKeys, Table::Passkeys, Table::Links, Table::Events]
            }
        }
    }

    /// The tables in which a row shows that the part is in use.
    pub fn telling_tables(self) -> impl Iterator<Item = Table> {
        self.tables().into_iter().filter(|table| *table != Table::WindowCounts)
    }
}

impl Table {
    /// The table's name in SQL, without the prefix.
    pub fn name(self) -> &'static str {
        match self {
            Self::WindowCounts => "tallies",
            Self::Factors => "factors",
            Self::ApiKeys => "api_keys",
            Self::Events => "events",
            Self::Sessions | Self::Revocations | Self::Accounts | Self::Passkeys | Self::Links | Self::Notes => {
                self.label()
            }
        }
    }

    pub fn exists_in(self, format: u64) -> bool {
        format >= 2 || !matches!(self, Self::Passkeys | Self::Links | Self::Events)
    }

    pub fn label(self) -> &'static str {
        match self {
            Self::Sessions => "sessions",
            Self::Revocations => "revocations",
            Self::WindowCounts => "throttling counts",
            Self::Accounts => "accounts",
            Self::Factors => "second factors",
            Self::ApiKeys => "API keys",
            Self::Passkeys => "passkeys",
            Self::Links => "links",
            Self::Events => "audit events",
            Self::Notes => "notes",
        }
    }

    /// The refusal of a target that has rows in this table.
    pub fn is_in_the_way(self) -> StoreError {
        StoreError::Unusable(format!(
            "it is not empty: it holds {}. Empty it, or choose another `sqlite.path`, `tablePrefix` or `redis.namespace`",
            self.label()
        ))
    }
}
