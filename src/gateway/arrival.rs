//! Who sent a request and to which host, from its connection and from what trusted proxies say.

use std::{
    borrow::Cow,
    cell::Cell,
    net::{IpAddr, SocketAddr},
};

use futures_util::future::LocalBoxFuture;
use http::{HeaderMap, HeaderName, HeaderValue, Method, Version, header, request::Parts};

use super::Plan;
use crate::{
    access::{Refusal, read_host},
    proxy::{self, items},
};

pub(super) const X_FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
pub(super) const X_FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");
pub(super) const X_FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");

/// The other end of one connection.
pub struct Client {
    pub(super) address: IpAddr,
    pub(super) address_text: HeaderValue,
    pub(super) is_https: bool,
    /// Where a redirect to HTTPS goes.
    pub(super) https_port: Option<u16>,
    tunnel: Cell<Option<LocalBoxFuture<'static, ()>>>,
}

#[derive(Clone)]
pub(super) struct Arrival {
    /// The peer is one of `trustedProxies`.
    pub is_trusted: bool,
    /// The nearest address that is not a trusted proxy.
    pub address: IpAddr,
    pub is_https: bool,
    /// As sent. Only HTTP/1.0 may go without.
    pub authority: Option<HeaderValue>,
    /// The host that a trusted proxy was asked for.
    pub forwarded_host: Option<HeaderValue>,
}

impl Client {
    pub fn new(address: IpAddr, is_https: bool, https_port: Option<u16>) -> Self {
        let address = address.to_canonical();
        let address_text = HeaderValue::try_from(address.to_string()).unwrap_or(HeaderValue::from_static("unknown"));
        Self { address, address_text, is_https, https_port, tunnel: Cell::new(None) }
    }

    pub fn address(&self) -> IpAddr {
        self.address
    }

    /// What takes the connection over once a 101 has been sent.
    pub fn take_tunnel(&self) -> Option<LocalBoxFuture<'static, ()>> {
        self.tunnel.take()
    }

    pub(super) fn upgrade_to(&self, tunnel: impl Future<Output = ()> + 'static) {
        self.tunnel.set(Some(Box::pin(tunnel)));
    }
}

impl Arrival {
    pub fn read(head: &Parts, client: &Client, plan: &Plan) -> Result<Self, Refusal> {
        let headers = &head.headers;
        let target_size = head.uri.path_and_query().map_or(0, |target| target.as_str().len());
        let size: usize = headers.iter().map(|(name, value)| name.as_str().len() + value.len() + 4).sum();
        if (target_size + size) as u64 > plan.settings.limits.header_size.0 {
            return Err(Refusal::HeadersTooLarge);
        }
        if head.method == Method::CONNECT {
            return Err(Refusal::AmbiguousRequest("CONNECT opens no tunnel here"));
        }
        if !proxy::has_plain_framing(headers) {
            return Err(Refusal::AmbiguousRequest("a transfer coding other than chunked"));
        }
        let mut arrival = Self {
            is_trusted: plan.trusts(client.address),
            address: client.address,
            is_https: client.is_https,
            authority: authority(head)?,
            forwarded_host: None,
        };
        if arrival.is_trusted {
            arrival.address = nearest_stranger(headers, client.address, |address| plan.trusts(address));
            if let Some(scheme) = items(headers, &X_FORWARDED_PROTO).next() {
                arrival.is_https = scheme.eq_ignore_ascii_case(b"https") || scheme.eq_ignore_ascii_case(b"wss");
            }
            arrival.forwarded_host =
                items(headers, &X_FORWARDED_HOST).next_back().and_then(|host| host.try_into().ok());
        }
        Ok(arrival)
    }

    /// The host that picks the route, and another one that the backend will be told of.
    pub fn hosts(&self) -> Result<(Cow<'_, str>, Option<Cow<'_, str>>), Refusal> {
        let host = self.authority.as_ref().map(|host| read_host(host.as_bytes())).transpose()?.unwrap_or_default();
        let other = self.forwarded_host.as_ref().map(|host| read_host(host.as_bytes())).transpose()?;
        let other = other.filter(|other| *other != host);
        Ok((host, other))
    }

    /// The host and port in the client's own URL.
    pub fn public_authority(&self) -> &[u8] {
        self.forwarded_host.as_ref().or(self.authority.as_ref()).map_or(&[], HeaderValue::as_bytes)
    }
}

/// The value of a header that must not come twice.
pub(super) fn single<'a>(
    headers: &'a HeaderMap,
    name: &HeaderName,
    complaint: &'static str,
) -> Result<Option<&'a HeaderValue>, Refusal> {
    let mut values = headers.get_all(name).into_iter();
    match (values.next(), values.next()) {
        (only, None) => Ok(only),
        _ => Err(Refusal::AmbiguousRequest(complaint)),
    }
}

fn authority(head: &Parts) -> Result<Option<HeaderValue>, Refusal> {
    let host = single(&head.headers, &header::HOST, "more than one Host header")?;
    match (head.uri.authority().map(|target| target.as_str()), host) {
        (Some(target), Some(host)) if !host.as_bytes().eq_ignore_ascii_case(target.as_bytes()) => {
            Err(Refusal::AmbiguousHost("the request's target disagrees with Host"))
        }
        (_, Some(host)) => Ok(Some(host.clone())),
        (Some(target), None) => target.try_into().map(Some).map_err(|_| Refusal::AmbiguousHost("it is malformed")),
        (None, None) if head.version == Version::HTTP_10 => Ok(None),
        (None, None) => Err(Refusal::AmbiguousHost("it is missing")),
    }
}

/// Each proxy appends its own peer, so the list is read from its end, and only as far as the writers are trusted.
fn nearest_stranger(headers: &HeaderMap, peer: IpAddr, is_trusted: impl Fn(IpAddr) -> bool) -> IpAddr {
    let mut nearest = peer;
    for hop in items(headers, &X_FORWARDED_FOR).rev() {
        match parse_address(hop).filter(|_| is_trusted(nearest)) {
            Some(address) => nearest = address,
            None => break,
        }
    }
    nearest
}

fn parse_address(text: &[u8]) -> Option<IpAddr> {
    let text = str::from_utf8(text).ok()?;
    let bare = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    let address = bare.parse().or_else(|_| text.parse().map(|socket: SocketAddr| socket.ip()));
    address.ok().map(|address: IpAddr| address.to_canonical())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_client_is_the_last_address_that_no_trusted_proxy_has() {
        let is_trusted = |address: IpAddr| address.to_string().starts_with("10.");
        for (lines, expected) in [
            (&["198.51.100.1, 192.0.2.7, 10.0.0.2"][..], "192.0.2.7"),
            (&["198.51.100.1", "192.0.2.7:4711"], "192.0.2.7"),
            (&["[2001:db8::1]:80"], "2001:db8::1"),
            (&["::ffff:192.0.2.7"], "192.0.2.7"),
            (&["192.0.2.7, unknown, 10.0.0.2"], "10.0.0.2"),
            (&[], "10.0.0.1"),
        ] {
            let headers = lines.iter().map(|line| (X_FORWARDED_FOR, line.parse().unwrap())).collect();
            assert_eq!(nearest_stranger(&headers, "10.0.0.1".parse().unwrap(), is_trusted).to_string(), expected);
        }
    }
}
