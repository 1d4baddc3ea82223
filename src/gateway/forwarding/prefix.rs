//! Translates between the client's paths and the backend's.

use std::borrow::Cow;

use http::{HeaderMap, HeaderValue, Uri, header::LOCATION};

use crate::{
    access::{CheckedRoute, Refusal},
    gateway::admission::credential,
    proxy::UpstreamGroup,
    web::RequestOrigin,
};

/// Strips the route's prefix and adds the upstream's. Every other byte stays as it was sent.
pub fn rewrite_target(target: &mut Uri, route: &CheckedRoute, upstream: &UpstreamGroup) -> Result<(), Refusal> {
    let (stripped, base) = prefixes(route, upstream);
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

/// Points a redirect to the backend's own paths or address back through the gateway.
pub fn restore_in_location(
    headers: &mut HeaderMap,
    route: &CheckedRoute,
    upstream: &UpstreamGroup,
    origin: &RequestOrigin,
) {
    let Some(location) = headers.get(LOCATION) else { return };
    let is_public = |authority: &[u8]| {
        let sent = origin.authority.as_ref().map(HeaderValue::as_bytes);
        [Some(origin.public_authority()), sent].into_iter().flatten().any(|ours| ours.eq_ignore_ascii_case(authority))
    };
    let is_backend = |authority: &[u8]| {
        upstream.targets().any(|target| target.authority().as_str().as_bytes().eq_ignore_ascii_case(authority))
    };
    let (stripped, base) = prefixes(route, upstream);
    let restored = restore(location.as_bytes(), stripped, base, is_public, is_backend);
    if let Some(restored) = restored.and_then(|restored| restored.try_into().ok()) {
        headers.insert(LOCATION, restored);
    }
}

fn prefixes<'a>(route: &'a CheckedRoute, upstream: &'a UpstreamGroup) -> (&'a str, &'a str) {
    let stripped = if route.settings.strip_prefix { route.prefix.as_str() } else { "" };
    (stripped, upstream.targets().next().map_or("", |target| target.base_path()))
}

fn restore(
    location: &[u8],
    stripped: &str,
    base: &str,
    is_public: impl Fn(&[u8]) -> bool,
    is_backend: impl Fn(&[u8]) -> bool,
) -> Option<Vec<u8>> {
    let scheme = ["http://", "https://", "//"].into_iter().find(|scheme| location.starts_with(scheme.as_bytes()));
    let (origin, path) = match scheme.map(|scheme| &location[scheme.len()..]) {
        Some(rest) => match rest.split_at(rest.iter().position(|byte| b"/?#".contains(byte)).unwrap_or(rest.len())) {
            (authority, path) if is_public(authority) => (&location[..location.len() - path.len()], path),
            (authority, path) if is_backend(authority) => (&[][..], path),
            _ => return None,
        },
        None if location.starts_with(b"/") => (&[][..], location),
        None => return None,
    };
    let path = below(path, base)?;
    // A backend that reads X-Forwarded-Prefix has put the prefix in itself.
    let prefix = if below(path, stripped).is_some() { "" } else { stripped };
    let slash = if prefix.is_empty() && !path.starts_with(b"/") { "/" } else { "" };
    let restored = [origin, prefix.as_bytes(), slash.as_bytes(), path].concat();
    // A browser would take these for another host.
    (!restored.starts_with(b"//") && !restored.starts_with(b"/\\") || !origin.is_empty()).then_some(restored)
}

fn below<'a>(path: &'a [u8], prefix: &str) -> Option<&'a [u8]> {
    path.strip_prefix(prefix.as_bytes()).filter(|rest| rest.first().is_none_or(|byte| b"/?#".contains(byte)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_location_on_the_backend_becomes_one_on_the_gateway() {
        for (location, stripped, base, expected) in [
            ("/next?a=b", "/api", "", "/api/next?a=b"),
            ("/apiary", "/api", "", "/api/apiary"),
            ("/api/next", "/api", "", "/api/next"),
            ("https://gateway/next", "/api", "", "https://gateway/api/next"),
            ("http://backend:1/v2/next", "/api", "/v2", "/api/next"),
            ("http://backend:1", "", "", "/"),
            ("http://backend:1//other.test", "", "", "http://backend:1//other.test"),
            ("/elsewhere", "/api", "/v2", "/elsewhere"),
            ("//other.test/next", "/api", "", "//other.test/next"),
            ("next", "/api", "", "next"),
        ] {
            let restored = restore(location.as_bytes(), stripped, base, |at| at == b"gateway", |at| at == b"backend:1");
            assert_eq!(restored.map_or(location.into(), |bytes| String::from_utf8(bytes).unwrap()), expected);
        }
    }
}
