//! The tables, and how a database comes to have them.

use std::{
    sync::atomic::Ordering::{Acquire, Release},
    time::Duration,
};

use super::{
    SqlStore,
    engine::Engine,
    link::AccessMode,
    pool::{LentConnection, remember},
};
use crate::{
    store::{
        FORMAT, Finding, StoreResult, UPGRADE_NOTE, format::check_format, notice::tell_operator, time_limit::within,
    },
    telemetry::clock,
};

const TABLES: [&str; 8] = ["state", "sessions", "revocations", "tallies", "notes", "accounts", "factors", "api_keys"];
const TABLES_SINCE_FORMAT_2: [&str; 3] = ["passkeys", "links", "events"];

/// A migration that was cut off after `storeTimeout` would start over each time, and never end.
const MIGRATION_TIMEOUT: Duration = Duration::from_secs(600);

/// The step at position n takes format n to n + 1. A released step never changes.
const MIGRATIONS: [&str; FORMAT as usize] = [
    "
    CREATE TABLE {p}_state (
        format BIGINT NOT NULL, counter BIGINT NOT NULL, sessions_from BIGINT NOT NULL, horizon BIGINT NOT NULL,
        id BIGINT PRIMARY KEY
    );
    INSERT INTO {p}_state VALUES (0, 0, 0, 0, 1);
    CREATE TABLE {p}_sessions (
        id TEXT PRIMARY KEY, uid TEXT NOT NULL, device_id TEXT NOT NULL, opened BIGINT NOT NULL,
        expires_at BIGINT NOT NULL, version BIGINT NOT NULL, record TEXT NOT NULL
    );
    CREATE INDEX {p}_sessions_uid ON {p}_sessions (uid, device_id);
    CREATE INDEX {p}_sessions_opened ON {p}_sessions (opened);
    CREATE INDEX {p}_sessions_expiry ON {p}_sessions (expires_at);
    CREATE TABLE {p}_revocations (
        number BIGINT PRIMARY KEY, first_number BIGINT NOT NULL, keep_until BIGINT NOT NULL, fence TEXT NOT NULL,
        scope TEXT NOT NULL
    );
    CREATE INDEX {p}_revocations_expiry ON {p}_revocations (keep_until);
    CREATE TABLE {p}_tallies (name TEXT PRIMARY KEY, total BIGINT NOT NULL, ends_at BIGINT NOT NULL);
    CREATE INDEX {p}_tallies_expiry ON {p}_tallies (ends_at);
    CREATE TABLE {p}_notes (name TEXT PRIMARY KEY, note TEXT NOT NULL);
    CREATE TABLE {p}_accounts (
        uid TEXT PRIMARY KEY, login_key TEXT NOT NULL UNIQUE, version BIGINT NOT NULL, record TEXT NOT NULL
    );
    CREATE TABLE {p}_factors (uid TEXT PRIMARY KEY, version BIGINT NOT NULL, record TEXT NOT NULL);
    CREATE TABLE {p}_api_keys (
        id TEXT PRIMARY KEY, uid TEXT NOT NULL, expires_at BIGINT NOT NULL, record TEXT NOT NULL
    );
    CREATE INDEX {p}_api_keys_uid ON {p}_api_keys (uid);
    CREATE INDEX {p}_api_keys_expiry ON {p}_api_keys (expires_at);
",
    "
    ALTER TABLE {p}_sessions ADD COLUMN recency BIGINT NOT NULL DEFAULT 0;
    CREATE TABLE {p}_passkeys (id TEXT PRIMARY KEY, uid TEXT NOT NULL, version BIGINT NOT NULL, record TEXT NOT NULL);
    CREATE INDEX {p}_passkeys_uid ON {p}_passkeys (uid);
    CREATE TABLE {p}_links (
        id TEXT PRIMARY KEY, link_group TEXT NOT NULL, expires_at BIGINT NOT NULL, record TEXT NOT NULL
    );
    CREATE INDEX {p}_links_group ON {p}_links (link_group, id);
    CREATE INDEX {p}_links_expiry ON {p}_links (expires_at);
    CREATE TABLE {p}_events (
        id TEXT PRIMARY KEY, event TEXT NOT NULL, uid TEXT NOT NULL, login TEXT NOT NULL, actor TEXT NOT NULL,
        address TEXT NOT NULL, record TEXT NOT NULL
    );
    CREATE INDEX {p}_events_event ON {p}_events (event, id);
    CREATE INDEX {p}_events_uid ON {p}_events (uid, id);
    CREATE INDEX {p}_events_login ON {p}_events (login, id);
    CREATE INDEX {p}_events_actor ON {p}_events (actor, id);
    CREATE INDEX {p}_events_address ON {p}_events (address, id);
",
];

