//! Gives back the memory of a hash whose crate cannot be handed an allocator.

use std::{
    sync::atomic::{AtomicUsize, Ordering::SeqCst},
    thread,
    time::Duration,
};

/// Longer than mimalloc waits before it is willing to give freed memory back.
const DELAY: Duration = Duration::from_secs(2);

/// mimalloc keeps freed memory while the process is idle, but looks for it whenever a thread ends. So this starts a
/// thread that ends soon after the last such hash.
pub fn release_soon() {
    static UNRELEASED: AtomicUsize = AtomicUsize::new(0);
    let wait_until_quiet = || {
        loop {
            let seen = UNRELEASED.load(SeqCst);
            thread::sleep(DELAY);
            if UNRELEASED.compare_exchange(seen, 0, SeqCst, SeqCst).is_ok() {
                // mimalloc notices only a thread that has allocated.
                return drop(std::hint::black_box(Box::new(0u8)));
            }
        }
    };
    if UNRELEASED.fetch_add(1, SeqCst) == 0 && thread::Builder::new().spawn(wait_until_quiet).is_err() {
        UNRELEASED.store(0, SeqCst);
    }
}
