//! The `Destination` of a WebDAV COPY or MOVE (RFC 4918, section 10.3).

use std::borrow::Cow;

use http::{HeaderMap, HeaderName, request::Parts};

use super::{
    Refusal,
    origin::{split_authority, split_scheme},
    overriding_methods,
    path::decoded,
    read_host,
};

pub const DESTINATION: HeaderName = HeaderName::from_static("destination");

#[derive(Debug)]
pub struct Destination<'a> {
    /// The scheme and the authority as they were sent. Empty if the header is only a path.
    pub origin: &'a str,
    /// The host in `origin`, as [`read_host`] gives it.
    pub host: Option<Cow<'a, str>>,
    /// All the rest. A query counts as part of it, since some backends put it into the file's name.
    pub path: &'a str,
}

impl<'a> Destination<'a> {
    /// Whether a backend may take the request for a COPY or a MOVE.
    pub fn applies_to(head: &Parts) -> bool {
        may_be(head, "COPY") || Self::is_for_move(head)
    }

    /// Whether a backend may take the request for a MOVE, which also deletes its source.
    pub fn is_for_move(head: &Parts) -> bool {
        may_be(head, "MOVE")
    }

    pub fn read(headers: &'a HeaderMap) -> Result<Self, Refusal> {
        let mut values = headers.get_all(DESTINATION).iter();
        match (values.next(), values.next()) {
            (Some(value), None) => Self::parse(value.as_bytes()),
            _ => Err(Refusal::AmbiguousRequest("the header must be sent once")),
        }
    }

    pub(super) fn parse(value: &'a [u8]) -> Result<Self, Refusal> {
        let text = str::from_utf8(value).map_err(|_| Refusal::AmbiguousPath("it is not UTF-8"))?;
        let (authority, path) = split_scheme(value).map(|(_, rest)| split_authority(rest)).unzip();
        let (origin, path) = text.split_at_checked(path.map_or(0, |path| text.len() - path.len())).unwrap_or_default();
        // A backend that decodes the header and then parses it as a URL drops tabs and line breaks.
        if decoded(path)?.iter().any(u8::is_ascii_control) {
            return Err(Refusal::AmbiguousPath("it holds a control character"));
        }
        let path = if path.is_empty() && !origin.is_empty() { "/" } else { path };
        let destination = Self { origin, host: authority.map(read_host).transpose()?, path };
        destination.with_prefix("", "")?;
        Ok(destination)
    }

    /// The header's value with `added` in place of `stripped` at the start of the path.
    pub fn with_prefix(&self, stripped: &str, added: &str) -> Result<String, Refusal> {
        let rest = self.path.strip_prefix(stripped).unwrap_or(self.path);
        let path = if added.is_empty() && rest.is_empty() { "/".into() } else { [added, rest].concat() };
        match decoded(&path)?[..] {
            [b'/', b'/' | b'\\', ..] if self.origin.is_empty() => {
                Err(Refusal::AmbiguousPath("its first segment could be taken for a host"))
            }
            _ if path.starts_with('/') => Ok([self.origin, &path].concat()),
            _ => Err(Refusal::AmbiguousPath("it is neither an http or https URL nor starts with a slash")),
        }
    }
}

fn may_be(head: &Parts, name: &str) -> bool {
    head.method == name
        || overriding_methods(&head.method, &head.headers, head.uri.query()).iter().any(|other| other == name)
}
