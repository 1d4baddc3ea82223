//! The HttpOnly cookie that carries the refresh token, where `auth.refreshCookie` names one.

use http::{HeaderMap, header};

use crate::{
    access::cookies,
    auth::{AuthError, AuthResult},
    config::Settings,
    web::{OwnRequest, Reply},
};

pub struct RefreshTokenCookie {
    name: String,
    path: String,
    is_always_secure: bool,
}

impl RefreshTokenCookie {
    pub fn new(settings: &Settings, path: &str) -> Option<Self> {
        let name = settings.auth.refresh_cookie.name.clone()?;
        let is_https = settings.public_url.as_ref().is_some_and(|url| url.0.scheme() == "https");
        Some(Self { is_always_secure: is_https || name.starts_with("__Secure-"), name, path: path.into() })
    }

    pub fn read(&self, headers: &HeaderMap) -> AuthResult<Option<String>> {
        let mut values = cookies::values(headers, &self.name);
        let first = values.next();
        // A sibling subdomain can plant a second one, and nothing tells which is ours.
        if values.any(|value| Some(value) != first) {
            return Err(AuthError::refused("the request has two refresh cookies"));
        }
        Ok(first.map(|value| String::from_utf8_lossy(value).into_owned()))
    }

    /// Sets the cookie for `life` seconds. A `life` of 0 clears it.
    pub fn set(&self, mut reply: Reply, token: &str, life: u64, request: &OwnRequest) -> Reply {
        let cookie = cookies::http_only(&self.name, token, life)
            .path(&self.path)
            .secure(request.origin.is_https || self.is_always_secure);
        reply.headers_mut().extend(cookie.to_string().parse().map(|value| (header::SET_COOKIE, value)));
        reply
    }
}
