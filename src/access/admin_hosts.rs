//! The hosts on which the admin routes and the console exist.

use super::{CheckedRoute, read_host_pattern};
use crate::config::Settings;

const LOOPBACK: [&str; 3] = ["localhost", "127.0.0.1", "[::1]"];

/// Hosts as routes match them. A wildcard is kept from its dot on. None at all stands for every host.
pub struct AdminHosts(Vec<String>);

impl AdminHosts {
    /// Those of the admin routes.
    pub fn new(settings: &Settings) -> Self {
        Self::of(settings.auth.admin.hosts.iter().map(String::as_str))
    }

    /// The console takes cookies, so it is never on every host.
    pub fn of_console(settings: &Settings) -> Self {
        match settings.public_url.as_ref().and_then(|url| url.0.host_str()) {
            _ if !settings.auth.admin.hosts.is_empty() => Self::new(settings),
            Some(public) => Self::of([public]),
            None => Self::of(LOOPBACK),
        }
    }

    pub fn has(&self, host: &str) -> bool {
        self.0.is_empty() || self.0.iter().any(|own| covers(own, host))
    }

    /// The first of them that is no wildcard.
    pub fn first_name(&self) -> Option<&str> {
        self.0.iter().map(String::as_str).find(|host| !host.starts_with('.'))
    }

    /// Whether the route may serve a backend on one of them. Our own `whoami` has no scripts.
    pub fn meet(&self, route: &CheckedRoute) -> bool {
        let host = route.host.as_deref().map(|host| host.trim_start_matches('*'));
        route.targets.is_some() && host.is_none_or(|host| self.has(host) || self.0.iter().any(|own| covers(host, own)))
    }

    fn of<'a>(patterns: impl IntoIterator<Item = &'a str>) -> Self {
        // A start refuses a pattern that cannot be read. If one did get here, it would match no host.
        let read = |pattern| read_host_pattern(pattern).map_or("/".into(), |host| host.trim_start_matches('*').into());
        Self(patterns.into_iter().map(read).collect())
    }
}

fn covers(pattern: &str, host: &str) -> bool {
    pattern == host || pattern.starts_with('.') && host.ends_with(pattern)
}
