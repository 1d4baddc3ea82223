//! Reads the header with which a load balancer names a connection's client: HAProxy's PROXY protocol.

use std::{io, net::IpAddr};

use proxy_header::{ParseConfig, Protocol, ProxyHeader};
use tokio::{io::AsyncReadExt, net::TcpStream};

/// How each version begins, and its largest size. Version 2 allows 64 KiB, but balancers send a few hundred bytes.
const VERSIONS: [(&[u8], usize); 2] = [(b"PROXY ", 107), (b"\r\n\r\n\0\r\nQUIT\n", 4096)];

#[derive(Debug, thiserror::Error)]
pub(super) enum ProxyHeaderError {
    /// A health check may only connect.
    #[error("the connection ended before its first byte")]
    Silent,
    #[error("no PROXY header, which `proxyProtocol` needs from each of `trustedProxies`")]
    Missing,
    #[error("a malformed PROXY header")]
    Malformed,
    #[error("a PROXY header that is too long")]
    TooLong,
    #[error("no complete PROXY header in time")]
    Slow,
}

/// Takes the header off the stream, and not a byte more. It gives the client's address, if the header names one.
pub(super) async fn read(stream: &mut TcpStream) -> Result<Option<IpAddr>, ProxyHeaderError> {
    let mut header = Vec::new();
    let mut piece = [0; 512];
    loop {
        let taken = header.len();
        let ended = |_: io::Error| if taken == 0 { ProxyHeaderError::Silent } else { ProxyHeaderError::Malformed };
        let size = stream.peek(&mut piece).await.map_err(ended)?;
        if size == 0 {
            return Err(ended(io::ErrorKind::UnexpectedEof.into()));
        }
        header.extend(&piece[..size]);
        let parsed = parse(&header)?;
        let ours = parsed.map_or(size, |(_, length)| length.saturating_sub(taken));
        stream.read_exact(&mut piece[..ours.min(size)]).await.map_err(ended)?;
        if let Some((client, _)) = parsed {
            return Ok(client);
        }
    }
}

/// The client's address and the header's length, or `None` if more must come.
pub(super) fn parse(bytes: &[u8]) -> Result<Option<(Option<IpAddr>, usize)>, ProxyHeaderError> {
    let version = VERSIONS.into_iter().find(|(start, _)| bytes.starts_with(start) || start.starts_with(bytes));
    let (start, limit) = version.ok_or(ProxyHeaderError::Missing)?;
    let bytes = &bytes[..bytes.len().min(limit)];
    let is_text = start == VERSIONS[0].0;
    let has_line_feed = |bytes: &[u8]| bytes.contains(&b'\n');
    let announced = announced_length(bytes).filter(|_| !is_text);
    let has_ended = announced.map_or(is_text && has_line_feed(bytes), |length| length <= bytes.len());
    match ProxyHeader::parse(bytes, ParseConfig { include_tlvs: false, ..ParseConfig::default() }) {
        Ok((_, length)) if is_text && has_line_feed(&bytes[..length - 1]) => Err(ProxyHeaderError::Malformed),
        Ok((header, length)) => match header.proxied_address() {
            Some(address) if address.protocol != Protocol::Stream => Err(ProxyHeaderError::Malformed),
            address => Ok(Some((address.map(|address| address.source.ip().to_canonical()), length))),
        },
        // The parser would wait for the missing fields of a header that has ended.
        Err(_) if has_ended => Err(ProxyHeaderError::Malformed),
        Err(_) if announced.unwrap_or(0) > limit || bytes.len() == limit => Err(ProxyHeaderError::TooLong),
        Err(proxy_header::Error::BufferTooShort) => Ok(None),
        Err(_) => Err(ProxyHeaderError::Malformed),
    }
}

/// The first 16 bytes of version 2 end in the length of the rest.
fn announced_length(bytes: &[u8]) -> Option<usize> {
    let &[.., high, low] = bytes.first_chunk::<16>()?;
    Some(16 + usize::from(u16::from_be_bytes([high, low])))
}
