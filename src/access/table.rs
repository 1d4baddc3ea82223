//! The route table: it checks the routes, and picks the one route that every reading of a request leads to.

use http::Method;

use super::{
    CheckedRoute, Refusal,
    index::RouteIndex,
    overlap,
    path::{is_plain, lenient_readings},
    read_host_pattern,
};
use crate::config::{Problem, Settings};

/// The most method overrides in a request. Each costs another look-up for every reading of the path.
const MAX_OVERRIDES: usize = 8;

/// The parts of a request that pick its route.
#[derive(Debug, Clone, Copy)]
pub struct Question<'a> {
    /// The host, as [`super::read_host`] gives it.
    pub host: &'a str,
    /// The path as the client sent it.
    pub path: &'a str,
    pub method: &'a Method,
    /// Another host that the backend will be told of.
    pub other_host: Option<&'a str>,
    /// See [`super::overriding_methods`].
    pub other_methods: &'a [Method],
}

pub struct RouteTable {
    index: RouteIndex,
    /// If true, a plain path has the same route in its raw and its lenient reading, so one look-up is enough.
    has_only_plain_paths: bool,
    names_methods: bool,
}

impl RouteTable {
    pub fn new(settings: &Settings) -> Result<Self, Problem> {
        Problem::first_or(Self::collect_errors(settings))
    }

    /// The released name of [`RouteTable::collect_errors`].
    pub fn survey(settings: &Settings) -> (Self, Vec<Problem>) {
        Self::collect_errors(settings)
    }

    /// Every problem with the routes. A table that has any is only fit to look for more.
    pub fn collect_errors(settings: &Settings) -> (Self, Vec<Problem>) {
        let mut problems = Vec::new();
        let routes: Vec<_> =
            (0..settings.routes.len()).map(|index| CheckedRoute::new(settings, index, &mut problems)).collect();
        for (key, host) in settings.numbered("auth.admin.hosts", &settings.auth.admin.hosts) {
            problems.extend(read_host_pattern(host).err().map(|fault| settings.problem(&key, fault)));
        }
        problems.retain(|problem| settings.stands(problem));
        let has_only_plain_paths = routes.iter().all(|route| route.prefix == route.lenient_prefix);
        let names_methods = routes.iter().any(|route| !route.methods.is_empty());
        let index = RouteIndex::new(routes);
        problems.extend(overlap::ties(settings, &index));
        problems.extend(overlap::shared_names(settings, &index, &problems));
        problems.extend(overlap::weaker_hosts(settings, &index));
        (Self { index, has_only_plain_paths, names_methods }, problems)
    }

    /// The routes that are a way around a stricter one, by the choice of host. That is legal, since it may be meant.
    pub fn ways_around_hosts(&self, settings: &Settings) -> Vec<Problem> {
        [overlap::weaker_hostless(settings, &self.index), overlap::outranked_guards(settings, &self.index)].concat()
    }

    pub fn routes(&self) -> &[CheckedRoute] {
        self.index.routes()
    }

    /// Whether the method can make a difference to the route.
    pub fn names_methods(&self) -> bool {
        self.names_methods
    }

    /// The route for the request as it was sent, provided that no other reading of it has another.
    pub fn pick(&self, question: Question) -> Result<&CheckedRoute, Refusal> {
        let Question { host, path, method, other_host, other_methods } = question;
        if !path.starts_with('/') {
            return Err(Refusal::AmbiguousPath("it does not start with a slash"));
        }
        let route = self.index.find_raw(host, path, method);
        let readings = if self.has_only_plain_paths && is_plain(path) { Vec::new() } else { lenient_readings(path)? };
        let differs = |host: &str, method: &Method| {
            self.index.find_raw(host, path, method) != route
                || readings.iter().any(|path| self.index.find_lenient(host, path, method) != route)
        };
        if !readings.is_empty() && differs(host, method) {
            return Err(Refusal::AmbiguousPath("a lenient reading picks another route"));
        }
        if other_host.is_some_and(|other| differs(other, method)) {
            return Err(Refusal::AmbiguousHost("X-Forwarded-Host picks another route than Host"));
        }
        let overrides = |other: &Method| differs(host, other) || other_host.is_some_and(|host| differs(host, other));
        if other_methods.len() > MAX_OVERRIDES || other_methods.iter().any(overrides) {
            return Err(Refusal::AmbiguousMethod);
        }
        route.map(|index| &self.routes()[index]).ok_or(Refusal::NoRoute)
    }

    /// The routes that take some request for a path below `path`, in any reading of it.
    pub fn below(&self, host: &str, path: &str) -> Result<Vec<&CheckedRoute>, Refusal> {
        // No route can name this method, so it finds the one that takes all others.
        let unnamed = Vec::from_iter(Method::from_bytes(b"other"));
        let readings = lenient_readings(path)?;
        let is_below = |route: &CheckedRoute| {
            let is_under = |path| route.lenient_prefix.strip_prefix(path).is_some_and(|rest| rest.starts_with('/'));
            readings.iter().map(String::as_str).any(is_under)
        };
        let is_reached = |route: &CheckedRoute| {
            let methods = if route.methods.is_empty() { &unnamed } else { &route.methods };
            methods.iter().any(|method| self.index.find_raw(host, &route.prefix, method) == Some(route.index))
        };
        Ok(self.routes().iter().filter(|route| is_below(route) && is_reached(route)).collect())
    }
}

#[cfg(test)]
mod tests;
