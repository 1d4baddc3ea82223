//! Backs the SQLite file up, and restores it. Each works on a draft, which takes the name only once it is whole.

use std::{
    fs, io,
    os::unix::fs::{MetadataExt, OpenOptionsExt},
    path::{Path, PathBuf},
};

use super::{
    SqlStore,
    diagnosis::sqlite::damage,
    link::AccessMode,
    schema,
    sqlite::side_files::{Exclusive, LOG, SIDE_FILES, beside, is_at_rest},
};
use crate::{
    config::{Problem, Settings, StoreKind},
    disk::Draft,
    store::{Store, StoreError, format::check_format, notice::warn_operator},
};

/// Writes the database as it is at one instant, in the format that it has. Gives the database's path.
pub async fn back_up(settings: &Settings, to: &Path) -> Result<PathBuf, Problem> {
    let database = database(settings)?;
    let to = absolute(to)?;
    if !database.exists() {
        let message = "does not exist. Run the command in the gateway's folder, or check `sqlite.path`";
        return Err(Problem::new(database.display(), message));
    }
    // SQLite would take a file with such an ending for a database's own, and delete it.
    let is_reserved = SIDE_FILES.iter().any(|ending| to.to_string_lossy().ends_with(ending));
    if is_reserved {
        return Err(Problem::new(
            to.display(),
            "ends as the files do that SQLite keeps beside a database. Give another name",
        ));
    }
    if to.symlink_metadata().is_ok() {
        return Err(Problem::new(to.display(), "is taken, and a backup overwrites nothing. Give another name"));
    }
    let draft = Draft::of(&to)?;
    let name = draft.path().to_str().ok_or_else(|| Problem::new(to.display(), "must be a path in UTF-8"))?;
    let source = SqlStore::file(database.clone(), settings);
    let copied = source.peek("VACUUM INTO $1", &[name.into()]).await;
    let _ = source.close().await;
    copied.map_err(|error| Problem::new(database.display(), format!("cannot be backed up: {}", error.into_cause())))?;
    settle(draft.path(), settings).await.map_err(|cause| Problem::new(database.display(), cause))?;
    draft.create().map(|()| database)
}

/// Replaces the database with a backup. Gives the database's path.
pub async fn restore(settings: &Settings, from: &Path) -> Result<PathBuf, Problem> {
    let database = database(settings)?;
    let from = absolute(from)?;
    let unreadable = |error: io::Error| Problem::new(from.display(), format!("cannot be copied: {error}"));
    let backup = fs::metadata(&from).map_err(unreadable)?;
    if fs::metadata(&database).is_ok_and(|own| (own.dev(), own.ino()) == (backup.dev(), backup.ino())) {
        return Err(Problem::new(from.display(), "is the database itself. Name a backup"));
    }
    drop(lock(&database)?);
    let is_new = !database.exists();

    let draft = Draft::of(&database)?;
    let settled = match copy(&from, draft.path()) {
        Ok(()) => settle(draft.path(), settings).await.map_err(|cause| Problem::new(from.display(), cause)),
        Err(error) => Err(unreadable(error)),
    };
    let _ = Exclusive::take(draft.path()).map(|lock| lock.map(|lock| lock.remove_side_files(draft.path())));
    settled?;

    // Opening the old database moves its log into it, so that it is whole at every step. A damaged one is let go.
    let old = SqlStore::file(database.clone(), settings);
    let _ = (old.stored_format().await, old.close().await);
    let lock = lock(&database)?;
    lock.remove_side_files(&database).map_err(|error| Problem::new(database.display(), error))?;
    draft.replace_private()?;
    if is_new {
        warn_operator(format_args!(
            "created the database {}, since there was none. A gateway that runs in another folder does not use it",
            database.display()
        ));
    }
    Ok(database)
}

fn database(settings: &Settings) -> Result<PathBuf, Problem> {
    if !settings.uses_store(StoreKind::Sqlite) {
        let message = "this command is for SQLite, which these settings do not use. \
                       Back up PostgreSQL with pg_dump, and Redis by its own files";
        return Err(settings.problem("tokenStore", message));
    }
    absolute(&settings.sqlite.path)
}

fn absolute(path: &Path) -> Result<PathBuf, Problem> {
    std::path::absolute(path).map_err(|error| Problem::new(path.display(), error))
}

fn lock(database: &Path) -> Result<Exclusive, Problem> {
    let lock = Exclusive::take(database).map_err(|error| Problem::new(database.display(), error))?;
    lock.ok_or_else(|| Problem::new(database.display(), "is in use by a gateway or another program. Stop that first"))
}

/// A plain copy of a database that was not closed has its latest writes in the log beside it.
fn copy(from: &Path, to: &Path) -> io::Result<()> {
    let copy = |from: &Path, to: &Path| {
        let mut target = fs::OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(to)?;
        io::copy(&mut fs::File::open(from)?, &mut target).map(drop)
    };
    copy(from, to)?;
    match beside(from, LOG) {
        log if log.exists() && !is_at_rest(&fs::File::open(to)?) => copy(&log, &beside(to, LOG)),
        _ => Ok(()),
    }
}

/// Makes sure that a draft is a whole database of ours, and one file.
async fn settle(draft: &Path, settings: &Settings) -> Result<(), String> {
    let sql = SqlStore::file(draft.into(), settings);
    let checked = async {
        let mut connection = sql.pool.begin(AccessMode::Read).await?;
        connection.script("PRAGMA journal_mode = DELETE").await?;
        if let Some(damage) = damage(&mut connection).await? {
            return Err(StoreError::Unusable(damage));
        }
        let format = connection.format().await?;
        let prefix = &settings.sqlite.table_prefix;
        if format == 0 {
            let message = format!("it holds no tables of doorkeeper with the `sqlite.tablePrefix` {prefix}");
            return Err(StoreError::Unusable(message));
        }
        check_format(format)?;
        schema::require_tables(&mut connection).await?;
        connection.commit().await
    };
    let checked = checked.await;
    let _ = sql.close().await;
    checked.map_err(StoreError::into_cause)
}
