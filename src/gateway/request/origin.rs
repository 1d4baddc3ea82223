//! Reads who sent a request and to which host, from its connection and from what trusted proxies say.

use std::net::{IpAddr, SocketAddr};

use http::{HeaderMap, HeaderName, HeaderValue, Method, Version, header, request::Parts};

use super::ClientConnection;
use crate::{
    access::{AddressKind, Refusal, origin::is_same_authority},
    gateway::state::Plan,
    proxy::{self, items},
    web::RequestOrigin,
};

pub const X_FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
pub const X_FORWARDED_PROTO: HeaderName = HeaderName::from_static("x-forwarded-proto");
pub const X_FORWARDED_HOST: HeaderName = HeaderName::from_static("x-forwarded-host");

/// A peer that sends one of these passes on the requests of others.
const SIGNS_OF_A_PROXY: [HeaderName; 3] = [X_FORWARDED_FOR, header::FORWARDED, HeaderName::from_static("x-real-ip")];

pub fn read_origin(
    head: &Parts,
    client: &ClientConnection,
    plan: &Plan,
    is_forward_auth: bool,
) -> Result<RequestOrigin, Refusal> {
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
    let mut origin = RequestOrigin {
        is_trusted: client.is_trusted_by(plan),
        address: client.address,
        address_kind: AddressKind::Unexamined,
        is_https: client.is_https,
        authority: authority(head)?,
        forwarded_host: None,
    };
    let has_signs_of_a_proxy = || SIGNS_OF_A_PROXY.into_iter().any(|name| headers.contains_key(name));
    if origin.is_trusted {
        (origin.address, origin.address_kind) = client_ip(headers, client.address, |address| plan.trusts(address));
        // A forward-auth call is never the proxy's own request, and nor is one that tells of a client in another way.
        let tells_of_client = || headers.contains_key(X_FORWARDED_PROTO) || headers.contains_key(X_FORWARDED_HOST);
        let is_for_a_client = || is_forward_auth || tells_of_client() || has_signs_of_a_proxy();
        if origin.address_kind == AddressKind::TrustedProxy
            && items(headers, &X_FORWARDED_FOR).next().is_none()
            && is_for_a_client()
        {
            origin.address_kind = AddressKind::Unknown;
        }
        if let Some(scheme) = items(headers, &X_FORWARDED_PROTO).next() {
            origin.is_https = scheme.eq_ignore_ascii_case(b"https") || scheme.eq_ignore_ascii_case(b"wss");
        }
        origin.forwarded_host = items(headers, &X_FORWARDED_HOST).next_back().and_then(|host| host.try_into().ok());
    } else if client.is_unnamed {
        origin.address_kind = AddressKind::Unknown;
    } else if plan.has_bypass {
        origin.address_kind = if has_signs_of_a_proxy() { AddressKind::UntrustedProxy } else { AddressKind::Own };
    }
    Ok(origin)
}

/// The value of a header that must not come twice.
pub fn single<'a>(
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
    let scheme = head.uri.scheme_str().unwrap_or_default().as_bytes();
    match (head.uri.authority().map(|target| target.as_str()), host) {
        (Some(target), Some(host)) if !is_same_authority(scheme, host.as_bytes(), target.as_bytes()) => {
            Err(Refusal::AmbiguousHost("the request's target disagrees with Host"))
        }
        (_, Some(host)) => Ok(Some(host.clone())),
        (Some(target), None) => target.try_into().map(Some).map_err(|_| Refusal::AmbiguousHost("it is malformed")),
        (None, None) if head.version == Version::HTTP_10 => Ok(None),
        (None, None) => Err(Refusal::AmbiguousHost("it is missing")),
    }
}

/// Each proxy appends its own peer, so the list is read from its end, and only as far as the writers are trusted.
fn client_ip(headers: &HeaderMap, peer: IpAddr, is_trusted: impl Fn(IpAddr) -> bool) -> (IpAddr, AddressKind) {
    let mut nearest = peer;
    for hop in items(headers, &X_FORWARDED_FOR).rev() {
        match parse_address(hop) {
            _ if !is_trusted(nearest) => return (nearest, AddressKind::UntrustedProxy),
            Some(address) => nearest = address,
            None => return (nearest, AddressKind::Unknown),
        }
    }
    (nearest, if is_trusted(nearest) { AddressKind::TrustedProxy } else { AddressKind::Own })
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
        for (lines, address, kind) in [
            (&["198.51.100.1, 192.0.2.7, 10.0.0.2"][..], "192.0.2.7", AddressKind::UntrustedProxy),
            (&["198.51.100.1", "192.0.2.7:4711"], "192.0.2.7", AddressKind::UntrustedProxy),
            (&["[2001:db8::1]:80"], "2001:db8::1", AddressKind::Own),
            (&["::ffff:192.0.2.7"], "192.0.2.7", AddressKind::Own),
            (&["192.0.2.7, unknown, 10.0.0.2"], "10.0.0.2", AddressKind::Unknown),
            (&[], "10.0.0.1", AddressKind::TrustedProxy),
        ] {
            let headers = lines.iter().map(|line| (X_FORWARDED_FOR, line.parse().unwrap())).collect();
            assert_eq!(client_ip(&headers, "10.0.0.1".parse().unwrap(), is_trusted), (address.parse().unwrap(), kind));
        }
    }
}
