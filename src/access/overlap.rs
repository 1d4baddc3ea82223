//! Finds routes that are fine alone but not together.

use std::collections::{HashMap, HashSet};

use http::Method;

use super::{
    CheckedRoute,
    index::RouteIndex,
    networks::NetworkRules,
    pattern::{PathPattern, Segment},
};
use crate::config::{Access, Problem, Settings};

/// Together with the methods that routes name, these are enough to find one that two routes both take.
static COMMON: [Method; 6] = [Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE, Method::TRACE];

/// A problem for each route that ties with an earlier one.
pub(super) fn ties(settings: &Settings, index: &RouteIndex) -> Vec<Problem> {
    let mut by_host_and_path = HashMap::<_, Vec<&CheckedRoute>>::new();
    let mut by_host = HashMap::<_, (Vec<&CheckedRoute>, Vec<&CheckedRoute>)>::new();
    let mut problems = Vec::new();
    for route in index.routes().iter().filter(|route| route.is_whole) {
        let same = by_host_and_path.entry((&route.host, &route.paths)).or_default();
        let (all, with_wildcard) = by_host.entry(&route.host).or_default();
        // Two paths without a wildcard never cross.
        let may_cross = if route.has_wildcard { &*all } else { &*with_wildcard };
        let crossing = || may_cross.iter().find_map(|other| crossing(settings, route, other));
        problems.extend(same.iter().find_map(|other| tie(settings, route, other)).or_else(crossing));
        same.push(route);
        all.push(route);
        with_wildcard.extend(route.has_wildcard.then_some(route));
    }
    problems
}

/// For two routes of the same host: if a request can match both, the paths of one must contain those of the other.
fn crossing(settings: &Settings, route: &CheckedRoute, other: &CheckedRoute) -> Option<Problem> {
    let shared = route.paths.intersection(&other.paths)?;
    let share_a_method =
        route.methods.is_empty() || route.methods.iter().any(|method| other.breadth_for(method).is_some());
    (share_a_method && !route.paths.contains(&other.paths) && !other.paths.contains(&route.paths)).then(|| {
        let message = format!(
            "ties with {}: both match {shared}, and neither contains the other. \
             Narrow one of them, or give it another host or methods",
            other.name()
        );
        at(settings, route, message)
    })
}

/// For two routes of the same host and path: one must be the more specific for every method that both take.
fn tie(settings: &Settings, route: &CheckedRoute, other: &CheckedRoute) -> Option<Problem> {
    let is_within =
        |inner: &CheckedRoute, outer: &CheckedRoute| inner.methods.iter().all(|method| outer.methods.contains(method));
    let ties = match (route.methods.is_empty(), other.methods.is_empty()) {
        (true, true) => true,
        (false, false) => {
            let share_one = route.methods.iter().any(|method| other.methods.contains(method));
            share_one && is_within(route, other) == is_within(other, route)
        }
        _ => false,
    };
    ties.then(|| {
        at(settings, route, format!("ties with {}. Give one of them another host, path or methods", other.name()))
    })
}

/// A name is an assertion's audience, so two routes of one name could stand in for each other.
pub(super) fn shared_names(settings: &Settings, index: &RouteIndex, known: &[Problem]) -> Vec<Problem> {
    // Two routes that tie have the same label without anyone having named them.
    let tied: HashSet<_> = known.iter().filter_map(|problem| problem.key.as_ref()).collect();
    let counts = |route: &&CheckedRoute| {
        route.settings.name.is_some() || route.is_whole && !tied.contains(&format!("routes[{}]", route.index))
    };
    let mut labels = HashSet::new();
    let repeated = index.routes().iter().filter(counts).filter(|route| !labels.insert(&route.label));
    repeated
        .map(|route| settings.problem(&format!("routes[{}].name", route.index), "another route has this name"))
        .collect()
}

