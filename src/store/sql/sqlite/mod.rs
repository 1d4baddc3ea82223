//! What is SQLite's own: a database in memory, and a file from its creation to its last close.
//!
//! While a process uses the file it is in WAL mode, and the last process to leave takes it out again. So a file at
//! rest is whole by itself, and its header tells that a `-wal` beside it belongs to another.

pub mod side_files;

use std::{
    fs::{self, DirBuilder, OpenOptions},
    io,
    os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt},
    path::{Path, PathBuf},
    sync::OnceLock,
    time::Duration,
};

use sqlx::{ConnectOptions, Connection, SqliteConnection, sqlite::SqliteConnectOptions};
use tokio::{
    sync::{Mutex, OnceCell},
    time::{Instant, sleep},
};

use crate::store::{
    StoreError, StoreResult,
    notice::{tell_operator, warn_operator},
};

/// How long one statement waits for another process's lock. A write asks again until its time is up.
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);
/// How long entering WAL mode may wait for others who read the file or are closing it.
const OPEN_TIMEOUT: Duration = Duration::from_secs(10);

pub struct File {
    pub path: PathBuf,
    /// The inode of the file that the first connection opened.
    inode: OnceLock<u64>,
    /// Its lock tells others that the file is in use, also between calls.
    keeper: Mutex<Option<SqliteConnection>>,
}

pub struct MemoryDatabase {
    options: SqliteConnectOptions,
    /// The database lasts as long as one connection to it does.
    keeper: OnceCell<SqliteConnection>,
}

impl File {
    /// `path` is absolute, so that SQLite never takes it for a URI.
    pub fn new(path: PathBuf) -> Self {
        Self { path, inode: OnceLock::new(), keeper: Mutex::default() }
    }

    /// The file holds password hashes. SQLite gives its journal the same mode. Says whether it is new.
    pub fn create(&self) -> StoreResult<bool> {
        let folder = DirBuilder::new().recursive(true).mode(0o700).create(self.path.parent().unwrap_or(&self.path));
        folder.map_err(unusable)?;
        // An existing file is not opened: closing it would drop the locks that this process holds on it.
        match OpenOptions::new().write(true).create_new(true).mode(0o600).open(&self.path) {
            Ok(_) => tell_operator(format_args!("created the database {}", self.path.display())),
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => return Ok(false),
            Err(error) => return Err(unusable(error)),
        }
        Ok(true)
    }

    pub async fn connect(&self) -> StoreResult<SqliteConnection> {
        if self.inode.get().is_none() {
            side_files::set_stale_log_aside(&self.path).map_err(unusable)?;
            let _ = self.inode.set(fs::metadata(&self.path).map_err(unusable)?.ino());
        }
        // What was acknowledged is on the disk, also if the power fails.
        Ok(options(&self.path).pragma("synchronous", "FULL").connect().await?)
    }

    /// Enters WAL mode, in which reads never wait for a write, and holds the file until it is closed.
    pub async fn hold(&self) -> StoreResult<()> {
        let mut keeper = self.keeper.lock().await;
        let connection = match &mut *keeper {
            Some(connection) => connection,
            none => none.insert(self.connect().await?),
        };
        let give_up = Instant::now() + OPEN_TIMEOUT;
        // SQLite does not wait for the lock that this takes. The read takes the lock that stays, and until then
        // a process that leaves may still take the file out of WAL mode.
        let sql = "PRAGMA journal_mode = WAL; SELECT count(*) FROM sqlite_master";
        // Where the file system has no WAL mode, SQLite keeps to its older journal.
        for _ in 0..3 {
            while let Err(error) = sqlx::raw_sql(sql).execute(&mut *connection).await {
                if !is_busy(&error) || give_up <= Instant::now() {
                    return Err(error.into());
                }
                sleep(Duration::from_millis(25)).await;
            }
            if journal_mode(connection).await? == "wal" {
                break;
            }
        }
        match fs::metadata(&self.path).is_ok_and(|now| self.inode.get() == Some(&now.ino())) {
            true => Ok(()),
            false => Err(StoreError::Unusable("the file was replaced while it was being opened. Try again".into())),
        }
    }

    /// For when the pool's connections are closed. It leaves one whole file, unless another process goes on using it.
    pub async fn close(&self) {
        let Some(mut connection) = self.keeper.lock().await.take() else { return };
        // Two that leave at the same moment each find the other still there.
        for attempts_left in (0..3).rev() {
            let sql = "PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(PASSIVE); PRAGMA journal_mode = DELETE";
            let left = sqlx::raw_sql(sql).execute(&mut connection).await;
            let _ = connection.close().await;
            match left {
                Ok(_) => return,
                Err(error) if !is_busy(&error) => {
                    let file = self.path.display();
                    return warn_operator(format_args!("{file} is not whole without its -wal file: {error}"));
                }
                Err(_) if attempts_left == 0 => return,
                Err(_) => sleep(Duration::from_millis(5 + u64::from(uuid::Uuid::new_v4().as_bytes()[0] / 8))).await,
            }
            let Ok(again) = self.connect().await else { return };
            connection = again;
        }
    }
}

impl MemoryDatabase {
    pub fn new() -> Self {
        let options = options(Path::new(&format!("file:{}", uuid::Uuid::new_v4()))).in_memory(true).shared_cache(true);
        Self { options, keeper: OnceCell::new() }
    }

    pub async fn connect(&self) -> StoreResult<SqliteConnection> {
        self.keeper.get_or_try_init(|| self.options.connect()).await?;
        Ok(self.options.connect().await?)
    }
}

/// Whether another connection holds a lock that the statement needed.
pub fn is_busy(error: &sqlx::Error) -> bool {
    const SQLITE_BUSY: u32 = 5;
    let code = error.as_database_error().and_then(|error| error.code()?.parse::<u32>().ok());
    code.is_some_and(|code| code & 0xff == SQLITE_BUSY)
}

fn options(path: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new().filename(path).busy_timeout(BUSY_TIMEOUT).disable_statement_logging()
}

async fn journal_mode(connection: &mut SqliteConnection) -> sqlx::Result<String> {
    sqlx::query_scalar("PRAGMA journal_mode").persistent(false).fetch_one(connection).await
}

fn unusable(error: io::Error) -> StoreError {
    StoreError::Unusable(format!("{error}. Check the rights of its folder, or change `sqlite.path`"))
}
