//! Who sent a request and to which host, going by its connection and by what trusted proxies say.

use std::{borrow::Cow, net::IpAddr};

use http::HeaderValue;

use crate::access::{AddressKind, ClientAddress, Refusal, origin::without_default_port, read_host};

#[derive(Clone)]
pub struct RequestOrigin {
    /// The peer is one of `trustedProxies`.
    pub is_trusted: bool,
    /// The client's address: the nearest one that is not a trusted proxy.
    pub address: IpAddr,
    pub address_kind: AddressKind,
    pub is_https: bool,
    /// The `Host` as it was sent. Only HTTP/1.0 may go without.
    pub authority: Option<HeaderValue>,
    /// The host that a trusted proxy was asked for.
    pub forwarded_host: Option<HeaderValue>,
}

impl RequestOrigin {
    /// The host that picks the route, and another one that the backend will be told of.
    pub fn hosts(&self) -> Result<(Cow<'_, str>, Option<Cow<'_, str>>), Refusal> {
        let host = self.authority.as_ref().map(|host| read_host(host.as_bytes())).transpose()?.unwrap_or_default();
        let other = self.forwarded_host.as_ref().map(|host| read_host(host.as_bytes())).transpose()?;
        let other = other.filter(|other| *other != host);
        Ok((host, other))
    }

    pub fn client(&self) -> ClientAddress {
        ClientAddress { ip: self.address, kind: self.address_kind }
    }

    pub fn scheme(&self) -> &'static str {
        if self.is_https { "https" } else { "http" }
    }

    /// The scheme, the host and the port in the client's own URL. A default port is left out.
    pub fn base_url(&self) -> String {
        let authority = without_default_port(self.scheme().as_bytes(), self.public_authority());
        format!("{}://{}", self.scheme(), str::from_utf8(authority).unwrap_or_default())
    }

    /// The host and port in the client's own URL.
    pub fn public_authority(&self) -> &[u8] {
        self.forwarded_host.as_ref().or(self.authority.as_ref()).map_or(&[], HeaderValue::as_bytes)
    }
}