/// Anyone can send any `Host`, so a host's route must not open what a hostless one protects on the same backend.
pub(super) fn weaker_hosts(settings: &Settings, index: &RouteIndex) -> Vec<Problem> {
    let problem = |(route, other): (&CheckedRoute, &CheckedRoute)| {
        let message = format!(
            "opens a path that {} protects more strictly on the same upstream, and anyone can send this host's name. \
             Ask as much here, or give that route a `host`",
            other.name()
        );
        at(settings, route, message)
    };
    ways_around(index, |route| route.host.is_some()).map(problem).collect()
}

pub(super) fn weaker_hostless(settings: &Settings, index: &RouteIndex) -> Vec<Problem> {
    let problem = |(route, other): (&CheckedRoute, &CheckedRoute)| {
        let message = format!(
            "has no `host`, so under any other name it reaches what {} protects more strictly on the same upstream. \
             Give it a `host`, unless the backend tells hosts apart itself",
            other.name()
        );
        at(settings, route, message)
    };
    ways_around(index, |route| route.host.is_none()).map(problem).collect()
}

/// A route for a host wins over every route for a wildcard or for any host, also over one with a longer path.
///
/// Where both have an upstream and the loser has no host, [`weaker_hosts`] refuses that. Without an upstream nobody can
/// say whether the backend is the same, so this is a warning, as it is for wildcards, which were always accepted.
pub(super) fn outranked_guards(settings: &Settings, index: &RouteIndex) -> Vec<Problem> {
    let routes = || index.routes().iter().filter(|route| route.is_whole);
    let outranks = |route: &CheckedRoute, other: &CheckedRoute| {
        let Some(host) = &route.host else { return false };
        let is_only_policy = route.settings.upstream.is_empty() || other.settings.upstream.is_empty();
        let escapes_limit = other.settings.rate_limit.is_some() && route.settings.rate_limit.is_none();
        let is_wider = match other.host.as_deref().map(|other| other.strip_prefix('*')) {
            None => is_only_policy || escapes_limit && share_a_backend(route, other),
            Some(suffix) => {
                suffix.is_some_and(|suffix| host.ends_with(suffix)) && (is_only_policy || share_a_backend(route, other))
            }
        };
        if !is_wider {
            return false;
        }
        let Some(shared) = route.paths.intersection(&other.paths) else { return false };
        // Within the other's paths and methods, the host's route is plainly meant as an exception.
        let is_exception = match route.paths == other.paths {
            true => !route.methods.is_empty() || other.methods.is_empty(),
            false => other.paths.contains(&route.paths),
        };
        let takes_it = |method: &Method| {
            other.breadth_for(method).is_some()
                && index.samples(&shared).any(|path| index.find_lenient(host, &path, method) == Some(route.index))
        };
        !is_exception
            && (escapes_limit || !implies(route, other))
            && route.methods.iter().chain(&other.methods).chain(&COMMON).any(takes_it)
    };
    let problem = |(route, other): (&CheckedRoute, &CheckedRoute)| {
        let message = format!(
            "{} has the more specific `host`, so it also takes the requests that {} protects more strictly. \
             Repeat that route with this `host`",
            route.name(),
            other.name()
        );
        at(settings, route, message)
    };
    routes().filter_map(|route| Some((route, routes().find(|other| outranks(route, other))?))).map(problem).collect()
}

/// Each route on one side that asks less than a route on the other for the same path of a backend, with that route.
fn ways_around(
    index: &RouteIndex,
    side: fn(&CheckedRoute) -> bool,
) -> impl Iterator<Item = (&CheckedRoute, &CheckedRoute)> {
    let mounts = index.routes().iter().map(Mount::new);
    let (mounts, others): (Vec<_>, Vec<_>) = mounts.partition(|mount| side(mount.route));
    mounts.into_iter().filter_map(move |mount| {
        let is_bypassed = |other: &&Mount| {
            mount.on_backend.overlaps(&other.on_backend)
                && share_a_backend(mount.route, other.route)
                && !implies(mount.route, other.route)
                && reaches_what_it_guards(index, &mount, other)
        };
        Some((mount.route, others.iter().find(is_bypassed)?.route))
    })
}

fn at(settings: &Settings, route: &CheckedRoute, message: String) -> Problem {
    settings.problem(&format!("routes[{}]", route.index), message)
}

