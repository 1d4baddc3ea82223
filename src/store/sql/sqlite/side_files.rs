//! The files that SQLite keeps beside a database, and the locks that tell whether it is in use.
//!
//! Closing any descriptor of a file drops all locks that the process has on it. So nothing here may be done to a
//! database that this process has open.

use std::{
    collections::BTreeSet,
    fs::{self, File, OpenOptions},
    io,
    os::unix::fs::{FileExt, MetadataExt},
    path::{Path, PathBuf},
    sync::Mutex,
};

use rustix::{
    fs::{FlockOperation, fcntl_lock},
    io::Errno,
};

use crate::{store::notice::warn_operator, telemetry::metrics::lock};

pub const LOG: &str = "-wal";
const INDEX: &str = "-shm";
pub const SIDE_FILES: [&str; 3] = [LOG, INDEX, "-journal"];

/// Keeps every SQLite connection out of a database until it is dropped.
pub struct Exclusive {
    database: Option<File>,
    _index: Option<File>,
}

impl Exclusive {
    /// `None` if another process uses it. This also works on a file that is damaged or was deleted.
    pub fn take(path: &Path) -> io::Result<Option<Self>> {
        let open = |path: &Path| absent_is_none(OpenOptions::new().read(true).write(true).open(path));
        let (database, index) = (open(path)?, open(&beside(path, INDEX))?);
        for file in database.iter().chain(&index) {
            match fcntl_lock(file, FlockOperation::NonBlockingLockExclusive) {
                Err(Errno::AGAIN | Errno::ACCESS) => return Ok(None),
                locked => locked?,
            }
        }
        Ok(Some(Self { database, _index: index }))
    }

    pub fn remove_side_files(&self, path: &Path) -> io::Result<()> {
        SIDE_FILES.iter().try_for_each(|end| absent_is_none(fs::remove_file(beside(path, end))).map(drop))
    }
}

/// SQLite applies a log to whichever file has the name. After a crash, and a backup copied over the database, that
/// would undo or damage the backup. It is looked for before this process first opens the file.
pub fn set_stale_log_aside(path: &Path) -> io::Result<()> {
    static OPENED: Mutex<BTreeSet<(u64, u64)>> = Mutex::new(BTreeSet::new());
    let mut opened = lock(&OPENED);
    let file = fs::metadata(path)?;
    let log = beside(path, LOG);
    let id = (file.dev(), file.ino());
    let has_log = || fs::metadata(&log).is_ok_and(|log| log.len() > 0);
    if !opened.contains(&id)
        && has_log()
        && is_at_rest(&File::open(path)?)
        && let Some(lock) = Exclusive::take(path)?
        && lock.database.as_ref().is_some_and(is_at_rest)
        && has_log()
    {
        let aside = beside(path, "-wal.stale");
        fs::rename(&log, &aside)?;
        warn_operator(format_args!(
            "{} was replaced, so the -wal file of the earlier database was moved to {}",
            path.display(),
            aside.display()
        ));
    }
    opened.insert(id);
    Ok(())
}

/// Whether its header says that it is not in WAL mode.
pub fn is_at_rest(database: &File) -> bool {
    const VERSIONS_AT: u64 = 18;
    let mut versions = [0; 2];
    database.read_exact_at(&mut versions, VERSIONS_AT).is_ok() && versions == [1, 1]
}

/// SQLite follows symlinks before it adds the ending.
pub fn beside(path: &Path, ending: &str) -> PathBuf {
    let mut name = crate::disk::target(path).unwrap_or_else(|_| path.into()).into_os_string();
    name.push(ending);
    name.into()
}

fn absent_is_none<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}
