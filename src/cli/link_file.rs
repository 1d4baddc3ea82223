//! The file that holds the first admin's link when there is no terminal to show it on.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::{
    config::{Problem, Settings},
    disk::Draft,
};

/// Dropping it deletes the file.
pub struct LinkFile(PathBuf);

impl LinkFile {
    /// The file is for its owner alone. There must be no earlier one.
    pub fn write(settings: &Settings, link: &str) -> Result<Self, Problem> {
        let path = path(settings);
        let draft = Draft::of(&path)?;
        let written = fs::write(draft.path(), format!("{link}\n"));
        written.map_err(|error| Problem::new(path.display(), format!("cannot be written: {error}")))?;
        draft.create().map(|()| Self(path))
    }

    /// A gateway that was killed leaves its file behind.
    pub fn remove_earlier(settings: &Settings) {
        drop(Self(path(settings)));
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for LinkFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

/// Beside the SQLite file, since that is where a gateway can write.
fn path(settings: &Settings) -> PathBuf {
    let path = settings.sqlite.path.with_file_name("first-admin-link.txt");
    std::path::absolute(&path).unwrap_or(path)
}