impl SqlStore {
    /// The first call migrates, if need be. Calls beside it wait no longer than for any answer.
    pub(super) async fn migrate_once(&self) -> StoreResult<()> {
        if self.is_prepared.load(Acquire) {
            return Ok(());
        }
        let is_new = match &self.engine {
            Engine::File(file) => file.create()?,
            Engine::Memory(_) => true,
            Engine::Postgres(_) => false,
        };
        let look = async { Ok((self.preparing.lock().await, self.stored_format().await?)) };
        let (_turn, format) = within(self.timeout, look).await?;
        // Before anything is written, even to a header.
        check_format(format)?;
        self.create_file().await?;
        if format < FORMAT {
            if format > 0 {
                tell_operator(format_args!("upgrading the store from format {format} to format {FORMAT}"));
            }
            within(MIGRATION_TIMEOUT, async {
                let mut transaction = self.begin().await?;
                self.migrate_within(&mut transaction).await?;
                transaction.commit().await
            })
            .await?;
            if format == 0 && !is_new {
                tell_operator(format_args!("created a new store, in the tables {}_*", self.pool.table_prefix));
            }
        }
        self.is_prepared.store(true, Release);
        Ok(())
    }

    /// All steps are in the caller's transaction, so one that is killed leaves the old format whole.
    pub(super) async fn migrate_within(&self, transaction: &mut LentConnection<'_>) -> StoreResult<()> {
        // Gateways that start together take turns from here to the commit. SQLite's transaction is its lock already.
        if matches!(self.engine, Engine::Postgres(_)) {
            transaction.script("SELECT pg_advisory_xact_lock(hashtext(lower('{p}_state')))").await?;
        }
        let format = transaction.format().await?;
        check_format(format)?;
        if format < FORMAT {
            for step in MIGRATIONS.iter().skip(format as usize) {
                transaction.script(step).await?;
            }
            if format == 1 {
                let sql = "INSERT INTO {p}_notes (name, note) SELECT $1, $2 WHERE EXISTS (SELECT 1 FROM {p}_sessions)";
                transaction.query(sql, &[UPGRADE_NOTE.into(), (&clock::now().to_string()).into()]).await?;
            }
            transaction.query("UPDATE {p}_state SET format = $1", &[FORMAT.into()]).await?;
        }
        Ok(())
    }

    /// The format of the tables, or 0 if there are none or there is no file.
    pub(super) async fn stored_format(&self) -> StoreResult<u64> {
        if matches!(&self.engine, Engine::File(file) if !file.path.exists()) {
            return Ok(0);
        }
        let mut connection = self.pool.begin(AccessMode::Read).await?;
        let format = connection.format().await?;
        connection.commit().await.map(|()| format)
    }

    /// Makes SQLite's file if it is missing, and readies it for writes.
    pub(super) async fn create_file(&self) -> StoreResult<()> {
        let Engine::File(file) = &self.engine else { return Ok(()) };
        file.create()?;
        remember(&self.pool);
        file.hold().await
    }
}

/// What the operator should know of tables in this format.
pub async fn findings(format: u64, connection: &mut LentConnection<'_>) -> StoreResult<Option<Finding>> {
    if let Err(error) = check_format(format) {
        return Ok(Some(Finding::Error(error.to_string())));
    }
    if format > 0 {
        require_tables(connection).await?;
    }
    Ok(Finding::upgrade_due(format))
}

/// Fails with the name of a missing table, if there is one.
pub async fn require_tables(connection: &mut LentConnection<'_>) -> StoreResult<()> {
    for table in tables_of(connection.format().await?) {
        connection.query(&format!("SELECT 1 FROM {{p}}_{table} LIMIT 0"), &[]).await?;
    }
    Ok(())
}

/// The names of the tables that a format has, without their prefix.
pub fn tables_of(format: u64) -> impl Iterator<Item = &'static str> {
    TABLES.into_iter().chain(TABLES_SINCE_FORMAT_2.into_iter().filter(move |_| format >= 2))
}
