//! Keeps a client's redirects and relative links pointing at the gateway, and under the route's prefix.

use http::{
    HeaderMap, HeaderValue, Method,
    header::{LOCATION, REFRESH},
    request::Parts,
};

use super::prefix::prefixes;
use crate::{
    access::{
        CheckedRoute,
        origin::{is_same_authority, split_authority, split_scheme, without_default_port},
    },
    proxy::UpstreamGroup,
    web::{RequestOrigin, is_navigation},
};

/// Where to send a browser that asks for a stripped prefix without its slash. The backend would answer for `/`, and
/// the relative links of that page would leave the prefix. An exact route does not match the path with a slash.
#[inline]
pub fn to_trailing_slash(head: &Parts, route: &CheckedRoute) -> Option<HeaderValue> {
    if !route.settings.strip_prefix || route.settings.exact || head.method != Method::GET {
        return None;
    }
    let (stripped, base) = prefixes(route, head.uri.path());
    if head.uri.path() != stripped || !base.is_empty() || !is_navigation(&head.headers) {
        return None;
    }
    let query = head.uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    format!("{stripped}/{query}").into_bytes().try_into().ok()
}

/// Points a redirect to the backend's own paths or address back through the gateway. `asked` is the client's path.
#[inline]
pub fn restore(
    headers: &mut HeaderMap,
    asked: &str,
    route: &CheckedRoute,
    upstream: &UpstreamGroup,
    origin: &RequestOrigin,
) {
    for name in [LOCATION, REFRESH] {
        let Some(value) = headers.get(&name).map(HeaderValue::as_bytes) else { continue };
        let (stripped, base) = prefixes(route, asked);
        let backends = upstream.targets().map(|target| (target.scheme(), target.authority().as_str())).collect();
        let mapping =
            UrlMapping { asked, stripped, base, refuses_slash: route.exact_end == Some(""), backends, origin };
        let restored = if name == LOCATION { mapping.restore(value) } else { mapping.restore_refresh(value) };
        if let Some(restored) = restored.and_then(|restored| restored.try_into().ok()) {
            headers.insert(name, restored);
        }
    }
}

/// How one request's URL differs between the client and the backend.
struct UrlMapping<'a> {
    asked: &'a str,
    stripped: &'a str,
    base: &'a str,
    /// The route is exact, and does not match its path with a slash at the end.
    refuses_slash: bool,
    /// The scheme and the authority of each target.
    backends: Vec<(&'a str, &'a str)>,
    origin: &'a RequestOrigin,
}

impl UrlMapping<'_> {
    /// For a value such as `0; url=/next`.
    fn restore_refresh(&self, value: &[u8]) -> Option<Vec<u8>> {
        let start = value.windows(4).position(|word| word.eq_ignore_ascii_case(b"url="))? + 4;
        Some([&value[..start], &self.restore(&value[start..])?].concat())
    }

    /// `None` if the URL stays as it is.
    fn restore(&self, url: &[u8]) -> Option<Vec<u8>> {
        let schemeless = || Some((self.origin.scheme().as_bytes(), url.strip_prefix(b"//")?));
        let (origin, path) = match split_scheme(url).or_else(schemeless) {
            // Without an origin, the client stays on the scheme, the host and the port that it came by.
            Some((scheme, rest)) => match split_authority(rest) {
                (authority, path) if self.is_unreachable(scheme, authority) => (&[][..], path),
                (authority, path) if self.is_public(scheme, authority) => (&url[..url.len() - path.len()], path),
                _ => return None,
            },
            None if url.starts_with(b"/") => (&[][..], url),
            None => return None,
        };
        let path = below(path, self.base)?;
        // A backend that reads X-Forwarded-Prefix has put the prefix in itself.
        let has_prefix = below(path, self.stripped).is_some() && !self.only_adds_a_slash(path);
        let prefix = if has_prefix { "" } else { self.stripped };
        // Such a route sends its one path to the backend's root, so that is the way back too.
        let is_own_root = self.refuses_slash && self.base.is_empty() && !prefix.is_empty();
        let path = match path {
            [b'/'] | [b'/', b'?' | b'#', ..] if is_own_root => &path[1..],
            _ => path,
        };
        let slash = if prefix.is_empty() && !path.starts_with(b"/") { "/" } else { "" };
        let restored = [origin, prefix.as_bytes(), slash.as_bytes(), path].concat();
        // A browser would take these for another host. It drops tabs from a URL first.
        let is_host = matches!(restored.iter().filter(|byte| **byte != b'\t').nth(1), Some(b'/' | b'\\'));
        (!is_host || !origin.is_empty()).then_some(restored)
    }

    /// Whether the backend means itself by an origin that is not the client's.
    fn is_unreachable(&self, scheme: &[u8], authority: &[u8]) -> bool {
        if self.is_public(scheme, authority) {
            // The backend knows nothing of our TLS. A redirect up to HTTPS, however, is meant.
            return self.origin.is_https && scheme == b"http";
        }
        let (name, port) = split_port(without_default_port(scheme, authority));
        self.backends.iter().any(|(own_scheme, own)| {
            let (own_scheme, own) = (own_scheme.as_bytes(), own.as_bytes());
            // nginx and Apache join the name in `Host` with the scheme and the port that they listen on.
            let has_our_name = self.names().any(|ours| split_port(ours).0.eq_ignore_ascii_case(name));
            let has_own_port = scheme == own_scheme && port == split_port(without_default_port(scheme, own)).1;
            is_same_authority(scheme, authority, own) || has_our_name && has_own_port
        })
    }

    fn is_public(&self, scheme: &[u8], authority: &[u8]) -> bool {
        let bare = |ours| without_default_port(self.origin.scheme().as_bytes(), ours);
        self.names()
            .any(|ours| is_same_authority(scheme, ours, authority) || is_same_authority(scheme, bare(ours), authority))
    }

    /// The authorities by which the backend was told of the gateway.
    fn names(&self) -> impl Iterator<Item = &[u8]> {
        [&self.origin.forwarded_host, &self.origin.authority].into_iter().flatten().map(HeaderValue::as_bytes)
    }

    /// Whether `path` is the one that the backend was asked for, as a directory.
    fn only_adds_a_slash(&self, path: &[u8]) -> bool {
        let rest = self.asked.strip_prefix(self.stripped).and_then(|sent| path.strip_prefix(sent.as_bytes()));
        matches!(rest, Some([b'/'] | [b'/', b'?', ..]))
    }
}

