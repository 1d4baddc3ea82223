//! Settings that name headers and methods, or say what goes in a header.

use http::{HeaderName, HeaderValue};
use schemars::JsonSchema;
use serde::Deserialize;

use super::macros::{choice, section};
use crate::config::Span;

/// The name of a header.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct Header(#[schemars(with = "String")] pub HeaderName);

impl Header {
    /// For an example that people read.
    pub fn as_written(&self) -> &str {
        if self.0 == http::header::AUTHORIZATION { "Authorization" } else { self.0.as_str() }
    }
}

impl TryFrom<String> for Header {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        name.trim().parse().map(Self).map_err(|_| format!("{name:?} is no header name. Use letters, digits and `-`"))
    }
}

/// The value of a header.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct HeaderText(#[schemars(with = "String")] pub HeaderValue);

impl TryFrom<String> for HeaderText {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.trim().parse().map(Self).map_err(|_| "a header cannot hold a line break or a control character")
    }
}

section! {
    /// The headers that tell a backend who is calling.
    Identity {
        /// The names of single headers. They override those of the preset.
        headers: IdentityHeaders,
        /// Use the names that another gateway sends.
        preset: Option<Preset>,
    }
}

section! {
    IdentityHeaders {
        uid: Option<Header>,
        display_name: Option<Header>,
        roles: Option<Header>,
        login: Option<Header>,
        email: Option<Header>,
    }
}

choice! {
    Preset {
        Authelia,
        #[serde(rename = "oauth2-proxy")]
        Oauth2Proxy,
    }
}

section! {
    /// CORS: which other origins may call from a browser.
    Cors {
        /// Such as `https://app.example.com`, `https://*.example.com`, or `*` for any.
        origins: Vec<String>,
        /// Let those pages send cookies. Not with `*`.
        credentials: bool,
        /// The methods allowed. By default, whichever the page asks for.
        methods: Vec<Method>,
        /// The request headers allowed. By default, whichever the page asks for.
        headers: Vec<Header>,
        /// The response headers that the page may read.
        expose_headers: Vec<Header>,
        /// How long a browser may remember the answer to a preflight.
        max_age: Span = Span::from_secs(600),
        /// `forward` passes preflights to the backend, without identity, and leaves its CORS headers alone.
        preflight: Preflight = Preflight::Answer,
    }
}

choice! {
    Preflight {
        Answer,
        Forward,
    }
}

/// An HTTP method, in any case.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct Method(#[schemars(with = "String")] pub http::Method);

impl TryFrom<String> for Method {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let method = name.trim().to_uppercase().parse().ok().filter(|method| method != "*");
        method.map(Self).ok_or_else(|| format!("{name:?} is no HTTP method. List them like [GET, POST]"))
    }
}
