//! The HttpOnly cookie that carries the refresh token, where `auth.refreshCookie` names one.

use cookie::{Cookie, SameSite, time::Duration};
use http::{HeaderMap, header};

use super::{Peer, call::Call, reply::Reply};
use crate::{
    config::Settings,
    session::{SessionError, SessionResult},
};

pub struct RefreshCookie {
    name: String,
    path: String,
    is_always_secure: bool,
    /// Origins other than the request's own that may use it: `publicUrl`, and those to which `cors` allows cookies.
    origins: Vec<String>,
}

impl RefreshCookie {
    pub fn new(settings: &Settings, path: &str) -> Option<Self> {
        let name = settings.auth.refresh_cookie.name.clone()?;
        let public = settings.public_url.as_ref().map(|url| url.0.origin().ascii_serialization());
        let is_always_secure =
            name.starts_with("__Secure-") || public.as_ref().is_some_and(|url| url.starts_with("https:"));
        let shared = settings.cors.origins.iter().filter(|_| settings.cors.credentials);
        let origins = shared.map(|origin| origin.trim_end_matches('/').to_lowercase()).chain(public).collect();
        Some(Self { name, path: path.into(), is_always_secure, origins })
    }

    /// Works on bytes, since a neighbour's cookie need not be ASCII.
    pub fn read(&self, headers: &HeaderMap) -> SessionResult<Option<String>> {
        let pairs =
            headers.get_all(header::COOKIE).into_iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
        let mut values =
            pairs.filter_map(|pair| pair.trim_ascii().strip_prefix(self.name.as_bytes())?.strip_prefix(b"="));
        let first = values.next();
        // A sibling subdomain can plant a second one, and nothing tells which is ours.
        if values.any(|value| Some(value) != first) {
            return Err(SessionError::refused("the request has two refresh cookies"));
        }
        Ok(first.map(|value| String::from_utf8_lossy(value).into_owned()))
    }

    /// A `life` of 0 clears it.
    pub fn set(&self, mut reply: Reply, token: &str, life: u64, peer: Peer) -> Reply {
        let cookie = Cookie::build((&self.name, token))
            .path(&self.path)
            .http_only(true)
            .same_site(SameSite::Lax)
            .secure(peer.https || self.is_always_secure)
            .max_age(Duration::seconds(life.try_into().unwrap_or(i64::MAX)));
        reply.headers_mut().extend(cookie.to_string().parse().map(|value| (header::SET_COOKIE, value)));
        reply
    }

    /// A request with neither header is not from a browser's page, and so cannot be forged by one.
    pub fn allows(&self, call: &Call) -> bool {
        let text = |name| call.headers().get(name).map(|value| value.to_str().unwrap_or("null"));
        match (text("sec-fetch-site"), text("origin")) {
            (Some("same-origin" | "none"), _) | (None, None) => true,
            (_, Some(origin)) if self.origins.iter().any(|allowed| matches(allowed, origin)) => true,
            (None, Some(origin)) => origin.split_once("://").map(|(_, host)| host) == call.host(),
            (Some(_), _) => false,
        }
    }
}

/// `allowed` may be like `https://*.example.com`.
fn matches(allowed: &str, origin: &str) -> bool {
    match allowed.split_once("://*.") {
        Some((scheme, domain)) => origin.split_once("://").is_some_and(|(own, host)| {
            own == scheme && host.strip_suffix(domain).is_some_and(|sub| sub.ends_with('.'))
        }),
        None => allowed == origin,
    }
}
