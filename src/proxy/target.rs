//! The address of one backend.

use std::{fmt, net::IpAddr, str::FromStr};

use http::uri::Authority;
use url::{Host, Url};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Scheme {
    Http,
    Https,
    /// HTTP/2 without TLS.
    H2c,
}

#[derive(Debug, Clone)]
pub struct Target {
    pub(super) scheme: Scheme,
    /// A name, or an address without brackets.
    pub(super) host: String,
    pub(super) port: u16,
    /// What the backend calls itself.
    pub(super) authority: Authority,
    /// Goes before every forwarded path. Empty, or with no slash at its end.
    pub(super) base_path: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Protocol {
    Http1,
    Http2,
}

impl Target {
    /// Whether both reach the same backend, as far as their spelling tells.
    pub fn is_same_backend(&self, other: &Self) -> bool {
        let is_local = |host: &str| host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
        self.port == other.port && (self.host == other.host || is_local(&self.host) && is_local(&other.host))
    }

    /// The scheme in the backend's own URLs.
    pub fn scheme(&self) -> &'static str {
        if self.scheme == Scheme::Https { "https" } else { "http" }
    }

    pub fn authority(&self) -> &Authority {
        &self.authority
    }

    pub fn base_path(&self) -> &str {
        &self.base_path
    }
}

impl FromStr for Target {
    type Err = &'static str;

    /// The message never repeats the text, which may hold a password.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const NO_URL: &str = "expected a URL that starts with http://, https:// or h2c://, like http://127.0.0.1:3000";
        let (scheme, rest) = text.trim().split_once("://").ok_or(NO_URL)?;
        let (scheme, parsed_as) = match scheme.to_ascii_lowercase().as_str() {
            "http" => (Scheme::Http, "http"),
            "https" => (Scheme::Https, "https"),
            "h2c" => (Scheme::H2c, "http"),
            _ => return Err(NO_URL),
        };
        let url = Url::parse(&format!("{parsed_as}://{rest}")).map_err(|_| NO_URL)?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err("the URL cannot hold a user or password. Send them with the route's `requestHeaders`");
        }
        if url.query().is_some() || url.fragment().is_some() {
            return Err("the URL cannot have a query or a fragment");
        }
        let host = match url.host().ok_or(NO_URL)? {
            Host::Ipv6(address) => address.to_string(),
            host => host.to_string(),
        };
        Ok(Self {
            scheme,
            host,
            port: url.port_or_known_default().ok_or(NO_URL)?,
            authority: url.authority().parse().map_err(|_| NO_URL)?,
            base_path: url.path().trim_end_matches('/').to_owned(),
        })
    }
}

impl fmt::Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let scheme = match self.scheme {
            Scheme::Http => "http",
            Scheme::Https => "https",
            Scheme::H2c => "h2c",
        };
        write!(formatter, "{scheme}://{}{}", self.authority, self.base_path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_are_read_into_their_parts() {
        let target: Target = " H2C://[::1]:50051/base/ ".parse().unwrap();
        assert_eq!((target.scheme, target.host.as_str(), target.port), (Scheme::H2c, "::1", 50051));
        assert_eq!(target.to_string(), "h2c://[::1]:50051/base");
        assert_eq!("https://Backend.test".parse::<Target>().unwrap().port, 443);
    }

    #[test]
    fn what_is_no_backend_url_is_refused_without_repeating_it() {
        for text in ["backend:3000", "ftp://a", "http://", "http://a?b", "http://ann:hunter2@a", "http://a:99999"] {
            assert!(!text.parse::<Target>().unwrap_err().contains("hunter2"), "{text}");
        }
    }
}
