//! Finds routes that are legal, but guard less than their writer probably meant.

use http::Method;

use super::{
    CheckedRoute,
    index::RouteIndex,
    networks::NetworkRules,
    overlap::{asks_as_much_of_callers, implies, share_a_backend},
    pattern::Segment,
    route::keys_of,
};
use crate::config::{Access, Problem, Settings};

pub(super) fn all(settings: &Settings, index: &RouteIndex) -> Vec<Problem> {
    let mut problems = Vec::new();
    let fenced: Vec<_> = index.routes().iter().filter(|route| route.refuses_some_addresses()).collect();
    for route in index.routes().iter().filter(|route| route.is_whole) {
        problems.extend(placeholder(settings, route));
        problems.extend(open_parent(settings, index, route));
        problems.extend(blank_guards(settings, route));
        problems.extend(lost_networks(settings, index, &fenced, route));
        problems.extend(bypass_for_any_site(settings, route));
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

/// A route within another was hardly meant to be open to more addresses, unless it also asks less of its callers or has
/// an `allow` of its own. `fenced` are the routes that refuse some addresses.
fn lost_networks(
    settings: &Settings,
    index: &RouteIndex,
    fenced: &[&CheckedRoute],
    route: &CheckedRoute,
) -> Option<Problem> {
    let covers_host = |other: &CheckedRoute| match (other.host.as_deref(), route.host.as_deref()) {
        (Some(theirs), Some(ours)) => theirs == ours || theirs.strip_prefix('*').is_some_and(|end| ours.ends_with(end)),
        (theirs, _) => theirs.is_none(),
    };
    let surrounds = |other: &CheckedRoute| {
        other.index != route.index
            && covers_host(other)
            && other.paths.contains(&route.paths)
            && (other.methods.is_empty() || route.methods.iter().any(|method| other.breadth_for(method).is_some()))
            && (route.settings.upstream.is_empty() || share_a_backend(route, other))
    };
    let has_allow = route.settings.networks.as_ref().is_some_and(|networks| !networks.allow.is_empty());
    if has_allow || !fenced.iter().any(|other| surrounds(other)) {
        return None;
    }
    let around = index.routes().iter().filter(|other| surrounds(other));
    let nearest = around.max_by_key(|other| (other.host.as_ref().map(String::len), other.paths.segments.len()))?;
    let is_exception = asks_as_much_of_callers(nearest, route) && !asks_as_much_of_callers(route, nearest);
    let none = NetworkRules::default();
    let takes_more = !route.networks.as_deref().unwrap_or(&none).takes_no_more_than(nearest.networks.as_ref()?);
    let message = format!(
        "takes more addresses, since a route does not inherit the `networks` of {}. Repeat them here, or write \
         `networks: {{allow: [0.0.0.0/0, '::/0']}}`",
        nearest.name()
    );
    (takes_more && !is_exception).then(|| settings.problem(&format!("routes[{}]", route.index), message))
}

/// `*` is safe on a route that needs a session because it excludes cookies. A browser's address cannot be left out.
fn bypass_for_any_site(settings: &Settings, route: &CheckedRoute) -> Option<Problem> {
    let policy = &route.settings;
    let has_bypass = policy.access == Access::Session && !policy.networks.as_ref()?.bypass.is_empty();
    let message = "has `*`, so any site can read this route through a browser in `networks.bypass`. List the origins";
    (has_bypass && policy.cors.as_ref()?.origins.iter().any(|origin| origin == "*"))
        .then(|| settings.problem(&format!("routes[{}].cors.origins", route.index), message))
}
