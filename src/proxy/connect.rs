//! Opens a connection to a backend.

use std::{cell::Cell, future::poll_fn, io, net::SocketAddr, path::Path, pin::Pin, rc::Rc, time::Duration};

use futures_util::{StreamExt, stream::FuturesUnordered};
use hyper::client::conn::http2;
use hyper_util::rt::TokioIo;
use tokio::{
    net::{TcpStream, UnixStream},
    task::spawn_local,
    time::{sleep, timeout},
};
use tokio_util::either::Either;

use super::{
    Target, UpstreamGroup,
    send_queue::shorten_send_queue,
    target::{Protocol, Scheme},
    upload::AttemptBody,
};

/// How long one address of a name has to itself before the next is tried as well (RFC 8305).
const HEAD_START: Duration = Duration::from_millis(250);
const BACKLOG_PAUSE: Duration = Duration::from_millis(10);
const MAX_RESPONSE_HEADER_BYTES: u32 = 256 << 10;
/// What a backend may send ahead of a slow client, on one HTTP/2 stream.
const STREAM_WINDOW: u32 = 512 << 10;
/// Far more than a stream's, so that some slow clients do not hold up the others on the connection.
const CONNECTION_WINDOW: u32 = 256 << 20;

pub(super) type BackendStream = Either<TcpStream, Box<Either<tokio_rustls::client::TlsStream<TcpStream>, UnixStream>>>;

/// Runs hyper's tasks on the worker that started them.
#[derive(Clone, Copy)]
pub struct LocalExecutor;

impl<F: Future + 'static> hyper::rt::Executor<F> for LocalExecutor {
    fn execute(&self, task: F) {
        spawn_local(task);
    }
}

/// Connects to the target's socket, or to whichever of `addresses` answers first, with TLS if the target asks for it.
pub(super) async fn open(
    upstream: &UpstreamGroup,
    target: &Target,
    addresses: &[SocketAddr],
    protocol: Protocol,
) -> io::Result<(BackendStream, Option<SocketAddr>)> {
    if let Some(path) = &target.socket {
        return Ok((Either::Right(Box::new(Either::Right(open_socket(path).await?))), None));
    }
    let stream = first_to_answer(addresses).await?;
    let address = stream.peer_addr()?;
    stream.set_nodelay(true)?;
    shorten_send_queue(&stream);
    let stream = match upstream.tls.as_ref().filter(|_| target.scheme == Scheme::Https) {
        Some(tls) => Either::Right(Box::new(Either::Left(tls.connect(target, protocol, stream).await?))),
        None => Either::Left(stream),
    };
    Ok((stream, Some(address)))
}

/// Makes the HTTP/2 handshake. Gives the sender, and the number of streams that the backend currently allows.
pub(super) async fn speak_http2(
    stream: BackendStream,
) -> hyper::Result<(http2::SendRequest<AttemptBody>, Rc<Cell<usize>>)> {
    let (sender, mut connection) = http2::Builder::new(LocalExecutor)
        .initial_stream_window_size(STREAM_WINDOW)
        .initial_connection_window_size(CONNECTION_WINDOW)
        .max_header_list_size(MAX_RESPONSE_HEADER_BYTES)
        .handshake(TokioIo::new(stream))
        .await?;
    let max_streams = Rc::new(Cell::new(connection.current_max_send_streams()));
    let latest = max_streams.clone();
    spawn_local(poll_fn(move |context| {
        latest.set(connection.current_max_send_streams());
        Pin::new(&mut connection).poll(context)
    }));
    Ok((sender, max_streams))
}

/// While its backlog is full a Unix socket refuses at once, where TCP would try again.
async fn open_socket(path: &Path) -> io::Result<UnixStream> {
    loop {
        match UnixStream::connect(path).await {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => sleep(BACKLOG_PAUSE).await,
            outcome => return outcome,
        }
    }
}

async fn first_to_answer(addresses: &[SocketAddr]) -> io::Result<TcpStream> {
    let mut failure = io::Error::other("the name has no address");
    let mut attempts = FuturesUnordered::new();
    let mut untried = addresses.iter().copied();
    loop {
        attempts.extend(untried.next().map(TcpStream::connect));
        match timeout(HEAD_START, attempts.next()).await {
            Ok(Some(Ok(stream))) => return Ok(stream),
            Ok(Some(Err(error))) => failure = error,
            Ok(None) => return Err(failure),
            Err(_still_waiting) => {}
        }
    }
}
