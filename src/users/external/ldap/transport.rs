//! Carries a connection's bytes: starts TLS, and checks each message before ldap3 reads it.
//!
//! ldap3 buffers a message of any size, and parses it by recursion. Deep nesting would overflow the stack, which ends
//! the process. It accepts no stream but a socket, so it talks to a pair of Unix sockets and this module relays.

use std::{io, sync::Arc};

use ldap3::{
    LdapError, LdapResult,
    asn1::{Tag, parse_tag},
};
use rustls::{ClientConfig, pki_types::ServerName};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader, copy, split},
    net::{TcpStream, UnixStream},
};
use tokio_rustls::TlsConnector;
use url::Url;

/// The extended request of RFC 4511, section 4.14.1, as message 1.
const START_TLS: &[u8] = b"\x30\x1d\x02\x01\x01\x77\x18\x80\x161.3.6.1.4.1.1466.20037";
const EXTENDED_RESPONSE: u64 = 24;
const SEQUENCE: u8 = 0x30;
const CONSTRUCTED: u8 = 0x20;
/// An entry, the deepest of the usual messages, has five levels.
pub const MAX_DEPTH: usize = 16;
/// For all the answers on one connection.
const MAX_BYTES: usize = 16 << 20;

pub trait LdapStream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> LdapStream for T {}

/// Starts TLS on the stream, unless the URL is `ldap://` and `start_tls` is off.
pub async fn secure(
    mut stream: TcpStream,
    url: &Url,
    tls: Arc<ClientConfig>,
    start_tls: bool,
) -> Result<Box<dyn LdapStream>, LdapError> {
    match url.scheme() {
        "ldap" if !start_tls => return Ok(Box::new(stream)),
        "ldap" => request_tls(&mut stream).await?,
        _ => {}
    }
    let name = ServerName::try_from(url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_owned())?;
    Ok(Box::new(TlsConnector::from(tls).connect(name, stream).await?))
}

/// Ends when either side closes, or when the server sends something that is not LDAP.
pub async fn relay(server: Box<dyn LdapStream>, mut client: UnixStream) -> io::Result<()> {
    let (from_server, mut to_server) = split(server);
    let (mut from_client, mut to_client) = client.split();
    let requests = async {
        copy(&mut from_client, &mut to_server).await?;
        to_server.shutdown().await
    };
    let answers = async {
        let mut from_server = BufReader::new(from_server);
        let mut room = MAX_BYTES;
        loop {
            let message = read_message(&mut from_server, room).await?;
            room = room.saturating_sub(message.len());
            to_client.write_all(&message).await?;
        }
    };
    tokio::select! {
        outcome = requests => outcome,
        outcome = answers => outcome,
    }
}

pub fn not_ldap() -> io::Error {
    io::Error::other("its answer is not LDAP")
}

/// It reads without a buffer, so that nothing which was sent in the clear can pass for an answer within TLS.
async fn request_tls(stream: &mut TcpStream) -> Result<(), LdapError> {
    stream.write_all(START_TLS).await?;
    let message = read_message(stream, MAX_BYTES).await?;
    let parts = parse_tag(&message).ok().and_then(|(_, message)| message.expect_constructed());
    let response = parts.and_then(|parts| parts.into_iter().nth(1)?.match_id(EXTENDED_RESPONSE));
    LdapResult::from(Tag::StructureTag(response.ok_or_else(not_ldap)?)).success().map(drop)
}

async fn read_message(from: &mut (impl AsyncRead + Unpin), room: usize) -> io::Result<Vec<u8>> {
    let mut start = [0; 2];
    from.read_exact(&mut start).await?;
    let [SEQUENCE, first] = start else { return Err(not_ldap()) };
    let mut message = start.to_vec();
    from.take(first.saturating_sub(0x80).into()).read_to_end(&mut message).await?;
    let (_, length, _) = split_header(&message).filter(|(_, length, _)| *length < room).ok_or_else(not_ldap)?;
    from.take(length as u64).read_to_end(&mut message).await?;
    check_elements(&message, MAX_DEPTH).ok_or_else(not_ldap)?;
    Ok(message)
}

/// `None` unless the bytes are whole BER elements, nested no deeper than `depth`.
pub fn check_elements(mut bytes: &[u8], depth: usize) -> Option<()> {
    while !bytes.is_empty() {
        let (tag, length, rest) = split_header(bytes)?;
        let (content, rest) = rest.split_at_checked(length)?;
        if tag & CONSTRUCTED != 0 {
            check_elements(content, depth.checked_sub(1)?)?;
        }
        bytes = rest;
    }
    Some(())
}

/// An element's tag, its length, and the bytes that follow those.
fn split_header(bytes: &[u8]) -> Option<(u8, usize, &[u8])> {
    match *bytes {
        [tag, length @ 0..=0x7f, ref rest @ ..] => Some((tag, length.into(), rest)),
        [tag, count @ 0x81..=0xff, ref rest @ ..] => {
            let (digits, rest) = rest.split_at_checked((count - 0x80).into())?;
            let add = |length: usize, digit: &u8| length.checked_mul(256)?.checked_add((*digit).into());
            Some((tag, digits.iter().try_fold(0, add)?, rest))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn only_a_whole_message_of_bounded_size_and_depth_is_read() {
        let nested = |depth: u8| Vec::from_iter((0..depth).rev().flat_map(|inner| [SEQUENCE, inner * 2]));
        for sound in [nested(16), b"\x30\x84\0\0\0\x03\x02\x01\x01".to_vec()] {
            let followed = [&sound[..], b"next"].concat();
            assert_eq!(read_message(&mut &*followed, 100).await.unwrap(), sound);
            assert!(read_message(&mut &*followed, 2).await.is_err());
            for end in 0..sound.len() {
                assert!(read_message(&mut &sound[..end], 100).await.is_err(), "{end}");
            }
        }
        let endless = [&b"\x30\x89"[..], &[0xff; 9]].concat();
        for unsound in [&nested(17)[..], &endless, b"\x30\x80\0\0", b"\x30\x02\x04\x05", b"HTTP/1.1 400"] {
            assert!(read_message(&mut &*unsound, 100).await.is_err(), "{unsound:?}");
        }
    }
}
