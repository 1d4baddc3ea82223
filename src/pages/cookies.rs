//! The cookies that hold a browser's session.

use http::{HeaderMap, HeaderValue, header};

use super::site::{Site, is_within};
use crate::{
    access::cookies,
    config::Settings,
    session::session_named_by,
    token::SessionId,
    web::{OwnRequest, Reply},
};

/// Browsers drop a cookie whose name and value are longer.
const MAX_BYTES: usize = 4096;
/// Each tab may have a sign-in under way at a provider. Only the latest keep their cookies.
const MAX_ATTEMPTS: usize = 4;

pub struct Cookies {
    /// What all their names begin with.
    stem: String,
    domain: Option<String>,
    is_always_secure: bool,
}

#[derive(Clone, Copy)]
pub enum CookieKind<'a> {
    /// The session token.
    Session,
    /// The login token, which renews it.
    Login,
    /// What a client trades for its own tokens.
    Handoff,
    /// Marks a browser that has signed in before, so that it has its own count of wrong passwords. It grants no access.
    Device,
    /// A sign-in that is under way at a provider, by its `state`.
    Attempt(&'a str),
}

impl Cookies {
    pub(super) fn new(settings: &Settings, site: &Site) -> Self {
        // No other host can plant a cookie of such a name.
        let default = if site.is_https() && site.domain.is_none() { "__Host-doorkeeper" } else { "doorkeeper" };
        let name = settings.pages.cookie.name.as_deref().unwrap_or(default);
        let is_always_secure = site.is_https() || name.starts_with("__Host-") || name.starts_with("__Secure-");
        Self { stem: format!("{name}_"), domain: site.domain.clone(), is_always_secure }
    }

