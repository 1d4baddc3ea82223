//! The tables, and how a database comes to have them.

use std::{
    fs::{DirBuilder, OpenOptions},
    io,
    os::unix::fs::{DirBuilderExt, OpenOptionsExt},
    path::Path,
    time::Duration,
};

use super::{Engine, Sql, number, only, pool::Connection};
use crate::{
    store::{FORMAT, StoreError, StoreResult, UPGRADE_NOTE, check_format},
    telemetry::clock,
};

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
",
];

impl Sql {
    pub(super) async fn migrate(&self) -> StoreResult<()> {
        match &self.engine {
            Engine::File(path) => self.create_file(path).await?,
            Engine::Memory(keeper) => *keeper.lock().await = Some(self.readers.connect().await?),
            Engine::Postgres(_) => {}
        }
        let mut transaction = self.begin().await?;
        let format = self.lock_and_read_format(&mut transaction).await?;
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
        transaction.commit().await
    }

    /// Gateways that start together take turns from here to the commit. SQLite's transaction is its lock already.
    async fn lock_and_read_format(&self, transaction: &mut Connection<'_>) -> StoreResult<u64> {
        let find_state = if matches!(self.engine, Engine::Postgres(_)) {
            transaction
                .script("DO $$ BEGIN PERFORM pg_advisory_xact_lock(hashtext(lower('{p}_state'))); END $$")
                .await?;
            "SELECT 1 FROM pg_class WHERE relname = lower('{p}_state') AND pg_table_is_visible(oid)"
        } else {
            "SELECT 1 FROM sqlite_master WHERE lower(name) = lower('{p}_state')"
        };
        if transaction.query(find_state, &[]).await?.is_empty() {
            return Ok(0);
        }
        number(only(&transaction.query("SELECT format FROM {p}_state", &[]).await?)?, 0)
    }

    async fn create_file(&self, path: &Path) -> StoreResult<()> {
        create_private(path).map_err(|error| {
            StoreError::Unusable(format!("{error}. Check the rights of its folder, or change `sqlite.path`"))
        })?;
        // SQLite does not wait for the lock that this takes, which another process may hold for a moment.
        let mut attempts = 1;
        loop {
            let mut connection = self.writers().take().await?;
            match connection.script("PRAGMA journal_mode = WAL").await {
                Err(_) if attempts < 20 => attempts += 1,
                result => return result.map(|()| connection.release()),
            }
            drop(connection);
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
    }
}

/// The file holds password hashes. SQLite gives its journal the same mode.
fn create_private(path: &Path) -> io::Result<()> {
    if let Some(folder) = path.parent() {
        DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    }
    // An existing file is not opened: closing it would drop the locks that this process holds on it.
    match OpenOptions::new().write(true).create_new(true).mode(0o600).open(path) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
        _ => Ok(()),
    }
}
