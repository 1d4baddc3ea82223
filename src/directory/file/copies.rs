//! Finds out whether the gateways on a store read one users file, or each a copy of its own.
//!
//! A password that is changed in one copy would stay good in the others, so the routes write the file only while
//! there is no other.

use std::{
    os::unix::fs::MetadataExt,
    path::Path,
    sync::{LazyLock, atomic::Ordering::SeqCst},
};

use super::FileUsers;
use crate::{auth::digests::sha256, store::StoreResult, telemetry::clock, token::random};

/// Every gateway reports at least once in this many seconds.
const PERIOD: u64 = 120;

/// Machines from one image agree even in their inodes. Where this one cannot be told, the process stands for it.
static MACHINE: LazyLock<String> = LazyLock::new(|| {
    std::fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_else(|_| random::text::<16>())
});

impl FileUsers {
    /// Reports where this gateway's file is, and learns whether another was reported lately.
    pub async fn count_copies(&self) -> StoreResult<()> {
        let settings = self.settings();
        if settings.token_store.is_embedded() {
            return Ok(());
        }
        let now = clock::now();
        let [current, previous] = [0, 1].map(|ago| format!("copies.{}", (now / PERIOD).saturating_sub(ago)));
        let own = format!("{current}.{}", place(&settings.users.static_users_file));
        if self.store.add_to_tally(&own, 2 * PERIOD, now).await?.count == 1 {
            self.store.add_to_tally(&current, 2 * PERIOD, now).await?;
        }
        let counts = self.store.tallies(&[&current, &previous], now).await?;
        self.has_copies.store(counts.iter().any(|copies| copies.count > 1), SeqCst);
        Ok(())
    }

    /// Whether another gateway had a copy of its own at the last count.
    pub fn has_copies(&self) -> bool {
        self.has_copies.load(SeqCst)
    }
}

/// A hash of the machine, the folder and the name. The file's own inode changes with each edit.
fn place(path: &Path) -> String {
    let path = path.canonicalize().or_else(|_| std::path::absolute(path)).unwrap_or_else(|_| path.into());
    let folder = path.parent().and_then(|folder| folder.metadata().ok()).map(|folder| (folder.dev(), folder.ino()));
    hex::encode(&sha256(format!("{} {folder:?} {:?}", *MACHINE, path.file_name()))[..16])
}
