//! The file that holds the first admin's link when there is no terminal to show it on.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::{
    config::{Problem, Settings},
    disk,
};

/// Dropping it deletes the file, unless a later start has put its own link there.
pub struct LinkFile {
    path: PathBuf,
    content: String,
}

impl LinkFile {
    /// The file is for its owner alone. There must be no earlier one.
    pub fn write(settings: &Settings, link: &str) -> Result<Self, Problem> {
        let (path, content) = (path(settings), format!("{link}\n"));
        disk::create(&path, content.as_bytes()).map(|()| Self { path, content })
    }

    /// A gateway that was killed leaves its file behind.
    pub fn remove_earlier(settings: &Settings) {
        let _ = fs::remove_file(path(settings));
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for LinkFile {
    fn drop(&mut self) {
        if fs::read_to_string(&self.path).is_ok_and(|content| content == self.content) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Beside the SQLite file, since that is where a gateway can write.
fn path(settings: &Settings) -> PathBuf {
    let path = settings.sqlite.path.with_file_name("first-admin-link.txt");
    std::path::absolute(&path).unwrap_or(path)
}
