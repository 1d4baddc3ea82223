//! Finds the routes below a folder, all of which a WebDAV COPY or MOVE of that folder touches.

use http::Method;

use super::{
    CheckedRoute, Refusal,
    index::RouteIndex,
    path::{LoosePath, lenient_readings},
    pattern::PathPattern,
};

/// The routes that take some request for a path below `path`, in any reading of it.
pub(super) fn routes_below<'a>(
    index: &'a RouteIndex,
    host: &str,
    path: &str,
) -> Result<Vec<&'a CheckedRoute>, Refusal> {
    let folders: Vec<_> = lenient_readings(path)?.iter().map(|path| PathPattern::below(path)).collect();
    let folders: Vec<_> = folders.iter().map(|folder| (folder, has_exact_route(index, folder))).collect();
    // A wildcard could stand for any part of a loose path, so only the firm part narrows those routes down.
    let firm = LoosePath::read(path)?.map(|path| path.firm.iter().flat_map(|name| ["/", name]).collect::<String>());
    let firm = firm.as_deref().map(PathPattern::below);
    let is_below = |route: &&CheckedRoute| {
        let firm = firm.iter().filter(|_| route.has_wildcard).map(|firm| (firm, false));
        folders.iter().copied().chain(firm).any(|(folder, has_exact_route)| {
            // An exact route speaks only for the folder itself, so a route that is no longer may guard what is in it.
            (has_exact_route || route.paths.segments.len() > folder.segments.len())
                && takes_part_of(index, host, route, folder)
        })
    };
    Ok(index.routes().iter().filter(is_below).collect())
}

fn has_exact_route(index: &RouteIndex, folder: &PathPattern) -> bool {
    let mut exact = index.routes().iter().map(|route| &route.paths).filter(|paths| paths.is_exact);
    exact.any(|paths| paths.segments.len() == folder.segments.len() && paths.overlaps(folder))
}

/// Whether `route` wins some request for a path inside `folder`.
fn takes_part_of(index: &RouteIndex, host: &str, route: &CheckedRoute, folder: &PathPattern) -> bool {
    let Some(shared) = route.paths.intersection(folder) else { return false };
    let is_deeper = shared.segments.len() > folder.segments.len();
    let takes = |method| {
        let mut inside = index.samples(&shared).skip(usize::from(!is_deeper));
        // A route of another host may differ only in case, and then wins the lenient reading alone.
        let takes_as_written = || index.find_raw(host, &route.prefix, method) == Some(route.index);
        inside.any(|path| index.find_lenient(host, &path, method) == Some(route.index))
            || is_deeper && !route.has_wildcard && takes_as_written()
    };
    // No route can name this method, so it finds the one that takes all others.
    let unnamed = Method::from_bytes(b"other").ok().filter(|_| route.methods.is_empty());
    route.methods.iter().chain(&unnamed).any(takes)
}
