//! Notices that files have changed.
//!
//! It asks the file system regularly, through symbolic links. Unlike notifications, that sees a swapped link anywhere
//! on the path, and works on network and container mounts.

use std::{
    collections::BTreeMap,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::Duration,
};

use tokio::time::sleep;

const INTERVAL: Duration = Duration::from_millis(250);
/// How long files must be left alone before they are read, so that a half-written one is not.
const SETTLING: Duration = Duration::from_millis(100);

/// `None` for a file that is missing.
type Stamp = Option<(u64, u64, u64, i64, i64)>;

#[derive(Default)]
pub(super) struct FileWatch(BTreeMap<PathBuf, Stamp>);

impl FileWatch {
    /// Adds files as they are now. Call it before reading them, so that no change falls in between.
    pub fn watch(&mut self, files: impl IntoIterator<Item = PathBuf>) {
        for file in files {
            self.0.entry(file).or_insert_with_key(|file| stamp(file));
        }
    }

    pub fn keep_only(&mut self, files: &[PathBuf]) {
        self.0.retain(|file, _| files.contains(file));
    }

    /// Takes the files as they are now for unchanged. Says whether that made a difference.
    pub fn catch_up(&mut self) -> bool {
        let now: BTreeMap<_, _> = self.0.keys().map(|file| (file.clone(), stamp(file))).collect();
        std::mem::replace(&mut self.0, now) != self.0
    }

    pub async fn changed(&mut self) {
        while self.0.iter().all(|(file, seen)| stamp(file) == *seen) {
            sleep(INTERVAL).await;
        }
        while self.catch_up() {
            sleep(SETTLING).await;
        }
    }
}

fn stamp(file: &Path) -> Stamp {
    let found = file.metadata().ok()?;
    Some((found.dev(), found.ino(), found.len(), found.ctime(), found.ctime_nsec()))
}
