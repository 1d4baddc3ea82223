//! The route table: it checks the routes, and picks the one route that every reading of a request leads to.

use http::Method;

use super::{
    CheckedRoute, Refusal,
    index::RouteIndex,
    mistakes, overlap,
    path::{LoosePath, is_plain, lenient_readings},
    read_host_pattern,
    subtree::routes_below,
};
use crate::config::{Problem, Settings};

/// The most method overrides in a request. Each costs another look-up for every reading of the path.
const MAX_OVERRIDES: usize = 8;

const LOOSE_SEGMENT: &str =
    "an encoded slash, a backslash or a blank segment leaves open whether a route's `pattern` matches";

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
    /// If true, a slash at the end of a path can make a difference to the route.
    has_exact_paths: bool,
    has_wildcards: bool,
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
        let has_only_plain_paths = routes.iter().all(is_written_plainly);
        let has_exact_paths = routes.iter().any(|route| route.paths.is_exact);
        let has_wildcards = routes.iter().any(|route| route.has_wildcard);
        let names_methods = routes.iter().any(|route| !route.methods.is_empty());
        let index = RouteIndex::new(routes);
        problems.extend(overlap::ties(settings, &index));
        problems.extend(overlap::shared_names(settings, &index, &problems));
        problems.extend(overlap::weaker_hosts(settings, &index));
        (Self { index, has_only_plain_paths, has_exact_paths, has_wildcards, names_methods }, problems)
    }

    /// The routes that are a way around a stricter one, by the choice of host. That is legal, since it may be meant.
    pub fn ways_around_hosts(&self, settings: &Settings) -> Vec<Problem> {
        [overlap::weaker_hostless(settings, &self.index), overlap::outranked_guards(settings, &self.index)].concat()
    }

    /// The routes that guard less than they seem to.
    pub fn likely_mistakes(&self, settings: &Settings) -> Vec<Problem> {
        mistakes::all(settings, &self.index)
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
        let may_lose_slash = self.has_exact_paths && path.len() > 1 && path.ends_with('/');
        let has_one_reading = self.has_only_plain_paths && !may_lose_slash && is_plain(path);
        let readings = if has_one_reading { Vec::new() } else { lenient_readings(path)? };
        let loose = if has_one_reading || !self.has_wildcards { None } else { LoosePath::read(path)? };
        let differs = |host: &str, method: &Method| {
            self.index.find_raw(host, path, method) != route
                || readings.iter().any(|path| self.index.find_lenient(host, path, method) != route)
                || loose.as_ref().is_some_and(|path| self.index.has_rival(host, path, method, route))
        };
        if !readings.is_empty() && differs(host, method) {
            return Err(self.ambiguity(question, route, loose.as_ref()));
        }
        if loose.as_ref().zip(route).is_some_and(|(path, route)| !holds_on_to(&self.routes()[route], path)) {
            return Err(Refusal::AmbiguousPath(LOOSE_SEGMENT));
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
        routes_below(&self.index, host, path)
    }

    /// Names the reading of the path that does not lead to `route`.
    #[cold]
    fn ambiguity(
        &self,
        Question { host, path, method, .. }: Question,
        route: Option<usize>,
        loose: Option<&LoosePath>,
    ) -> Refusal {
        let other_end = path.strip_suffix('/').map_or_else(|| format!("{path}/"), str::to_owned);
        let other = self.index.find_raw(host, &other_end, method);
        let concerns_pattern = |path| {
            route.is_some_and(|route| self.routes()[route].has_wildcard)
                || self.index.has_rival(host, path, method, route)
        };
        Refusal::AmbiguousPath(if other != route && other.is_some_and(|other| self.routes()[other].paths.is_exact) {
            "it differs from the path of a route with `exact` only by a slash at the end"
        } else if loose.is_some_and(concerns_pattern) {
            LOOSE_SEGMENT
        } else {
            "a lenient reading picks another route"
        })
    }
}

/// Whether the route's path is its own lenient reading.
fn is_written_plainly(route: &CheckedRoute) -> bool {
    let has_slash = route.exact_end == Some("/") && !route.prefix.is_empty();
    !has_slash && lenient_readings(&route.prefix).is_ok_and(|readings| readings == [route.prefix.as_str()])
}

/// Whether `route`, which matches a loose path as it was sent and in its lenient readings, matches it in all others.
fn holds_on_to(route: &CheckedRoute, path: &LoosePath) -> bool {
    // A wildcard at the end of a prefix matches however its segment is split. A stripped one must be firm all the same,
    // since it goes into redirects, where `/\host` would name another site.
    let may_end_loosely = path.goes_on_with_name && !route.paths.is_exact && !route.settings.strip_prefix;
    !route.has_wildcard || route.paths.segments.len() <= path.firm.len() + usize::from(may_end_loosely)
}

#[cfg(test)]
mod model;
#[cfg(test)]
mod tests;
