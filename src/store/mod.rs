//! Where sessions, revocations, accounts, second factors and API keys are kept.
//!
//! Every call ends within a time limit, and a store that was away is found again by the next call. The current
//! time is an argument wherever it decides anything.

pub(crate) mod copy;
mod credentials;
pub(crate) mod health;
pub(crate) mod notice;
mod records;
mod redis;
mod revocation;
mod sql;
mod url_parameters;

use std::{sync::Arc, time::Duration};

use async_trait::async_trait;
pub use credentials::*;
pub use records::*;
pub use revocation::*;
pub(crate) use sql::{back_up, close_files, restore};
use tokio::time::Instant;

use crate::config::{Problem, Settings, StoreKind};

/// The version of what this build writes. It opens that and every earlier one.
pub const FORMAT: u64 = 2;

/// Stands in place of the format while a copy into two stores has reached only this one.
const UNFINISHED_COPY: u64 = 1_000_000;

/// The note that holds the time at which a store with sessions left format 1, whose login tokens carry no MAC.
pub const UPGRADE_NOTE: &str = "left-format-1";

/// The most sessions that one sign-in ends to make room. After the limit is lowered, the next sign-ins end the rest.
pub const MAX_EVICTIONS: u64 = 100;

/// An import writes all its accounts in one call, which gets this long.
const IMPORT_TIMEOUT: Duration = Duration::from_secs(300);

#[derive(Debug, Clone, thiserror::Error)]
pub enum StoreError {
    /// It may work again by itself.
    #[error("the store is unavailable: {0}")]
    Unavailable(String),
    /// It will not work until the operator does something.
    #[error("the store cannot be used: {0}")]
    Unusable(String),
}

/// Something about a store's own setup that the operator should know.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Finding {
    /// Data will be lost, or calls will fail.
    Error(String),
    Warning(String),
}

impl Finding {
    /// For a store of an earlier format.
    fn upgrade_due(format: u64) -> Option<Self> {
        (1..FORMAT).contains(&format).then(|| {
            Self::Warning(format!(
                "it holds format {format}, which the next start or command upgrades to format {FORMAT}. \
                 Stop the older gateways and make a backup first"
            ))
        })
    }
}

impl StoreError {
    fn into_cause(self) -> String {
        let (Self::Unavailable(cause) | Self::Unusable(cause)) = self;
        cause
    }
}

pub type StoreResult<T> = Result<T, StoreError>;

/// Everything that a store does. One conformance suite holds all of them to it.
#[async_trait]
pub trait Store: SessionStore + RevocationLog + TallyStore + AccountStore + CredentialStore {
    /// Connects, and creates what is missing or checks its format. Any other call does so too, if it is the first.
    async fn prepare(&self) -> StoreResult<()>;

    /// Deletes a batch of what has expired, and says whether there may be more.
    async fn sweep(&self, now: u64) -> StoreResult<bool>;

    /// A text that gateways leave for each other and for their next start.
    async fn note(&self, name: &str) -> StoreResult<Option<String>>;

    async fn set_note(&self, name: &str, text: &str) -> StoreResult<()>;

    /// The note, which becomes `text` if there is none. Callers that race all get the same.
    async fn note_or(&self, name: &str, text: &str) -> StoreResult<String>;

    /// Connects, and says what would go wrong with this store. It creates, migrates and changes nothing.
    async fn diagnose(&self) -> StoreResult<Vec<Finding>> {
        Ok(Vec::new())
    }

    /// The format that it holds, or 0 if no gateway or command has set it up. It creates and migrates nothing.
    async fn peek_format(&self) -> StoreResult<u64> {
        Ok(FORMAT)
    }

    /// The accounts that have one of these uids or keys, some perhaps twice. It creates and migrates nothing.
    async fn peek_accounts(&self, _uids: &[&str], _keys: &[&str]) -> StoreResult<Vec<Account>> {
        Ok(Vec::new())
    }

    /// Ends the connections, and leaves the data whole where it is kept. No call may follow.
    async fn close(&self) -> StoreResult<()> {
        Ok(())
    }
}

