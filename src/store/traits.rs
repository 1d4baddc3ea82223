//! What every store can do.

use std::time::Duration;

use async_trait::async_trait;

use super::{
    Account, ApiKey, Cursor, FORMAT, Factor, Finding, OneTimeLink, Opening, Page, Passkey, Quota, Revocation, Scope,
    Session, StoreError, StoreResult, StoredEvent, WindowCount,
};

/// The most sessions that one sign-in ends to make room. After the limit is lowered, the next sign-ins end the rest.
pub const MAX_EVICTIONS: u64 = 100;

/// An import writes all its accounts in one call, which gets this long.
pub(super) const IMPORT_TIMEOUT: Duration = Duration::from_secs(300);

/// Everything that a store does. One conformance suite holds all of them to it.
#[async_trait]
pub trait Store:
    SessionStore + RevocationLog + TallyStore + AccountStore + CredentialStore + PasskeyStore + LinkStore + AuditStore
{
    /// Connects, and creates what is missing or checks its format. Any other call does so too, if it is the first.
    async fn prepare(&self) -> StoreResult<()>;

    /// Deletes a batch of what has expired, and says whether there may be more.
    async fn sweep(&self, now: u64) -> StoreResult<bool>;

    /// Reads a note: a text that gateways store for each other and for their next start.
    async fn note(&self, name: &str) -> StoreResult<Option<String>>;

    async fn set_note(&self, name: &str, text: &str) -> StoreResult<()>;

    /// Gives the note, after setting it to `text` if there is none. Callers that race all get the same text.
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

    /// Reads a note. It creates and migrates nothing.
    async fn peek_note(&self, _name: &str) -> StoreResult<Option<String>> {
        Ok(None)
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

    /// Like [`Self::open_session`], and also revokes the user's least recently used sessions past `limit`, up to
    /// [`MAX_EVICTIONS`] of them. A `limit` of 0 means no limit.
    async fn open_session_within(&self, session: &Session, limit: u64, until: u64, now: u64) -> StoreResult<Opening>;

    /// The session, unless it is expired or revoked, and the revocation counter at the same instant.
    async fn session(&self, id: &str, now: u64) -> StoreResult<(Option<Session>, u64)>;

    /// Writes `session` as the next version, unless the stored one is gone or no longer has `session.version`.
    async fn update_session(&self, session: &Session, now: u64) -> StoreResult<bool>;

    /// The live sessions of one user, or of everyone.
    async fn sessions(&self, uid: Option<&str>, page: Cursor<'_>, now: u64) -> StoreResult<Page<Session>>;

    /// Up to `limit` live sessions of one user, the most recently used first.
    async fn recent_sessions(&self, uid: &str, limit: usize, now: u64) -> StoreResult<Vec<Session>>;

    /// Whether a login token of Node doorkeeper is good, and the revocation counter at the same instant.
    /// `renew_for` restarts its user's idle time. Only Redis can hold such tokens.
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

    /// Records that tokens may exist which are valid `until` then, whatever lifetimes other gateways are set to.
    async fn extend_horizon(&self, until: u64) -> StoreResult<()>;
}

/// Counters that expire at the end of a time window.
#[async_trait]
pub trait TallyStore: Send + Sync {
    /// The window count of each name, which is 0 where there is none.
    async fn tallies(&self, names: &[&str], now: u64) -> StoreResult<Vec<WindowCount>>;

    /// Adds one to a count. The first addition starts a window of `window` seconds.
    async fn add_to_tally(&self, name: &str, window: u64, now: u64) -> StoreResult<WindowCount>;

    async fn set_tally(&self, name: &str, counted: WindowCount, now: u64) -> StoreResult<()>;

    /// Adds one to each count, in one step, and gives the counts. If any is at its limit, none is changed.
    async fn add_to_tallies(&self, quotas: &[Quota<'_>], now: u64) -> StoreResult<Option<Vec<WindowCount>>>;

    /// Lowers each count by its amount. A count that reaches 0 ends, and so does its window.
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

    /// A page of accounts in the order of their keys. The cursor is the last key of the page before.
    async fn accounts(&self, page: Cursor<'_>) -> StoreResult<Page<Account>>;

    /// Like [`Self::accounts`], for those whose key contains `text`.
    async fn search_accounts(&self, text: &str, page: Cursor<'_>) -> StoreResult<Page<Account>>;
}

/// Second factors and API keys, of users from any provider.
#[async_trait]
pub trait CredentialStore: Send + Sync {
    /// Adds the factor unless the user has one already, and says whether it was added.
    async fn add_factor(&self, factor: &Factor) -> StoreResult<bool>;

    async fn factor(&self, uid: &str) -> StoreResult<Option<Factor>>;

    /// Writes `factor` as the next version, unless the stored one is gone or no longer has `factor.version`.
    async fn update_factor(&self, factor: &Factor) -> StoreResult<bool>;

    /// Removes the user's factor, and says whether there was one.
    async fn remove_factor(&self, uid: &str) -> StoreResult<bool>;

    /// Some of everyone's factors, in no order. Only the last page has no `next`, but any may be empty.
    async fn factors(&self, after: &str) -> StoreResult<Page<Factor>>;

    async fn add_api_key(&self, key: &ApiKey) -> StoreResult<()>;

    /// The key, unless it has expired.
    async fn api_key(&self, id: &str, now: u64) -> StoreResult<Option<ApiKey>>;

    /// The live keys of one user, or of everyone.
    async fn api_keys(&self, uid: Option<&str>, page: Cursor<'_>, now: u64) -> StoreResult<Page<ApiKey>>;

    /// Writes `key` over the stored one with its id, unless that is gone. Its uid and its expiry cannot change.
    async fn update_api_key(&self, _key: &ApiKey) -> StoreResult<()> {
        Err(StoreError::Unusable("it cannot change an API key, which `apiKeys.maxIdle` needs".into()))
    }

    async fn remove_api_key(&self, key: &ApiKey) -> StoreResult<()>;
}

#[async_trait]
pub trait PasskeyStore: Send + Sync {
    /// Adds the passkey unless its id is taken, and says whether it was added.
    async fn add_passkey(&self, passkey: &Passkey) -> StoreResult<bool>;

    async fn passkey(&self, id: &str) -> StoreResult<Option<Passkey>>;

    /// All the passkeys of one user, in the order of their ids.
    async fn passkeys(&self, uid: &str) -> StoreResult<Vec<Passkey>>;

    /// Writes `passkey` as the next version, unless the stored one is gone or no longer has `passkey.version`.
    /// Its uid cannot change.
    async fn update_passkey(&self, passkey: &Passkey) -> StoreResult<bool>;

    /// Removes the passkey, and says whether it was there.
    async fn remove_passkey(&self, passkey: &Passkey) -> StoreResult<bool>;
}

/// Invitations, and the links that reset a password or verify an address.
#[async_trait]
pub trait LinkStore: Send + Sync {
    async fn add_link(&self, link: &OneTimeLink) -> StoreResult<()>;

    /// The link, unless it has expired.
    async fn link(&self, hash: &str, now: u64) -> StoreResult<Option<OneTimeLink>>;

    /// The live links of one [`OneTimeLink::group`].
    async fn links(&self, group: &str, page: Cursor<'_>, now: u64) -> StoreResult<Page<OneTimeLink>>;

    /// Removes the link. Of callers that race, only one is told that it was there.
    async fn take_link(&self, link: &OneTimeLink) -> StoreResult<bool>;
}

#[async_trait]
pub trait AuditStore: Send + Sync {
    /// An event that is there already stays as it is, so a call can be repeated.
    async fn add_events(&self, events: &[StoredEvent]) -> StoreResult<()>;

    /// Up to `limit` events whose ids sort before `before`, the newest first. With a `term`, only those that have it
    /// among their [`StoredEvent::terms`].
    async fn events(&self, term: Option<&str>, before: &str, limit: usize) -> StoreResult<Vec<StoredEvent>>;

    /// The id of the newest event that is not among the newest `count`.
    async fn event_beyond(&self, count: u64) -> StoreResult<Option<String>>;

    /// Deletes a batch of the events whose ids sort before `before`, and says whether there may be more.
    async fn remove_events(&self, before: &str) -> StoreResult<bool>;
}
