//! CORS: which other origins may call, and the response headers that tell the browser so.

use http::{HeaderMap, HeaderValue, Method, header::*};

use super::origin::bare_origin;
use crate::config::{self, Preflight, Problem, Settings};

#[derive(Debug)]
pub struct CorsPolicy {
    /// `None` allows every origin.
    origins: Option<Vec<OriginPattern>>,
    credentials: bool,
    methods: Option<HeaderValue>,
    headers: Option<HeaderValue>,
    exposed: Option<HeaderValue>,
    max_age: HeaderValue,
    /// The backend speaks CORS itself, and only our own refusals need headers from us.
    pub is_left_to_backend: bool,
}

#[derive(Debug)]
enum OriginPattern {
    Exact(String),
    /// What stands before and after the `*`.
    Subdomains(String, String),
}

/// The method that a browser asks about, if this is a preflight.
pub fn preflight_method(method: &Method, headers: &HeaderMap) -> Option<Method> {
    if method != Method::OPTIONS || !headers.contains_key(ORIGIN) {
        return None;
    }
    Method::from_bytes(&headers.get(ACCESS_CONTROL_REQUEST_METHOD)?.as_bytes().to_ascii_uppercase()).ok()
}

impl CorsPolicy {
    /// `key` is the place of `cors` in the settings.
    pub fn new(cors: &config::Cors, settings: &Settings, key: &str) -> Result<Self, Problem> {
        Problem::first_or(Self::collect_errors(cors, settings, key))
    }

    /// Every problem in `cors`. A policy that has any must not be used.
    pub fn collect_errors(cors: &config::Cors, settings: &Settings, key: &str) -> (Self, Vec<Problem>) {
        let key = format!("{key}.origins");
        let mut problems = Vec::new();
        let is_left_to_backend = cors.preflight == Preflight::Forward;
        let is_any = cors.origins.iter().any(|origin| origin == "*") || is_left_to_backend && cors.origins.is_empty();
        if is_any && cors.credentials {
            problems
                .push(settings.problem(&key, "with `credentials`, any site could act as your users. List the origins"));
        }
        let mut listed = Vec::new();
        for (key, origin) in settings.items(&key, &cors.origins).filter(|(_, origin)| *origin != "*") {
            match OriginPattern::parse(origin) {
                Ok(pattern) => listed.push(pattern),
                Err(message) => problems.push(settings.problem(&key, message)),
            }
        }
        let join = |names: Vec<&str>| HeaderValue::from_str(&names.join(", ")).ok().filter(|list| !list.is_empty());
        let policy = Self {
            origins: (!is_any).then_some(listed),
            credentials: cors.credentials,
            methods: join(cors.methods.iter().map(|method| method.0.as_str()).collect()),
            headers: join(cors.headers.iter().map(|name| name.0.as_str()).collect()),
            exposed: join(cors.expose_headers.iter().map(|name| name.0.as_str()).collect()),
            max_age: cors.max_age.secs().into(),
            is_left_to_backend,
        };
        (policy, problems)
    }

    /// Whether a page of `origin` may act with the user's cookies.
    pub fn trusts(&self, origin: &[u8]) -> bool {
        self.credentials && self.allows(origin)
    }

    /// Replaces whatever CORS headers a response has with ours.
    pub fn set_headers(&self, origin: Option<&HeaderValue>, response: &mut HeaderMap) {
        response.remove(ACCESS_CONTROL_ALLOW_ORIGIN);
        response.remove(ACCESS_CONTROL_ALLOW_CREDENTIALS);
        if self.origins.is_none() {
            response.insert(ACCESS_CONTROL_ALLOW_ORIGIN, HeaderValue::from_static("*"));
        } else {
            // Also without an origin, or a cache would serve this response to a page that sends one.
            response.append(VARY, HeaderValue::from_static("Origin"));
            let Some(origin) = origin.filter(|origin| self.allows(origin.as_bytes())) else { return };
            response.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
        }
        if self.credentials {
            response.insert(ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
        }
        if let Some(exposed) = &self.exposed {
            response.insert(ACCESS_CONTROL_EXPOSE_HEADERS, exposed.clone());
        }
    }

    /// The headers that answer a preflight, besides those of [`Self::set_headers`]. `None` if its origin may not call.
    pub fn answer_preflight(&self, request: &HeaderMap) -> Option<HeaderMap> {
        request.get(ORIGIN).filter(|origin| self.allows(origin.as_bytes()))?;
        let mut answer = HeaderMap::new();
        for (name, configured, asked) in [
            (ACCESS_CONTROL_ALLOW_METHODS, &self.methods, ACCESS_CONTROL_REQUEST_METHOD),
            (ACCESS_CONTROL_ALLOW_HEADERS, &self.headers, ACCESS_CONTROL_REQUEST_HEADERS),
        ] {
            if let Some(value) = configured.as_ref().or_else(|| request.get(&asked)) {
                answer.insert(name, value.clone());
            }
            answer.append(VARY, asked.into());
        }
        answer.insert(ACCESS_CONTROL_MAX_AGE, self.max_age.clone());
        Some(answer)
    }

    fn allows(&self, origin: &[u8]) -> bool {
        self.origins.as_ref().is_none_or(|origins| origins.iter().any(|known| known.matches(bare_origin(origin))))
    }
}

impl OriginPattern {
    fn parse(text: &str) -> Result<Self, String> {
        let invalid =
            || format!("{text:?} is no origin. Write it like https://app.example.com or https://*.example.com");
        let (scheme, rest) = text.trim().split_once("://").ok_or_else(invalid)?;
        let parent = rest.strip_prefix("*.");
        let url = url::Url::parse(&format!("{scheme}://{}", parent.unwrap_or(rest))).map_err(|_| invalid())?;
        let authority = url.authority();
        if authority.is_empty() || authority.contains(['*', '@']) || url.path().len() > 1 || url.query().is_some() {
            return Err(invalid());
        }
        Ok(match parent {
            Some(_) => Self::Subdomains(format!("{}://", url.scheme()), format!(".{authority}")),
            None => Self::Exact(format!("{}://{authority}", url.scheme())),
        })
    }

    fn matches(&self, origin: &[u8]) -> bool {
        match self {
            Self::Exact(exact) => origin == exact.as_bytes(),
            Self::Subdomains(scheme, parent) => {
                let name = origin.strip_prefix(scheme.as_bytes()).and_then(|rest| rest.strip_suffix(parent.as_bytes()));
                let is_in_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"-._".contains(byte);
                name.is_some_and(|name| !name.is_empty() && name.iter().all(is_in_name))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_origin_matches_by_scheme_whole_labels_and_port() {
        let exact = OriginPattern::parse("HTTPS://App.test:443/").unwrap();
        assert!(exact.matches(b"https://app.test") && !exact.matches(b"https://app.test.other.test"));
        let wildcard = OriginPattern::parse("https://*.app.test").unwrap();
        assert!(wildcard.matches(b"https://a.b.app.test"));
        for origin in ["https://app.test", "https://xapp.test", "http://a.app.test", "https://a.app.test:1", "null"] {
            assert!(!wildcard.matches(origin.as_bytes()), "{origin}");
        }
    }
}
