//! Rewrites files so that a reader, or a crash, finds either the old content or the new.

use std::{
    fs::{self, File, Permissions},
    io::{self, Write},
    os::unix::fs::{MetadataExt, PermissionsExt, fchown},
    path::{Path, PathBuf},
};

use tempfile::NamedTempFile;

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

/// As [`replace`], but whatever the mode was, it is closed to other users afterwards.
pub fn replace_private(path: &Path, content: &[u8]) -> Result<(), Problem> {
    write(path, content, 0o600, true).map_err(|error| unwritable(path, &error))
}

/// Writes a file for its owner alone, unless a file has the name.
pub fn create(path: &Path, content: &[u8]) -> Result<(), Problem> {
    let mut draft = Draft::of(path)?;
    let written = draft.file.write_all(content);
    written.map_err(|error| Problem::new(path.display(), format!("cannot be written: {error}")))?;
    draft.create()
}

/// A file for its owner alone, beside the one that it is to become. Dropping it removes it.
pub struct Draft {
    file: NamedTempFile,
    target: PathBuf,
}

impl Draft {
    /// For content that another writes, by [`Self::path`].
    pub fn of(path: &Path) -> Result<Self, Problem> {
        Self::beside(path).map_err(|error| unwritable(path, &error))
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// Takes the name, unless a file has it.
    pub fn create(self) -> Result<(), Problem> {
        let Self { file, target } = self;
        let created = file.as_file().sync_all().and_then(|()| Ok(file.persist_noclobber(&target)?));
        created.and_then(|_| File::open(folder(&target))?.sync_all()).map_err(|error| unwritable(&target, &error))
    }

    /// Takes the name, as [`replace_private`] does.
    pub fn replace_private(self) -> Result<(), Problem> {
        let target = self.target.clone();
        self.replace(0o600, true).map_err(|error| unwritable(&target, &error))
    }

    fn beside(path: &Path) -> io::Result<Self> {
        let target = target(path)?;
        fs::create_dir_all(folder(&target))?;
        Ok(Self { file: tempfile::Builder::new().prefix(".doorkeeper-").tempfile_in(folder(&target))?, target })
    }

    fn replace(self, new_mode: u32, private: bool) -> io::Result<()> {
        let Self { file, target } = self;
        let mut mode = new_mode;
        if let Ok(old) = fs::metadata(&target) {
            mode = old.mode() & if private { 0o770 } else { 0o777 };
            // After `sudo doorkeeper …` the gateway's own user must still be able to read the file. Someone who may
            // not give a file away can at least keep its group.
            let _ = fchown(&file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(&file, None, Some(old.gid())));
        }
        file.as_file().set_permissions(Permissions::from_mode(mode))?;
        file.as_file().sync_all()?;
        file.persist(&target)?;
        File::open(folder(&target))?.sync_all()
    }
}

fn write(path: &Path, content: &[u8], new_mode: u32, private: bool) -> io::Result<()> {
    let mut draft = Draft::beside(path)?;
    draft.file.write_all(content)?;
    draft.replace(new_mode, private)
}

/// Where symlinks lead, whether or not a file is there yet.
pub fn target(path: &Path) -> io::Result<PathBuf> {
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
