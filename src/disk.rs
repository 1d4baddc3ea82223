//! Rewrites files so that a reader, or a crash, finds either the old content or the new.

use std::{
    fs::{self, File, Permissions},
    io::{self, Write},
    os::unix::fs::{MetadataExt, PermissionsExt, fchown},
    path::{Path, PathBuf},
};

use crate::config::Problem;

/// Keeps other editors of a file waiting until it is dropped.
pub struct Lock {
    _folder: File,
}

/// Locks the file's folder, which is made if need be. A lock on the file itself would be lost with each rewrite.
pub fn lock(path: &Path) -> Result<Lock, Problem> {
    let locked = target(path).and_then(|target| {
        fs::create_dir_all(folder(&target))?;
        let folder = File::open(folder(&target))?;
        folder.lock()?;
        Ok(Lock { _folder: folder })
    });
    locked.map_err(|error| unwritable(path, &error))
}

/// Replaces the file, keeping its mode, its owner and a symlink to it. A new file is for its owner alone.
pub fn replace(path: &Path, content: &[u8]) -> Result<(), Problem> {
    write(path, content, 0o600, false).map_err(|error| unwritable(path, &error))
}

/// As [`replace`], but anyone may read a new file.
pub fn replace_public(path: &Path, content: &[u8]) -> Result<(), Problem> {
    write(path, content, 0o644, false).map_err(|error| unwritable(path, &error))
}

/// As [`replace`], but whatever the mode was, it is closed to strangers afterwards.
pub fn replace_private(path: &Path, content: &[u8]) -> Result<(), Problem> {
    write(path, content, 0o600, true).map_err(|error| unwritable(path, &error))
}

fn write(path: &Path, content: &[u8], new_mode: u32, private: bool) -> io::Result<()> {
    let target = target(path)?;
    fs::create_dir_all(folder(&target))?;
    let mut draft = tempfile::Builder::new().prefix(".doorkeeper-").tempfile_in(folder(&target))?;
    let mut mode = new_mode;
    if let Ok(old) = fs::metadata(&target) {
        mode = old.mode() & if private { 0o770 } else { 0o777 };
        // After `sudo doorkeeper …` the gateway's own user must still be able to read the file. Someone who may
        // not give a file away can at least keep its group.
        let _ = fchown(&draft, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(&draft, None, Some(old.gid())));
    }
    draft.as_file().set_permissions(Permissions::from_mode(mode))?;
    draft.write_all(content)?;
    draft.as_file().sync_all()?;
    draft.persist(&target)?;
    File::open(folder(&target))?.sync_all()
}

/// Where symlinks lead, whether or not a file is there yet.
fn target(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..40 {
        let Ok(link) = fs::read_link(&path) else { return Ok(path) };
        path = folder(&path).join(link);
    }
    Err(io::Error::other("its symlinks form a loop"))
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn unwritable(path: &Path, error: &io::Error) -> Problem {
    let fix = match error.kind() {
        io::ErrorKind::ResourceBusy => "If it is mounted into a container, mount its folder instead",
        _ => "Check the rights on its folder",
    };
    Problem::new(path.display(), format!("cannot be written: {error}. {fix}"))
}
