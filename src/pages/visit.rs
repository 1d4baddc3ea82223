//! Reads what a browser sent.

use std::net::IpAddr;

use http::{HeaderMap, Method, StatusCode, header, request::Parts};

use crate::{
    access::read_host,
    session::{SessionError, SessionResult},
};

/// A request, with what trusted proxies say of it.
pub struct Visit<'a> {
    pub head: &'a Parts,
    pub address: IpAddr,
    pub is_https: bool,
    /// The host and port in the browser's own URL.
    pub authority: &'a str,
}

/// The fields of a form or a query.
#[derive(Default)]
pub(super) struct Form(Vec<(String, String)>);

/// Whether a person will see the answer as a page. Over plain HTTP, browsers say so only by what they accept.
pub fn is_navigation(headers: &HeaderMap) -> bool {
    let is_html = |kind: &str| kind.split(';').next().is_some_and(|kind| kind.trim().eq_ignore_ascii_case("text/html"));
    match headers.get("sec-fetch-mode") {
        Some(mode) => mode == "navigate",
        None if headers.contains_key("x-requested-with") && !headers.contains_key("upgrade-insecure-requests") => false,
        None => headers
            .get(header::ACCEPT)
            .and_then(|kinds| kinds.to_str().ok())
            .is_some_and(|kinds| kinds.split(',').any(is_html)),
    }
}

impl Visit<'_> {
    pub(super) fn query(&self) -> SessionResult<Form> {
        Form::read(self.head.uri.query().unwrap_or_default().as_bytes())
    }

    /// In lower case, without its port.
    pub(super) fn host(&self) -> String {
        read_host(self.authority.as_bytes()).unwrap_or_default().into_owned()
    }

    pub(super) fn origin(&self) -> String {
        format!("{}://{}", if self.is_https { "https" } else { "http" }, self.authority)
    }

    /// The path and the query.
    pub(super) fn target(&self) -> &str {
        self.head.uri.path_and_query().map_or("/", |target| target.as_str())
    }

    pub(super) fn only_reads(&self) -> bool {
        [Method::GET, Method::HEAD].contains(&self.head.method)
    }

    /// Logs why the visit failed, and gives the status for it.
    pub(super) fn report(&self, error: &SessionError) -> StatusCode {
        error.log(self.head.uri.path(), &self.head.headers, self.address);
        error.status()
    }
}

impl Form {
    pub fn read(text: &[u8]) -> SessionResult<Self> {
        // Decoded leniently, passwords that differ only in such bytes would be the same.
        if percent_encoding::percent_decode(text).decode_utf8().is_err() {
            return Err(SessionError::invalid("form", "must be UTF-8"));
        }
        Ok(Self(form_urlencoded::parse(text).into_owned().collect()))
    }

    /// Empty if it is missing.
    pub fn get(&self, name: &str) -> &str {
        self.all(name).next().unwrap_or_default()
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |field| field.0 == name).map(|field| field.1.as_str())
    }

    pub fn has(&self, name: &str, value: &str) -> bool {
        self.all(name).any(|sent| sent == value)
    }

    /// With `other`'s field of this name behind its own.
    pub fn or(mut self, other: Self, name: &str) -> Self {
        self.0.extend(other.0.into_iter().filter(|field| field.0 == name));
        self
    }
}