pub(super) fn share_a_backend(route: &CheckedRoute, other: &CheckedRoute) -> bool {
    match (&route.targets, &other.targets) {
        (Some(ours), Some(theirs)) => ours.iter().any(|ours| theirs.iter().any(|theirs| ours.is_same_backend(theirs))),
        (ours, theirs) => ours.is_none() && theirs.is_none(),
    }
}

/// Whether everyone who passes `route` would pass `other`.
pub(super) fn implies(route: &CheckedRoute, other: &CheckedRoute) -> bool {
    let none = NetworkRules::default();
    let [ours, theirs] = [route, other].map(|route| route.networks.as_deref().unwrap_or(&none));
    ours.takes_no_more_than(theirs)
        && (other.settings.access != Access::Session || ours.bypasses_no_more_than(theirs))
        && asks_as_much_of_callers(route, other)
}

/// The same, with `networks` left aside.
pub(super) fn asks_as_much_of_callers(route: &CheckedRoute, other: &CheckedRoute) -> bool {
    let lists_no_more =
        other.allow.as_ref().is_none_or(|theirs| route.allow.as_ref().is_some_and(|ours| ours.is_within(theirs)));
    let (route, other) = (&route.settings, &other.settings);
    let is_as_recent = other.max_age.is_none_or(|theirs| route.max_age.is_some_and(|ours| ours <= theirs));
    let is_certain = |role: &String| {
        route.all_roles.contains(role) || !route.roles.is_empty() && route.roles.iter().all(|any| any == role)
    };
    let has_any = other.roles.is_empty()
        || other.roles.iter().any(is_certain)
        || !route.roles.is_empty() && route.roles.iter().all(|role| other.roles.contains(role));
    let has_no_more_issuers = route.issuers.iter().all(|issuer| other.issuers.contains(issuer));
    let asks_as_much =
        has_no_more_issuers && lists_no_more && is_as_recent && (route.second_factor || !other.second_factor);
    other.access != Access::Session
        || route.access == Access::Session && asks_as_much && has_any && other.all_roles.iter().all(is_certain)
}

/// Whether one path of the backend is served through both routes, each under its own host.
fn reaches_what_it_guards(index: &RouteIndex, ours: &Mount, theirs: &Mount) -> bool {
    let Some(mut shared) = ours.on_backend.intersection(&theirs.on_backend) else { return false };
    let methods = || ours.route.methods.iter().chain(&theirs.route.methods).chain(&COMMON);
    // Each step adds a segment on both sides, until neither has a longer sample.
    let steps = [ours, theirs].map(|mount| index.samples(&mount.for_client(&shared)).count());
    (0..steps[0].max(steps[1])).any(|_| {
        let serves = |mount: &Mount, method| {
            let (host, path) = (mount.route.host.as_deref().unwrap_or_default(), mount.for_client(&shared).sample());
            index.find_lenient(host, &path, method) == Some(mount.route.index)
        };
        let is_reached = methods().any(|method| serves(ours, method) && serves(theirs, method));
        shared.segments.push(Segment::Wildcard);
        is_reached
    })
}

/// How a route maps its paths onto those of its backend.
struct Mount<'a> {
    route: &'a CheckedRoute,
    /// The number of segments in the path of the upstream's URL.
    added: usize,
    stripped: &'a [Segment],
    /// The route's paths, as the backend sees them.
    on_backend: PathPattern,
}

impl<'a> Mount<'a> {
    fn new(route: &'a CheckedRoute) -> Self {
        let base = route.targets.iter().flatten().next().map_or("", |target| target.base_path());
        let base = PathPattern::below(&base.to_lowercase()).segments;
        let stripped = if route.settings.strip_prefix { &route.paths.segments[..] } else { &[] };
        Self { route, added: base.len(), stripped, on_backend: route.paths.moved(stripped.len(), &base) }
    }

    /// The paths that a client asks for to reach these of the backend.
    fn for_client(&self, on_backend: &PathPattern) -> PathPattern {
        on_backend.moved(self.added, self.stripped)
    }
}
