//! The ordered certificates that this gateway serves.

use std::{collections::HashMap, sync::Arc};

use arc_swap::ArcSwap;
use rustls::sign::CertifiedKey;

#[derive(Debug, Default)]
pub struct OrderedCertificates {
    hosts: ArcSwap<Vec<String>>,
    by_host: ArcSwap<HashMap<String, Arc<CertifiedKey>>>,
}

impl OrderedCertificates {
    /// The names that should have one.
    pub fn hosts(&self) -> Arc<Vec<String>> {
        self.hosts.load_full()
    }

    pub fn set_hosts(&self, hosts: Vec<String>) {
        self.hosts.store(hosts.into());
    }

    /// `host` is in lower case.
    pub fn get(&self, host: &str) -> Option<Arc<CertifiedKey>> {
        self.by_host.load().get(host).cloned()
    }

    /// For a client that names no host, or one that has no certificate.
    pub fn first(&self) -> Option<Arc<CertifiedKey>> {
        self.hosts.load().iter().find_map(|host| self.get(host))
    }

    /// Only the manager calls this, so no two calls race.
    pub(super) fn set(&self, host: &str, certified: Option<Arc<CertifiedKey>>) {
        let mut by_host = HashMap::clone(&self.by_host.load());
        by_host.remove(host);
        by_host.extend(certified.map(|certified| (host.to_owned(), certified)));
        self.by_host.store(by_host.into());
    }
}
