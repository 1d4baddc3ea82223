//! Routes that seem to cover the gateway's own paths, which no route ever sees.

use super::names::some_of;
use crate::{
    access::{CheckedRoute, RouteTable},
    config::{Problem, Settings},
    gateway::own_paths,
};

pub fn all(settings: &Settings, table: &RouteTable) -> Vec<Problem> {
    let own = own_paths(settings).unwrap_or_default();
    let problem = |route: &CheckedRoute| {
        let names_no_segment = route.prefix.split('/').all(|segment| ["", "*"].contains(&segment));
        match names_no_segment && !route.settings.exact {
            true => second_factor_for_all(settings, route),
            false => covered(settings, route, &own),
        }
    };
    table.routes().iter().filter(|route| route.is_whole).filter_map(problem).collect()
}

/// A route for `/` says nothing of which paths its backend has, but it does look as if it guarded the admin routes.
fn second_factor_for_all(settings: &Settings, route: &CheckedRoute) -> Option<Problem> {
    const MESSAGE: &str = "does not cover the gateway's own admin routes, which still accept a password alone. \
                           Set `auth.admin.secondFactor`, to true or to false";
    let is_open = settings.auth.admin.enabled && !settings.is_written("auth.admin.secondFactor");
    (route.settings.second_factor && is_open)
        .then(|| settings.problem(&format!("routes[{}].secondFactor", route.index), MESSAGE))
}

fn covered(settings: &Settings, route: &CheckedRoute, own: &[String]) -> Option<Problem> {
    let is_covered = |path: &&String| match path.strip_suffix("/{id}") {
        // Only a route that ends at the id says that its backend has such paths.
        Some(list) => route.prefix.rsplit_once('/').is_some_and(|(_, id)| {
            let path = format!("{list}/{id}");
            route.matched_prefix(&path) == path && route.matches_path(&path)
        }),
        None => route.matches_path(path),
    };
    let (paths, policy) = (some_of(own.iter().filter(is_covered).cloned())?, &route.settings);
    let has_guard = policy.second_factor
        || !policy.roles.is_empty()
        || !policy.all_roles.is_empty()
        || policy.allow.is_some()
        || policy.max_age.is_some()
        || policy.rate_limit.is_some()
        || policy.upstream.is_empty();
    let mut message = format!("the gateway itself answers {paths}");
    if has_guard {
        message += ", and no route guards those: `auth.admin` guards the admin routes, and `throttle` limits sign-ins";
    }
    if !policy.upstream.is_empty() {
        message += ". That hides them on the backend. If it needs them, ";
        message += match paths.starts_with(settings.auth.base_path()) {
            true => "move ours with `auth.prefix`",
            false if paths.contains("/token") || paths.contains("/jwks.json") => "move ours with `token.prefix`",
            false => "give it another `path`, with `stripPrefix`",
        };
    }
    let field = if policy.pattern.is_some() { "pattern" } else { "path" };
    Some(settings.problem(&format!("routes[{}].{field}", route.index), message))
}
