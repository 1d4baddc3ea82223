//! Translates the client's paths into the backend's.

use std::borrow::Cow;

use http::{HeaderMap, Uri};

use crate::{
    access::{CheckedRoute, DESTINATION, Destination, Refusal},
    gateway::admission::credential,
    proxy::Target,
};

/// Strips the route's prefix and adds the upstream's. Every other byte stays as it was sent.
pub fn rewrite_target(target: &mut Uri, route: &CheckedRoute) -> Result<(), Refusal> {
    let (stripped, base) = prefixes(route, target.path());
    let query = credential::remove_from_query(target.query(), route);
    let is_unchanged = stripped.is_empty() && base.is_empty() && query.as_deref() == target.query();
    if is_unchanged && target.path_and_query().is_some_and(|whole| whole.as_str().starts_with('/')) {
        return Ok(());
    }
    let rest = target.path().strip_prefix(stripped).unwrap_or(target.path());
    let root = if base.is_empty() && rest.is_empty() { "/" } else { "" };
    let (mark, query) = query.map_or(("", Cow::Borrowed("")), |query| ("?", query));
    let rewritten = http::uri::PathAndQuery::try_from([root, base, rest, mark, &query].concat());
    *target = rewritten.map_err(|_| Refusal::AmbiguousPath("it is too long with the upstream's path"))?.into();
    Ok(())
}

/// Does the same to the `Destination` of a COPY or MOVE. `route` is the one that the destination picks.
#[cold]
pub fn rewrite_destination(headers: &mut HeaderMap, route: &CheckedRoute) -> Result<(), Refusal> {
    let destination = Destination::read(headers)?;
    let (stripped, base) = prefixes(route, destination.path);
    let rewritten = destination.with_prefix(stripped, base)?;
    headers.insert(
        DESTINATION,
        rewritten.into_bytes().try_into().map_err(|_| Refusal::AmbiguousPath("it does not fit in a header"))?,
    );
    Ok(())
}

/// What is taken from the start of the client's `path`, and what is put there for the backend.
pub(super) fn prefixes<'a>(route: &'a CheckedRoute, path: &'a str) -> (&'a str, &'a str) {
    let stripped = if route.settings.strip_prefix { route.matched_prefix(path) } else { "" };
    (stripped, route.targets.iter().flatten().next().map_or("", Target::base_path))
}
