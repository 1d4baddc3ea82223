//! Finds the route for a request: by host, then by the longest path, then by method.

use foldhash::HashMap;
use http::Method;

use super::{
    Refusal, Route, overlap,
    path::{is_plain, lenient_readings},
    read_host_pattern,
};
use crate::config::{Problem, Settings};

/// Each costs another search for every reading of the path.
const MAX_OVERRIDES: usize = 8;

/// What picks a route.
#[derive(Debug, Clone, Copy)]
pub struct Question<'a> {
    /// As [`super::read_host`] gives it.
    pub host: &'a str,
    /// As the client sent it.
    pub path: &'a str,
    pub method: &'a Method,
    /// Another host that the backend will be told of.
    pub other_host: Option<&'a str>,
    /// See [`super::overriding_methods`].
    pub other_methods: &'a [Method],
}

pub struct RouteTable {
    routes: Vec<Route>,
    raw: Index,
    lenient: Index,
    /// Then a plain path has the same route in both indexes.
    has_only_plain_paths: bool,
    names_methods: bool,
}

#[derive(Default)]
struct Index {
    named: HashMap<Box<str>, Node>,
    /// By what follows the `*`, with its dot.
    wildcards: HashMap<Box<str>, Node>,
    hostless: Node,
}

#[derive(Default)]
struct Node {
    routes: Vec<usize>,
    children: HashMap<Box<str>, Node>,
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
            (0..settings.routes.len()).map(|index| Route::new(settings, index, &mut problems)).collect();
        for (index, host) in settings.auth.admin.hosts.iter().enumerate() {
            let problem = |fault| settings.problem(&format!("auth.admin.hosts[{index}]"), fault);
            problems.extend(read_host_pattern(host).err().map(problem));
        }
        problems.retain(|problem| settings.stands(problem));
        let (mut raw, mut lenient) = (Index::default(), Index::default());
        for route in routes.iter().filter(|route| route.is_whole) {
            raw.node(route, &route.prefix).routes.push(route.index);
            let neighbours = &mut lenient.node(route, &route.lenient_prefix).routes;
            problems.extend(neighbours.iter().find_map(|&other| overlap::tie(settings, route, &routes[other])));
            neighbours.push(route.index);
        }
        let has_only_plain_paths = routes.iter().all(|route| route.prefix == route.lenient_prefix);
        let names_methods = routes.iter().any(|route| !route.methods.is_empty());
        let table = Self { routes, raw, lenient, has_only_plain_paths, names_methods };
        problems.extend(overlap::shared_names(settings, &table, &problems));
        problems.extend(overlap::weaker_hosts(settings, &table));
        (table, problems)
    }

    /// The routes that are a way around a stricter one, by the choice of host. That is legal, since it may be meant.
    pub fn ways_around_hosts(&self, settings: &Settings) -> Vec<Problem> {
        [overlap::weaker_hostless(settings, self), overlap::outranked_guards(settings, self)].concat()
    }

    pub fn routes(&self) -> &[Route] {
        &self.routes
    }

    /// Whether the method can make a difference to the route.
    pub fn names_methods(&self) -> bool {
        self.names_methods
    }

    /// The route for the request as it was sent, provided that no other reading of it has another.
    pub fn pick(&self, question: Question) -> Result<&Route, Refusal> {
        let Question { host, path, method, other_host, other_methods } = question;
        if !path.starts_with('/') {
            return Err(Refusal::AmbiguousPath("it does not start with a slash"));
        }
        let route = self.raw.find(&self.routes, host, path, method);
        let readings = if self.has_only_plain_paths && is_plain(path) { Vec::new() } else { lenient_readings(path)? };
        let differs = |host: &str, method: &Method| {
            self.raw.find(&self.routes, host, path, method) != route
                || readings.iter().any(|path| self.lenient.find(&self.routes, host, path, method) != route)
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
        route.map(|index| &self.routes[index]).ok_or(Refusal::NoRoute)
    }

    /// The route for a path in its lenient reading.
    pub(super) fn find(&self, host: &str, path: &str, method: &Method) -> Option<&Route> {
        self.lenient.find(&self.routes, host, path, method).map(|index| &self.routes[index])
    }
}

impl Index {
    fn node(&mut self, route: &Route, prefix: &str) -> &mut Node {
        let root = match route.host.as_deref() {
            None => &mut self.hostless,
            Some(host) => match host.strip_prefix('*') {
                Some(suffix) => self.wildcards.entry(suffix.into()).or_default(),
                None => self.named.entry(host.into()).or_default(),
            },
        };
        prefix.split('/').skip(1).fold(root, |node, segment| node.children.entry(segment.into()).or_default())
    }

    fn find(&self, routes: &[Route], host: &str, path: &str, method: &Method) -> Option<usize> {
        let search = |root: &Node| root.find(routes, path, method);
        let by_wildcard = || {
            let suffixes = host.match_indices('.').map(|(dot, _)| &host[dot..]);
            suffixes.filter_map(|suffix| self.wildcards.get(suffix)).find_map(search)
        };
        let by_name = self.named.get(host).and_then(search);
        by_name
            .or_else(|| if self.wildcards.is_empty() { None } else { by_wildcard() })
            .or_else(|| search(&self.hostless))
    }
}

impl Node {
    fn find(&self, routes: &[Route], path: &str, method: &Method) -> Option<usize> {
        let mut segments = path.split('/').skip(1);
        let (mut node, mut found) = (Some(self), None);
        while let Some(Node { routes: here, children }) = node {
            let takers = here.iter().filter_map(|&index| Some((routes[index].breadth_for(method)?, index)));
            found = takers.min().map(|(_, index)| index).or(found);
            node = if children.is_empty() { None } else { segments.next().and_then(|name| children.get(name)) };
        }
        found
    }
}

#[cfg(test)]
mod tests;
