//! Starts the binary in a folder of its own, and talks to it.

mod authenticator;
mod backend;
mod client;
mod folder;
mod gateway;
mod load;
mod peers;
mod raw;

use std::time::{Duration, Instant};

pub use authenticator::Authenticator;
pub use backend::{Backend, TestBody, channel_body, full};
pub use client::{Call, Reply};
pub use folder::{Folder, Output, PASSWORD, sha256_hash};
pub use gateway::Gateway;
pub use load::Load;
pub use peers::{start_nginx, start_peer};
pub use raw::Raw;

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Asks again and again until `condition` holds.
pub async fn wait_until(what: &str, mut condition: impl AsyncFnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition().await {
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

pub async fn in_time<T>(what: &str, work: impl IntoFuture<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work).await.unwrap_or_else(|_| panic!("waited in vain for {what}"))
}

/// For a server that cannot be told to pick one. They lie below the system's own picks, and none is given twice.
pub fn free_port() -> u16 {
    use std::sync::atomic::{AtomicU32, Ordering};
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    loop {
        let port = 12_000 + (std::process::id() * 397 + TAKEN.fetch_add(1, Ordering::Relaxed)) % 8_000;
        if std::net::TcpListener::bind(("127.0.0.1", port as u16)).is_ok() {
            return port as u16;
        }
    }
}

/// A JWT's claims, unchecked.
pub fn claims(token: &str) -> serde_json::Value {
    use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
    serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(1).expect("a JWT")).unwrap()).unwrap()
}
