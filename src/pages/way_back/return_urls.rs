//! Remembers where each sign-in at an OpenID provider was to lead, for a callback that comes without its cookie.
//!
//! That happens when a person goes back to a used callback, or has more tabs at the provider than there are cookies.
//! Nothing here signs anyone in. It is kept in memory, so that neither the provider nor the store learns the URLs.

use std::net::IpAddr;

use quick_cache::{Weighter, sync::Cache};

/// Anyone can begin a sign-in, so the memory is bounded.
const MAX_BYTES: u64 = 4 << 20;
/// Roughly what an entry takes beside its URL.
const ENTRY_BYTES: u64 = 256;

/// The key is the attempt's `state` and the client's address, so that a leaked callback does not give the URL away.
pub(in crate::pages) struct ReturnUrls(Cache<(String, IpAddr), ReturnUrl, BySize>);

#[derive(Clone)]
pub(in crate::pages) struct ReturnUrl {
    pub next: String,
    /// The attempt was for a session in cookies, and no callback has come for it yet.
    pub may_start_again: bool,
}

#[derive(Clone)]
struct BySize;

impl ReturnUrls {
    pub fn new() -> Self {
        Self(Cache::with_weighter(64, MAX_BYTES, BySize))
    }

    pub fn remember(&self, state: &str, address: IpAddr, return_url: ReturnUrl) {
        self.0.insert((state.into(), address), return_url);
    }

    /// Notes that a callback has come, and gives what was known before it.
    pub fn arrive(&self, state: &str, address: IpAddr) -> Option<ReturnUrl> {
        let known = self.0.get(&(state.to_owned(), address))?;
        self.remember(state, address, ReturnUrl { next: known.next.clone(), may_start_again: false });
        Some(known)
    }
}

impl Weighter<(String, IpAddr), ReturnUrl> for BySize {
    fn weight(&self, _: &(String, IpAddr), return_url: &ReturnUrl) -> u64 {
        ENTRY_BYTES + return_url.next.len() as u64
    }
}