/// The host without a trailing dot, and the port with its colon.
fn split_port(authority: &[u8]) -> (&[u8], &[u8]) {
    let colon = authority.iter().rposition(|byte| !byte.is_ascii_digit()).filter(|at| authority[*at] == b':');
    let (host, port) = authority.split_at(colon.unwrap_or(authority.len()));
    (host.strip_suffix(b".").unwrap_or(host), port)
}

fn below<'a>(path: &'a [u8], prefix: &str) -> Option<&'a [u8]> {
    path.strip_prefix(prefix.as_bytes()).filter(|rest| rest.first().is_none_or(|byte| b"/?#".contains(byte)))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `asked` is the client's URL, and `backend` the upstream's.
    fn restored(asked: &str, stripped: &str, backend: &str, location: &str) -> String {
        let (asked, backend): (http::Uri, http::Uri) = (asked.parse().unwrap(), backend.parse().unwrap());
        let origin = RequestOrigin {
            is_trusted: false,
            address: [127, 0, 0, 1].into(),
            address_kind: crate::access::AddressKind::Own,
            is_https: asked.scheme_str() == Some("https"),
            authority: Some(asked.authority().unwrap().as_str().parse().unwrap()),
            forwarded_host: None,
        };
        let backends = vec![(backend.scheme_str().unwrap(), backend.authority().unwrap().as_str())];
        let base = backend.path().trim_end_matches('/');
        let mapping =
            UrlMapping { asked: asked.path(), stripped, base, refuses_slash: false, backends, origin: &origin };
        mapping.restore(location.as_bytes()).map_or(location.into(), |bytes| String::from_utf8(bytes).unwrap())
    }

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
            ("http://backend:1/\t/other.test", "", "", "http://backend:1/\t/other.test"),
            ("/v2/\t\\other.test", "", "/v2", "/v2/\t\\other.test"),
            ("/elsewhere", "/api", "/v2", "/elsewhere"),
            ("//other.test/next", "/api", "", "//other.test/next"),
            ("next", "/api", "", "next"),
        ] {
            assert_eq!(
                restored("https://gateway/api", stripped, &format!("http://backend:1{base}"), location),
                expected
            );
        }
    }

    #[test]
    fn the_backends_scheme_and_port_never_reach_the_client() {
        for (asked, backend, location, expected) in [
            ("https://app.test/a/docs", "http://b:81", "http://app.test:81/docs/", "/a/docs/"),
            ("http://app.test:8/a/docs", "http://b:81", "HTTP://App.test:81/docs/?x", "/a/docs/?x"),
            ("https://app.test:8/a/docs", "http://b", "http://app.test/docs/", "/a/docs/"),
            ("https://app.test:443/a/docs", "http://b:81", "http://app.test/docs/", "/a/docs/"),
            ("https://app.test:8/a/docs", "http://b:81", "http://app.test:8/docs/", "/a/docs/"),
            ("https://app.test/a/docs", "https://b:8443", "https://app.test:8443/docs/", "/a/docs/"),
            ("http://app.test.:8/a/docs", "http://b:81", "http://app.test:81/docs/", "/a/docs/"),
            ("http://[::1]:8/a/docs", "http://b:81", "http://[::1]:81/docs/", "/a/docs/"),
            ("http://app.test/a/docs", "http://b:80", "http://b/docs/", "/a/docs/"),
            ("http://app.test/a/a", "http://b:81", "http://app.test:81/a/", "/a/a/"),
            ("https://app.test:443/a/docs", "http://b:81", "https://app.test/x", "https://app.test/a/x"),
            // A way up to HTTPS, another service on the host, and another host.
            ("http://app.test/a/docs", "http://b", "https://app.test/x", "https://app.test/a/x"),
            ("http://app.test/a/docs", "http://b:81", "http://app.test:82/x", "http://app.test:82/x"),
            ("http://app.test:8/a/docs", "http://b:81", "http://app.test/x", "http://app.test/x"),
            ("http://app.test/a/docs", "http://b:81", "http://other.test:81/x", "http://other.test:81/x"),
        ] {
            assert_eq!(restored(asked, "/a", backend, location), expected, "{asked} {backend} {location}");
        }
    }
}