#[async_trait]
pub trait SessionStore: Send + Sync {
    /// Adds a session, and in the same step revokes the one that its device had, keeping that entry `until` then.
    async fn open_session(&self, session: &Session, until: u64, now: u64) -> StoreResult<Opening> {
        self.open_session_within(session, 0, until, now).await
    }

    /// The same, and revokes the user's least recently used sessions past `limit`, up to [`MAX_EVICTIONS`] of them.
    /// A `limit` of 0 is none.
    async fn open_session_within(&self, session: &Session, limit: u64, until: u64, now: u64) -> StoreResult<Opening>;

    /// The session if it lives, and the revocation counter at the same instant.
    async fn session(&self, id: &str, now: u64) -> StoreResult<(Option<Session>, u64)>;

    /// Writes `session` as the next version, unless the stored one is gone or no longer has `session.version`.
    async fn update_session(&self, session: &Session, now: u64) -> StoreResult<bool>;

    /// The live sessions of one user, or of everyone.
    async fn sessions(&self, uid: Option<&str>, page: Cursor<'_>, now: u64) -> StoreResult<Page<Session>>;

    /// Up to `limit` live sessions of one user, the most recently used first.
    async fn recent_sessions(&self, uid: &str, limit: usize, now: u64) -> StoreResult<Vec<Session>>;

    /// Whether a login token of Node doorkeeper is good, and the revocation counter at the same instant.
    /// `renew_for` starts its user's time unused anew. Only Redis can hold such tokens.
    async fn node_login(&self, _hash: &str, _uid: &str, _renew_for: Option<u64>) -> StoreResult<Option<u64>> {
        Ok(None)
    }
}

#[async_trait]
pub trait RevocationLog: Send + Sync {
    /// The number of the latest revocation. Every later one has a higher number.
    async fn counter(&self) -> StoreResult<u64>;

    /// Ends the sessions in `scope` and appends to the log, in one step. The entry is kept `until` then, or to the
    /// horizon if that is later.
    ///
    /// `repeats` is the number of a revocation that the store lost. Sessions opened after that one are spared.
    async fn revoke(&self, scope: &Scope, until: u64, repeats: Option<u64>) -> StoreResult<Revocation>;

    /// Up to `limit` entries in order, beginning with the number `from` or the next that exists.
    async fn revocations(&self, from: u64, limit: usize) -> StoreResult<Vec<Revocation>>;

    /// Returns when there may be an entry after the number `after`, or once `patience` is used up.
    async fn await_revocation(&self, after: u64, patience: Duration) -> StoreResult<()>;

    /// Declares that tokens may be about which live `until` then, whatever lifetimes other gateways are set to.
    async fn extend_horizon(&self, until: u64) -> StoreResult<()>;
}

/// Counts that end by themselves.
#[async_trait]
pub trait TallyStore: Send + Sync {
    /// One tally for each name, with a count of 0 where there is none.
    async fn tallies(&self, names: &[&str], now: u64) -> StoreResult<Vec<WindowCount>>;

    /// Counts one more. The first starts a window of `window` seconds.
    async fn add_to_tally(&self, name: &str, window: u64, now: u64) -> StoreResult<WindowCount>;

    async fn set_tally(&self, name: &str, tally: WindowCount, now: u64) -> StoreResult<()>;

