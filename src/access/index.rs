//! Looks a route up by host, then by the longest path, then by method.

use foldhash::HashMap;
use http::Method;

use super::CheckedRoute;

/// The routes, indexed both by their paths as written and by the most lenient reading of those paths.
pub(super) struct RouteIndex {
    routes: Vec<CheckedRoute>,
    raw: Index,
    lenient: Index,
}

impl RouteIndex {
    /// A route that could not be read whole is listed, but no look-up finds it.
    pub fn new(routes: Vec<CheckedRoute>) -> Self {
        let mut raw = Index::default();
        let mut lenient = Index::default();
        for route in routes.iter().filter(|route| route.is_whole) {
            raw.node(route, &route.prefix).routes.push(route.index);
            lenient.node(route, &route.lenient_prefix).routes.push(route.index);
        }
        Self { routes, raw, lenient }
    }

    pub fn routes(&self) -> &[CheckedRoute] {
        &self.routes
    }

    /// The position of the route for a path as the client sent it.
    pub fn find_raw(&self, host: &str, path: &str, method: &Method) -> Option<usize> {
        self.raw.find(&self.routes, host, path, method)
    }

    /// The position of the route for a path in its lenient reading.
    pub fn find_lenient(&self, host: &str, path: &str, method: &Method) -> Option<usize> {
        self.lenient.find(&self.routes, host, path, method)
    }
}

#[derive(Default)]
struct Index {
    named: HashMap<Box<str>, Node>,
    /// Keyed by what follows the `*`, including the dot.
    wildcards: HashMap<Box<str>, Node>,
    hostless: Node,
}

#[derive(Default)]
struct Node {
    routes: Vec<usize>,
    children: HashMap<Box<str>, Node>,
}

impl Index {
    fn node(&mut self, route: &CheckedRoute, prefix: &str) -> &mut Node {
        let root = match route.host.as_deref() {
            None => &mut self.hostless,
            Some(host) => match host.strip_prefix('*') {
                Some(suffix) => self.wildcards.entry(suffix.into()).or_default(),
                None => self.named.entry(host.into()).or_default(),
            },
        };
        prefix.split('/').skip(1).fold(root, |node, segment| node.children.entry(segment.into()).or_default())
    }

    fn find(&self, routes: &[CheckedRoute], host: &str, path: &str, method: &Method) -> Option<usize> {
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
    fn find(&self, routes: &[CheckedRoute], path: &str, method: &Method) -> Option<usize> {
        let mut segments = path.split('/').skip(1);
        let mut node = Some(self);
        let mut found = None;
        while let Some(Node { routes: here, children }) = node {
            let takers = here.iter().filter_map(|&index| Some((routes[index].breadth_for(method)?, index)));
            found = takers.min().map(|(_, index)| index).or(found);
            node = if children.is_empty() { None } else { segments.next().and_then(|name| children.get(name)) };
        }
        found
    }
}
