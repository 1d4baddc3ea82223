//! The address of one backend.

use std::{fmt, net::IpAddr, os::unix::net::SocketAddr, path::PathBuf, str::FromStr};

use http::uri::Authority;
use url::{Host, Url};

const NO_SOCKET: &str =
    "expected `unix:` or `h2c+unix:`, the whole path of a socket, and nothing after it, like unix:/run/app.sock";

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
    /// In place of the host and the port.
    pub(super) socket: Option<PathBuf>,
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
        self.socket == other.socket
            && self.port == other.port
            && (self.host == other.host || is_local(&self.host) && is_local(&other.host))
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

    /// `path` may follow `//`, as in a URL.
    fn on_socket(scheme: Scheme, path: &str) -> Result<Self, &'static str> {
        let path = path.strip_prefix("//").unwrap_or(path);
        if !path.starts_with('/')
            || path.ends_with('/')
            || path.contains(|letter: char| letter.is_control() || letter == ':')
        {
            return Err(NO_SOCKET);
        }
        SocketAddr::from_pathname(path)
            .map_err(|_| "the path is too long for a socket, which allows about 100 bytes")?;
        let authority = Authority::from_static("localhost");
        Ok(Self {
            scheme,
            host: authority.to_string(),
            port: 0,
            socket: Some(path.into()),
            authority,
            base_path: String::new(),
        })
    }
}

impl FromStr for Target {
    type Err = &'static str;

    /// The message never repeats the text, which may hold a password.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const NO_URL: &str = "expected a URL that starts with http://, https:// or h2c://, like http://127.0.0.1:3000";
        if text.trim().starts_with('/') && !text.trim().starts_with("//") {
            return Err(NO_SOCKET);
        }
        let (scheme, rest) = text.trim().split_once(':').ok_or(NO_URL)?;
        let rest = match scheme.to_ascii_lowercase().as_str() {
            "unix" => return Self::on_socket(Scheme::Http, rest),
            "h2c+unix" => return Self::on_socket(Scheme::H2c, rest),
            "http+unix" | "unix+h2c" | "unix+http" => return Err(NO_SOCKET),
            // nginx's spelling would be read as a host named `unix`.
            _ if rest.starts_with("//unix:/") => return Err(NO_SOCKET),
            _ => rest.strip_prefix("//").ok_or(NO_URL)?,
        };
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
            socket: None,
            authority: url.authority().parse().map_err(|_| NO_URL)?,
            base_path: url.path().trim_end_matches('/').to_owned(),
        })
    }
}

impl fmt::Display for Target {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if let Some(path) = &self.socket {
            return write!(
                formatter,
                "{}unix:{}",
                if self.scheme == Scheme::H2c { "h2c+" } else { "" },
                path.display()
            );
        }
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