    /// `None` also if there are two that differ: a sibling subdomain can plant one, and nothing tells which is ours.
    pub fn get<'h>(&self, headers: &'h HeaderMap, kind: CookieKind) -> Option<&'h [u8]> {
        let mut values = self.values(headers, kind);
        let first = values.next()?;
        values.all(|other| other == first).then_some(first)
    }

    pub fn text<'h>(&self, headers: &'h HeaderMap, kind: CookieKind) -> Option<&'h str> {
        str::from_utf8(self.get(headers, kind)?).ok()
    }

    pub fn device(&self, headers: &HeaderMap) -> Option<String> {
        // It is sent back in a `Set-Cookie`, so it must be nothing but what we make.
        let is_ours = |value: &&str| value.len() == 32 && value.bytes().all(|byte| byte.is_ascii_hexdigit());
        self.text(headers, CookieKind::Device).filter(is_ours).map(str::to_owned)
    }

    /// Every login cookie, as far as a browser would really send several.
    pub(super) fn logins<'h>(&self, headers: &'h HeaderMap) -> impl Iterator<Item = &'h str> {
        self.values(headers, CookieKind::Login).filter_map(|value| str::from_utf8(value).ok()).take(4)
    }

    /// Whether a login cookie names another session than `sid`.
    pub fn has_other_login(&self, headers: &HeaderMap, sid: Option<SessionId>) -> bool {
        self.values(headers, CookieKind::Login).filter_map(session_named_by).any(|named| Some(named) != sid)
    }

    pub fn is_ours(&self, name: &[u8]) -> bool {
        let rest = name.strip_prefix(self.stem.as_bytes());
        rest.is_some_and(|rest| {
            matches!(rest, b"session" | b"login" | b"handoff" | b"device") || rest.starts_with(b"attempt_")
        })
    }

    /// A `Set-Cookie` line that lasts for `life` seconds. `None` if browsers would not keep it.
    pub fn set(&self, request: &OwnRequest, kind: CookieKind, value: &str, life: u64) -> Option<HeaderValue> {
        let domain = self.domain.as_deref().filter(|domain| is_within(&request.host(), domain));
        self.line(request, kind, value, life, domain)
    }

    pub fn clear(&self, request: &OwnRequest, kind: CookieKind) -> Option<HeaderValue> {
        self.set(request, kind, "", 0)
    }

    /// Clears both cookies of a session wherever the browser may hold them: an earlier `domain`, or a sibling
    /// subdomain, may have left some that ours would not replace.
    pub(super) fn clear_session(&self, request: &OwnRequest) -> Vec<HeaderValue> {
        let host = request.host();
        let parents = host.rmatch_indices('.').skip(1).take(4).map(|(dot, _)| &host[dot + 1..]).chain([&*host]);
        let has_parents = host.contains('.') && host.parse::<std::net::IpAddr>().is_err();
        let domains: Vec<_> = parents.filter(|_| has_parents).map(Some).chain([None]).collect();
        let was_sent = |kind: &CookieKind| self.values(request.headers(), *kind).next().is_some();
        let kinds = [CookieKind::Session, CookieKind::Login].into_iter().filter(was_sent);
        kinds
            .flat_map(|kind| domains.iter().filter_map(move |domain| self.line(request, kind, "", 0, *domain)))
            .collect()
    }

    /// Clears a login cookie from before `domain` was set, which a sign-in on another host cannot reach.
    pub(super) fn clear_stray(&self, request: &OwnRequest) -> Option<HeaderValue> {
        let headers = request.headers();
        let is_ambiguous =
            self.get(headers, CookieKind::Login).is_none() && self.values(headers, CookieKind::Login).next().is_some();
        self.line(request, CookieKind::Login, "", 0, None).filter(|_| is_ambiguous && self.domain.is_some())
    }

    /// Whether the browser has a sign-in under way at a provider.
    pub(super) fn has_attempts(&self, headers: &HeaderMap) -> bool {
        let start = self.name(CookieKind::Attempt(""));
        cookies::all(headers).any(|(name, _)| name.starts_with(start.as_bytes()))
    }

    /// Clears the oldest attempts, so that they do not pile up in every request.
    pub(super) fn make_room_for_attempt(&self, request: &OwnRequest) -> Vec<HeaderValue> {
        let start = self.name(CookieKind::Attempt(""));
        let names = cookies::all(request.headers()).filter_map(|(name, _)| str::from_utf8(name).ok());
        let states: Vec<_> = names.filter_map(|name| name.strip_prefix(&start)).collect();
        let oldest = states.iter().rev().skip(MAX_ATTEMPTS - 1).take(MAX_ATTEMPTS);
        oldest.filter_map(|state| self.clear(request, CookieKind::Attempt(state))).collect()
    }

    fn values<'h>(&self, headers: &'h HeaderMap, kind: CookieKind) -> impl Iterator<Item = &'h [u8]> {
        let (word, state) = kind.parts();
        let is_named = move |name: &[u8]| {
            let rest = name.strip_prefix(self.stem.as_bytes()).and_then(|rest| rest.strip_prefix(word.as_bytes()));
            rest == Some(state.as_bytes())
        };
        cookies::all(headers).filter(move |(name, value)| is_named(name) && !value.is_empty()).map(|(_, value)| value)
    }

    fn name(&self, kind: CookieKind) -> String {
        let (word, state) = kind.parts();
        [&self.stem, word, state].concat()
    }

    fn line(
        &self,
        request: &OwnRequest,
        kind: CookieKind,
        value: &str,
        life: u64,
        domain: Option<&str>,
    ) -> Option<HeaderValue> {
        let name = Some(self.name(kind)).filter(|name| name.len() + value.len() < MAX_BYTES)?;
        let mut cookie =
            cookies::http_only(&name, value, life).path("/").secure(request.origin.is_https || self.is_always_secure);
        if let Some(domain) = domain {
            cookie = cookie.domain(domain);
        }
        cookie.to_string().try_into().ok()
    }
}

impl<'a> CookieKind<'a> {
    fn parts(self) -> (&'static str, &'a str) {
        match self {
            Self::Session => ("session", ""),
            Self::Login => ("login", ""),
            Self::Handoff => ("handoff", ""),
            Self::Device => ("device", ""),
            Self::Attempt(state) => ("attempt_", state),
        }
    }
}

/// A cache that kept a response with our cookie would hand the session to the next user.
pub fn keep_out_of_caches(headers: &mut HeaderMap) {
    // Proxies and CDNs obey these before `Cache-Control`.
    let overrules = |name: &str| {
        name.ends_with("-cache-control")
            || ["surrogate-control", "edge-control", "x-accel-expires", "expires"].contains(&name)
    };
    let overruling: Vec<_> = headers.keys().filter(|name| overrules(name.as_str())).cloned().collect();
    for name in overruling {
        headers.remove(name);
    }
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
}

pub(super) fn add_cookies(reply: &mut Reply, lines: impl IntoIterator<Item = HeaderValue>) {
    reply.headers_mut().extend(lines.into_iter().map(|line| (header::SET_COOKIE, line)));
}
