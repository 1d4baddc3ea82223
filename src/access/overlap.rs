//! Refuses routes that are fine alone but not together.

use std::collections::HashSet;

use http::Method;

use super::{Route, RouteTable};
use crate::config::{self, Access, Problem, Settings};

/// For two routes of the same host and path: one must be the more specific for every method that both take.
pub(super) fn refuse_tie(settings: &Settings, route: &Route, other: &Route) -> Result<(), Problem> {
    let is_within = |inner: &Route, outer: &Route| inner.methods.iter().all(|method| outer.methods.contains(method));
    let ties = match (route.methods.is_empty(), other.methods.is_empty()) {
        (true, true) => true,
        (false, false) => {
            let share_one = route.methods.iter().any(|method| other.methods.contains(method));
            share_one && is_within(route, other) == is_within(other, route)
        }
        _ => false,
    };
    if ties {
        let message = format!("ties with {}. Give one of them another host, path or methods", name(other));
        return Err(settings.problem(&format!("routes[{}]", route.index), message));
    }
    Ok(())
}

/// A name is an assertion's audience, so two routes of one name could stand in for each other.
pub(super) fn refuse_shared_names(settings: &Settings, table: &RouteTable) -> Result<(), Problem> {
    let mut labels = HashSet::new();
    match table.routes().iter().find(|route| !labels.insert(&route.label)) {
        Some(route) => Err(settings.problem(&format!("routes[{}].name", route.index), "another route has this name")),
        None => Ok(()),
    }
}

/// Anyone can send any `Host`, so a host's route must not open what a hostless one protects on the same backend.
pub(super) fn refuse_weaker_hosts(settings: &Settings, table: &RouteTable) -> Result<(), Problem> {
    let hostless: Vec<_> = table.routes().iter().filter(|route| route.host.is_none()).collect();
    for route in table.routes().iter().filter(|route| route.host.is_some()) {
        let stricter = |other: &&&Route| share_a_backend(route, other) && !implies(&route.settings, &other.settings);
        if let Some(other) = hostless.iter().filter(stricter).find(|other| reaches_what_it_guards(table, route, other))
        {
            let message = format!(
                "opens a path that {} protects more strictly on the same upstream, and anyone can send this host's \
                 name. Ask as much here, or give that route a `host`",
                name(other)
            );
            return Err(settings.problem(&format!("routes[{}]", route.index), message));
        }
    }
    Ok(())
}

fn name(route: &Route) -> String {
    format!("routes[{}] ({})", route.index, route.label)
}

fn share_a_backend(route: &Route, other: &Route) -> bool {
    match (&route.targets, &other.targets) {
        (Some(ours), Some(theirs)) => ours.iter().any(|ours| theirs.iter().any(|theirs| ours.is_same_backend(theirs))),
        (ours, theirs) => ours.is_none() && theirs.is_none(),
    }
}

/// Whether everyone who passes `route` would pass `other`.
fn implies(route: &config::Route, other: &config::Route) -> bool {
    let is_certain = |role: &String| {
        route.all_roles.contains(role) || !route.roles.is_empty() && route.roles.iter().all(|any| any == role)
    };
    let has_any = other.roles.is_empty()
        || other.roles.iter().any(is_certain)
        || !route.roles.is_empty() && route.roles.iter().all(|role| other.roles.contains(role));
    let has_no_more_issuers = route.issuers.iter().all(|issuer| other.issuers.contains(issuer));
    let asks_as_much = has_no_more_issuers && (route.second_factor || !other.second_factor);
    other.access != Access::Session
        || route.access == Access::Session && asks_as_much && has_any && other.all_roles.iter().all(is_certain)
}

/// Whether one path of the backend is served through `route` under its host, and through `other` under no host.
fn reaches_what_it_guards(table: &RouteTable, route: &Route, other: &Route) -> bool {
    let (ours, theirs) = (backend_prefix(route), backend_prefix(other));
    let deeper = if ours.len() > theirs.len() { &ours } else { &theirs };
    let through = |route: &Route, start: &str| {
        let rest = deeper.strip_prefix(start).filter(|rest| rest.is_empty() || rest.starts_with('/'))?;
        Some(format!("{}{rest}", route.lenient_prefix))
    };
    let (Some(our_path), Some(their_path)) = (through(route, &ours), through(other, &theirs)) else { return false };
    let common = [Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE, Method::TRACE];
    route.methods.iter().chain(&other.methods).chain(&common).any(|method| {
        let serves = |route: &Route, path: &str| {
            let found = table.find(route.host.as_deref().unwrap_or_default(), path, method);
            found.is_some_and(|found| found.index == route.index)
        };
        serves(route, &our_path) && serves(other, &their_path)
    })
}

/// Where the route's paths start, as the backend sees them.
fn backend_prefix(route: &Route) -> String {
    let base = route.targets.iter().flatten().next().map_or("", |target| target.base_path());
    format!("{}{}", base.to_lowercase(), if route.settings.strip_prefix { "" } else { &route.lenient_prefix })
}
