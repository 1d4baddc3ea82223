//! Looks a route up by host, then by the most specific path, then by method.

use std::cmp::Reverse;

use foldhash::HashMap;
use http::Method;

use super::{
    CheckedRoute,
    path::LoosePath,
    pattern::{PathPattern, Segment},
};

/// The routes, indexed both by their paths as written and by the most lenient reading of those paths.
pub(super) struct RouteIndex {
    routes: Vec<CheckedRoute>,
    raw: Index,
    lenient: Index,
    /// From this many segments on, the length of a path makes no difference to an exact route or a wildcard.
    depth: usize,
}

impl RouteIndex {
    /// A route that could not be read whole is listed, but no look-up finds it.
    pub fn new(routes: Vec<CheckedRoute>) -> Self {
        let mut raw = Index::default();
        let mut lenient = Index::default();
        let mut depth = 0;
        for route in routes.iter().filter(|route| route.is_whole) {
            let leaf = Leaf { route: route.index, specificity: route.paths.specificity(), end: route.exact_end };
            let as_written = route.prefix.split('/').skip(1).map(|name| match name {
                "*" => Segment::Wildcard,
                _ => Segment::Name(name.into()),
            });
            raw.node(route, as_written).leaves.push(leaf);
            // No lenient reading ends in a slash.
            let leaf = Leaf { end: leaf.end.and(Some("")), ..leaf };
            lenient.node(route, route.paths.segments.iter().cloned()).leaves.push(leaf);
            if route.paths.is_exact || route.has_wildcard {
                depth = depth.max(route.paths.segments.len() + 1);
            }
        }
        Self { routes, raw, lenient, depth }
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

    /// Enough paths of the set to meet every route that takes a part of it which no more specific route takes.
    pub fn samples(&self, paths: &PathPattern) -> impl Iterator<Item = String> + use<> {
        paths.samples(self.depth)
    }

    /// Whether a route with a wildcard could match some reading of `path`, and would then not lose to `picked`.
    pub fn has_rival(&self, host: &str, path: &LoosePath, method: &Method, picked: Option<usize>) -> bool {
        let rank = |index: usize| self.routes[index].rank_for(method);
        let to_beat = picked.and_then(rank);
        let is_rival = |leaf: &Leaf| {
            let route = &self.routes[leaf.route];
            let is_too_short = route.paths.is_exact && route.paths.segments.len() < path.fewest_segments;
            let wins = rank(leaf.route).is_some_and(|rank| Some(rank) >= to_beat);
            route.has_wildcard && !is_too_short && wins && Some(leaf.route) != picked
        };
        self.lenient.first(host, |root| root.could_match(path, is_rival).then_some(())).is_some()
    }
}

#[derive(Default)]
struct Index {
    named: HashMap<Box<str>, Node>,
    /// Keyed by what follows the `*`, including the dot.
    wildcards: HashMap<Box<str>, Node>,
    hostless: Node,
}

/// A node of a tree of segments. A search visits each node at most once, whatever the path.
#[derive(Default)]
struct Node {
    leaves: Vec<Leaf>,
    children: HashMap<Box<str>, Node>,
    wildcard: Option<Box<Node>>,
}

/// A route whose segments end at a node.
#[derive(Clone, Copy)]
struct Leaf {
    route: usize,
    specificity: usize,
    /// For an exact route, all that may be left of the path.
    end: Option<&'static str>,
}

/// A route that matches: the specificity of its path, its number of methods, and its position. The least one wins.
type Candidate = (Reverse<usize>, usize, usize);

impl Index {
    fn node(&mut self, route: &CheckedRoute, segments: impl Iterator<Item = Segment>) -> &mut Node {
        let root = match route.host.as_deref() {
            None => &mut self.hostless,
            Some(host) => match host.strip_prefix('*') {
                Some(suffix) => self.wildcards.entry(suffix.into()).or_default(),
                None => self.named.entry(host.into()).or_default(),
            },
        };
        segments.fold(root, |node, segment| match segment {
            Segment::Name(name) => node.children.entry(name).or_default(),
            Segment::Wildcard => node.wildcard.get_or_insert_default(),
        })
    }

    fn find(&self, routes: &[CheckedRoute], host: &str, path: &str, method: &Method) -> Option<usize> {
        self.first(host, |root| root.find(routes, path, method, None)).map(|(.., route)| route)
    }

    /// Searches the trees that apply to `host`, from the most specific on, until one gives a result.
    fn first<T>(&self, host: &str, search: impl Fn(&Node) -> Option<T>) -> Option<T> {
        let by_wildcard = || {
            let suffixes = host.match_indices('.').map(|(dot, _)| &host[dot..]);
            suffixes.filter_map(|suffix| self.wildcards.get(suffix)).find_map(&search)
        };
        let by_name = self.named.get(host).and_then(&search);
        by_name
            .or_else(|| if self.wildcards.is_empty() { None } else { by_wildcard() })
            .or_else(|| search(&self.hostless))
    }
}

impl Node {
    /// The better of `best` and the routes from here down. `rest` is what is left of the path, with its first slash.
    fn find(
        &self,
        routes: &[CheckedRoute],
        mut rest: &str,
        method: &Method,
        mut best: Option<Candidate>,
    ) -> Option<Candidate> {
        let mut node = self;
        loop {
            for leaf in node.leaves.iter().filter(|leaf| leaf.end.is_none_or(|end| end == rest)) {
                if let Some(breadth) = routes[leaf.route].breadth_for(method) {
                    let candidate = (Reverse(leaf.specificity), breadth, leaf.route);
                    best = Some(best.map_or(candidate, |best| best.min(candidate)));
                }
            }
            if node.children.is_empty() && node.wildcard.is_none() {
                return best;
            }
            // A slash at the end starts no segment.
            let Some(after_slash) = rest.strip_prefix('/').filter(|after| !after.is_empty()) else { return best };
            let name;
            (name, rest) =
                after_slash.split_at(after_slash.bytes().position(|byte| byte == b'/').unwrap_or(after_slash.len()));
            if let Some(wildcard) = &node.wildcard {
                best = wildcard.find(routes, rest, method, best);
            }
            let Some(child) = node.children.get(name) else { return best };
            node = child;
        }
    }

    /// Whether `accepts` holds for a route that reaches past the firm part of `path`, and might match it.
    fn could_match(&self, path: &LoosePath, accepts: impl Fn(&Leaf) -> bool) -> bool {
        let mut open = vec![(self, 0)];
        while let Some((node, depth)) = open.pop() {
            if depth > path.firm.len() && node.leaves.iter().any(&accepts) {
                return true;
            }
            if depth == path.most_segments {
                continue;
            }
            let deeper = |child| (child, depth + 1);
            open.extend(node.wildcard.as_deref().map(deeper));
            match path.firm.get(depth) {
                Some(name) => open.extend(node.children.get(name.as_str()).map(deeper)),
                // Going through the smaller of the two keeps a long path from multiplying with a large table.
                None if node.children.len() < path.names.len() => {
                    let named = node.children.iter().filter(|(name, _)| path.names.contains(&***name));
                    open.extend(named.map(|(_, child)| deeper(child)));
                }
                None => open.extend(path.names.iter().filter_map(|name| node.children.get(name.as_str())).map(deeper)),
            }
        }
        false
    }
}
