//! Settings for what the gateway listens on, and the limits it holds clients to.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Acme,
    macros::{choice, section},
};
use crate::config::{Size, Span};

/// `auto` for the cores that this process may use, or a number.
#[derive(Debug, Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(extend("default" = "auto"))]
pub enum Workers {
    Auto,
    Count(usize),
}

impl Workers {
    pub fn count(self) -> usize {
        match self {
            Self::Auto => std::thread::available_parallelism().map_or(1, usize::from),
            Self::Count(count) => count,
        }
    }
}

impl TryFrom<String> for Workers {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match text.trim().parse() {
            Ok(count @ 1..=1024) => Ok(Self::Count(count)),
            _ if text.trim().eq_ignore_ascii_case("auto") => Ok(Self::Auto),
            _ => Err(format!("{text:?} is neither `auto` nor a number from 1 to 1024")),
        }
    }
}

/// A URL with no path, such as `https://app.example.com`.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
pub struct PublicUrl(#[schemars(with = "String")] pub url::Url);

impl TryFrom<String> for PublicUrl {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let is_origin = |url: &url::Url| {
            matches!(url.scheme(), "http" | "https") && url.as_str() == url.origin().ascii_serialization() + "/"
        };
        let url = url::Url::parse(&text).ok().filter(is_origin);
        url.map(Self).ok_or("expected a URL with no path. Write it like https://app.example.com")
    }
}

section! {
    /// HTTPS. Off without a port.
    Tls {
        port: Option<u16>,
        /// Chosen by the name that the client asks for. The first one serves any other name.
        certificates: Vec<Certificate>,
        /// Answer plain HTTP with a redirect to HTTPS.
        redirect: bool,
        /// Order certificates from an ACME authority, and renew them.
        acme: Option<Acme>,
    }
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
pub struct Certificate {
    /// A PEM file with the certificate, then its chain.
    pub cert: PathBuf,
    /// A PEM file with its private key.
    pub key: PathBuf,
}

section! {
    /// `/healthz`, `/readyz` and `/metrics`. Off without a port.
    Ops {
        host: String = "127.0.0.1".into(),
        port: Option<u16>,
    }
}

section! {
    Limits {
        /// The size of a request's line and headers together.
        header_size: Size = Size(64 << 10),
        /// The time to finish a TLS handshake, or to send a request's headers.
        header_timeout: Span = Span::from_secs(10),
        /// How long a client may have no request open, or take no byte of a response.
        idle_timeout: Span = Span::from_secs(75),
        /// Open connections from clients.
        connections: usize = 20_000,
        /// Open connections from one address, or from one IPv6 /64. 0 is no limit. A trusted proxy has none.
        connections_per_address: usize,
        /// Open requests on one HTTP/2 connection.
        http2_streams: u32 = 256,
        /// How long open requests may go on after SIGTERM.
        drain_timeout: Span = Span::from_secs(25),
        /// The verified tokens that each worker remembers.
        cached_tokens: usize = 150_000,
    }
}

section! {
    Log {
        /// Write lines for people to read. Otherwise each line is one JSON object.
        pretty: bool = true,
        /// A line for every request.
        http_requests: bool,
        level: LogLevel = LogLevel::Info,
    }
}

choice! {
    LogLevel {
        Error,
        Warn,
        Info,
        Debug,
    }
}
