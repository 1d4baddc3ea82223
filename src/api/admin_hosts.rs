//! The hosts on which the admin routes exist.

use crate::{access::read_host_pattern, config::Settings};

/// `auth.admin.hosts`, as routes match them. A wildcard is kept from its dot on.
pub struct AdminHosts(Vec<String>);

impl AdminHosts {
    pub fn new(settings: &Settings) -> Self {
        // A start refuses a pattern that cannot be read. If one did get here, it would match no host.
        let read = |pattern: &String| {
            read_host_pattern(pattern).map_or("/".into(), |host| host.trim_start_matches('*').into())
        };
        Self(settings.auth.admin.hosts.iter().map(read).collect())
    }

    pub fn has(&self, host: &str) -> bool {
        self.0.is_empty() || self.0.iter().any(|own| own == host || own.starts_with('.') && host.ends_with(own))
    }
}
