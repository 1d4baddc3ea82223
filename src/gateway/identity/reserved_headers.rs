//! The headers that a backend must be able to rely on, and that no client may therefore send.

use http::{HeaderMap, HeaderName};

use super::headers::{DEFAULT_NAMES, IdentityHeaderNames, X_USER_ASSERTION, X_USER_CLAIMS};
use crate::access::dashed;

/// We set the first five. The next two replace the path in some frameworks, and CGI makes `Proxy` a setting.
const ALWAYS: [&str; 8] = [
    "x-forwarded-for",
    "x-forwarded-proto",
    "x-forwarded-host",
    "x-forwarded-prefix",
    "x-request-id",
    "x-original-url",
    "x-rewrite-url",
    "proxy",
];

/// Header names in every spelling: many backends read `X_User_Id` and `X.User.Id` as `X-User-Id`.
#[derive(Clone, Default)]
pub struct Spellings(Vec<Box<[u8]>>);

#[derive(Clone)]
pub struct ReservedHeaders {
    pub identity: Spellings,
    others: Spellings,
    /// With every `X-Forwarded-*`, what only a trusted proxy may say.
    of_proxies: Spellings,
}

impl Spellings {
    pub fn of<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        Self(names.into_iter().map(|name| dashed(name).collect()).collect())
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|known| known.len() == name.len() && dashed(name).eq(known.iter().copied()))
    }
}

impl ReservedHeaders {
    pub fn new(identity: &IdentityHeaderNames) -> Self {
        let names = [&identity.0[..], &[X_USER_CLAIMS, X_USER_ASSERTION]].concat();
        let mut names: Vec<_> = names.iter().map(HeaderName::as_str).chain(DEFAULT_NAMES).collect();
        names.sort_unstable();
        names.dedup();
        let of_proxies = Spellings::of(["forwarded", "x-real-ip"]);
        Self { identity: Spellings::of(names), others: Spellings::of(ALWAYS), of_proxies }
    }

    /// Whether the gateway always sets or removes this header, identity aside.
    pub fn is_managed(name: &str) -> bool {
        Spellings::of(ALWAYS).has(name)
    }

    /// `of_route` are the names in the route's `requestHeaders`.
    pub fn remove(&self, headers: &mut HeaderMap, of_route: &Spellings, is_trusted: bool) {
        let is_reserved = |name: &&HeaderName| {
            let name = name.as_str();
            let is_of_proxies = || self.of_proxies.has(name) || dashed(name).take(12).eq(*b"x-forwarded-");
            // A proxy replaces only the usual spelling, and passes the others on from its client.
            let is_believed = || is_trusted && dashed(name).eq(name.bytes());
            self.identity.has(name) || self.others.has(name) || of_route.has(name) || is_of_proxies() && !is_believed()
        };
        let reserved: Vec<_> = headers.keys().filter(is_reserved).cloned().collect();
        for name in reserved {
            headers.remove(name);
        }
    }
}