    /// Counts one more in each tally, in one step, and gives them. If one is at its limit, nothing is counted.
    async fn add_to_tallies(&self, quotas: &[Quota<'_>], now: u64) -> StoreResult<Option<Vec<WindowCount>>>;

    /// Lowers each tally by its amount. One that reaches 0 ends, and so does its window.
    async fn take_from_tallies(&self, amounts: &[(&str, u64)], now: u64) -> StoreResult<()>;
}

#[async_trait]
pub trait AccountStore: Send + Sync {
    /// Adds all, each with its `version`, or none if a key or uid is taken. Then it gives the positions of those.
    async fn add_accounts(&self, accounts: &[Account]) -> StoreResult<Vec<usize>>;

    async fn account(&self, uid: &str) -> StoreResult<Option<Account>>;

    async fn account_by_key(&self, key: &str) -> StoreResult<Option<Account>>;

    /// Writes `account` as the next version, unless the stored one is gone or no longer has `account.version`.
    /// Its uid and key cannot change.
    async fn update_account(&self, account: &Account) -> StoreResult<bool>;

    async fn remove_account(&self, account: &Account) -> StoreResult<()>;

    /// In the order of their keys. The cursor is the last key of the page before.
    async fn accounts(&self, page: Cursor<'_>) -> StoreResult<Page<Account>>;
}

/// Second factors and API keys, of users from any provider.
#[async_trait]
pub trait CredentialStore: Send + Sync {
    /// Says whether the user had none, so that it went in.
    async fn add_factor(&self, factor: &Factor) -> StoreResult<bool>;

    async fn factor(&self, uid: &str) -> StoreResult<Option<Factor>>;

    /// Writes `factor` as the next version, unless the stored one is gone or no longer has `factor.version`.
    async fn update_factor(&self, factor: &Factor) -> StoreResult<bool>;

    /// Says whether there was one.
    async fn remove_factor(&self, uid: &str) -> StoreResult<bool>;

    async fn add_api_key(&self, key: &ApiKey) -> StoreResult<()>;

    /// The key, unless it has expired.
    async fn api_key(&self, id: &str, now: u64) -> StoreResult<Option<ApiKey>>;

    /// The live keys of one user, or of everyone.
    async fn api_keys(&self, uid: Option<&str>, page: Cursor<'_>, now: u64) -> StoreResult<Page<ApiKey>>;

    async fn remove_api_key(&self, key: &ApiKey) -> StoreResult<()>;
}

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

    /// Prepares both. A shared store that is merely away is no problem: it is tried again with each call.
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
        StoreKind::Sqlite => Arc::new(sql::Sql::sqlite(settings)?),
        StoreKind::InMemory => Arc::new(sql::Sql::in_memory(settings)?),
        StoreKind::Postgres => Arc::new(sql::Sql::postgres(settings)?),
        StoreKind::Redis => Arc::new(redis::Redis::new(settings)?),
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

fn check_format(found: u64) -> StoreResult<()> {
    if found <= FORMAT {
        return Ok(());
    }
    if found == UNFINISHED_COPY {
        let message = "it holds a part of a copy that did not finish. Run `doorkeeper store copy` again";
        return Err(StoreError::Unusable(message.into()));
    }
    Err(StoreError::Unusable(format!(
        "it holds format {found}, written by a newer doorkeeper, and this one reads up to format {FORMAT}. \
         Run the newer version, or restore a backup from before the upgrade"
    )))
}

tokio::task_local! {
    static DEADLINE: Option<Instant>;
}

/// Gives up on `call` after `limit`. Within it, [`deadline`] lets the database be told when that is.
async fn within<T>(limit: Duration, call: impl Future<Output = StoreResult<T>>) -> StoreResult<T> {
    let late = |_| Err(StoreError::Unavailable(format!("no answer within {}", humantime::format_duration(limit))));
    let earliest = deadline().into_iter().chain(Instant::now().checked_add(limit)).min();
    tokio::time::timeout(limit, DEADLINE.scope(earliest, call)).await.unwrap_or_else(late)
}

/// When the caller gives up.
fn deadline() -> Option<Instant> {
    DEADLINE.try_with(|deadline| *deadline).ok().flatten()
}

fn encode(record: &impl serde::Serialize) -> StoreResult<String> {
    serde_json::to_string(record).map_err(|error| StoreError::Unusable(format!("a record cannot be written: {error}")))
}

fn decode<T: serde::de::DeserializeOwned>(text: &str) -> StoreResult<T> {
    // The parser's own message can quote the record, which holds hashes.
    serde_json::from_str(text)
        .map_err(|error| StoreError::Unusable(format!("a record is damaged at its column {}", error.column())))
}
