//! Finds routes that are legal, but guard less than their writer probably meant.

use http::Method;

use super::{CheckedRoute, index::RouteIndex, overlap::implies, pattern::Segment, route::keys_of};
use crate::config::{Access, Problem, Settings};

pub(super) fn all(settings: &Settings, index: &RouteIndex) -> Vec<Problem> {
    let mut problems = Vec::new();
    for route in index.routes().iter().filter(|route| route.is_whole) {
        problems.extend(placeholder(settings, route));
        problems.extend(open_parent(settings, index, route));
        problems.extend(blank_guards(settings, route));
    }
    problems
}

/// A segment in another router's syntax is matched letter by letter, so the route takes none of the intended requests.
fn placeholder(settings: &Settings, route: &CheckedRoute) -> Option<Problem> {
    let pattern = route.settings.pattern.as_ref();
    let is_placeholder = |segment: &&str| {
        segment.starts_with(['[', '<', '(']) || ["+", ".+", "＊", "\\d+"].contains(segment)
            // A name such as OData's `$metadata` is likelier where the writer has shown that they know the `*`.
            || pattern.is_some() && !route.has_wildcard && segment.starts_with('$')
    };
    let segment = pattern.unwrap_or(&route.settings.path).split('/').find(is_placeholder)?;
    let key = format!("routes[{}].{}", route.index, if pattern.is_some() { "pattern" } else { "path" });
    let message =
        format!("{segment:?} is matched letter by letter. For a segment that varies, write `*` in a `pattern`");
    Some(settings.problem(&key, message))
}

/// Some other proxies take `/admin/*` to cover `/admin/` too. Here the `*` needs a segment.
fn open_parent(settings: &Settings, index: &RouteIndex, route: &CheckedRoute) -> Option<Problem> {
    let ends_in_wildcard = route.paths.segments.last() == Some(&Segment::Wildcard) && !route.paths.is_exact;
    let (parent, _) = route.prefix.rsplit_once('/').filter(|_| ends_in_wildcard)?;
    let sample = route.paths.sample();
    let (host, method) = (route.host.as_deref().unwrap_or_default(), route.methods.first().unwrap_or(&Method::GET));
    let other = &index.routes()[index.find_lenient(host, sample.rsplit_once('/')?.0, method)?];
    // A route for exactly the parent shows that the writer has thought of it.
    let is_deliberate = other.paths.segments.len() + 1 == route.paths.segments.len();
    let message = format!(
        "does not match {parent}/ itself, which goes to {}. To guard that too, remove the last `/*`. Otherwise give \
         {parent}/ a route of its own",
        other.name()
    );
    (!is_deliberate && !implies(other, route))
        .then(|| settings.problem(&format!("routes[{}].pattern", route.index), message))
}

/// These were always accepted without a value, so they are no error as a blank `allow` is.
fn blank_guards(settings: &Settings, route: &CheckedRoute) -> Vec<Problem> {
    let is_blank = |field: &&str| keys_of(settings, route.index, field).any(|key| settings.origins.is_blank(&key));
    let fields = ["roles", "allRoles", "secondFactor"].into_iter().filter(|_| route.settings.access == Access::Session);
    let message = "has no value, so it keeps nobody out. Fill it in, or remove it";
    fields
        .filter(is_blank)
        .map(|field| settings.problem(&format!("routes[{}].{field}", route.index), message))
        .collect()
}
