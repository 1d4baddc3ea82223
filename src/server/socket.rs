//! A client's connection as a stream of bytes.

use std::{
    cell::RefCell,
    io::{self, IoSlice},
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll, ready},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, ReadBuf},
    net::TcpStream,
    time::{Instant, timeout},
};
use tokio_rustls::server::TlsStream;

use crate::proxy::discard_limits;

/// How long a client may go on sending after its last response.
const LINGER: Duration = Duration::from_secs(2);

/// Connections past a limit that are being told so. Further ones are just closed.
pub(super) const MAX_TURNING_AWAY: usize = 256;

/// Up to this size, copying a response's pieces into one buffer is cheaper than `writev`.
const MAX_JOINED: usize = 8 << 10;

thread_local!(static JOINED: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

/// Flags that a socket shares with its connection. They are atomic only because hyper requires a `Send` socket.
#[derive(Default)]
pub(super) struct Traffic {
    /// Whether bytes have moved since the flags were last cleared.
    pub read: AtomicBool,
    pub wrote: AtomicBool,
    /// An HTTP/1.1 request is in progress, and the socket must cancel it if the client disconnects. This is only set
    /// where [`Socket::notices_leaving`] holds.
    pub is_serving: AtomicBool,
}

pub(super) struct Socket {
    stream: ClientStream,
    /// Bytes that were read to detect the protocol, and that hyper has not received yet.
    first_bytes: Vec<u8>,
    traffic: Arc<Traffic>,
}

enum ClientStream {
    Plain(TcpStream),
    Tls(Box<TlsStream<TcpStream>>),
}

macro_rules! on_stream {
    ($socket:expr, $method:ident($($argument:expr),*)) => {
        match &mut $socket.stream {
            ClientStream::Plain(stream) => Pin::new(stream).$method($($argument),*),
            ClientStream::Tls(stream) => Pin::new(stream).$method($($argument),*),
        }
    };
}

impl Socket {
    /// Wraps a connection without TLS. The flag says whether the client speaks HTTP/2, whose preface starts with the
    /// reserved method `PRI`.
    pub async fn plain(mut stream: TcpStream, traffic: Arc<Traffic>) -> io::Result<(Self, bool)> {
        const PREFACE: &[u8] = b"PRI ";
        let mut first_bytes = Vec::with_capacity(2048);
        while first_bytes.len() < PREFACE.len() && PREFACE.starts_with(&first_bytes) {
            if stream.read_buf(&mut first_bytes).await? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        let is_http2 = first_bytes.starts_with(PREFACE);
        Ok((Self { stream: ClientStream::Plain(stream), first_bytes, traffic }, is_http2))
    }

    /// Wraps a TLS connection. The flag says whether the handshake agreed on HTTP/2.
    pub fn tls(stream: TlsStream<TcpStream>, traffic: Arc<Traffic>) -> (Self, bool) {
        let is_http2 = stream.get_ref().1.alpn_protocol() == Some(b"h2");
        (Self { stream: ClientStream::Tls(Box::new(stream)), first_bytes: Vec::new(), traffic }, is_http2)
    }

    /// Whether this socket can detect by itself that the client disconnected during a request. Otherwise hyper detects
    /// it by reading, which allocates a new buffer for each request. With TLS only reading works, because the client's
    /// `close_notify` arrives as data.
    pub fn notices_leaving(&self) -> bool {
        matches!(self.stream, ClientStream::Plain(_))
    }

    /// Whether the client disconnected during a request. This makes no system call while the client sends nothing, and
    /// it arranges for the task to be woken when the socket becomes readable.
    fn has_client_left(&self, context: &mut Context) -> bool {
        self.traffic.is_serving.load(Relaxed)
            && matches!(self.tcp().poll_peek(context, &mut ReadBuf::new(&mut [0])), Poll::Ready(Ok(0) | Err(_)))
    }

    /// Closes with a TCP reset, so that the client cannot mistake a truncated response for a complete one.
    pub fn reset(self) {
        let _ = self.tcp().set_zero_linger();
    }

    fn tcp(&self) -> &TcpStream {
        match &self.stream {
            ClientStream::Plain(stream) => stream,
            ClientStream::Tls(stream) => stream.get_ref().0,
        }
    }

    fn note_written(&self, written: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        if written.is_ready() {
            self.traffic.wrote.store(true, Relaxed);
        }
        written
    }
}

/// Sends an error response on a connection that has not delivered a complete request, and closes it.
pub(super) async fn refuse(mut stream: impl AsyncRead + AsyncWrite + Unpin, status: &str, code: &str) {
    let body = format!(r#"{{"error":"{code}"}}"#);
    let length = body.len();
    let response = format!(
        "HTTP/1.1 {status}\r\ncontent-type: application/json\r\ncontent-length: {length}\r\nconnection: close\r\n\r\n{body}"
    );
    let _ = timeout(LINGER, stream.write_all(response.as_bytes())).await;
    linger(stream).await;
}

/// Discards what the client still sends, and then closes. Closing with unread bytes would send a TCP reset, and the
/// client could lose the last response.
pub(super) async fn linger(mut stream: impl AsyncRead + AsyncWrite + Unpin) {
    let _ = timeout(LINGER, async {
        let _ = stream.shutdown().await;
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
    })
    .await;
}

/// Lingers after a request with a body, for longer if the client keeps sending. Many clients send all of a body before
/// they look at the response.
pub(super) async fn linger_for_upload(mut socket: Socket) {
    let began = Instant::now();
    let _ = timeout(discard_limits::TIME, async {
        let _ = timeout(LINGER, socket.shutdown()).await;
        let mut buffer = vec![0; 16 << 10];
        let mut size = 0usize;
        while (size <= discard_limits::SIZE || began.elapsed() < LINGER)
            && let Ok(Ok(count @ 1..)) = timeout(discard_limits::SILENCE, socket.read(&mut buffer)).await
        {
            size = size.saturating_add(count);
        }
    })
    .await;
}

impl AsyncRead for Socket {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context, buffer: &mut ReadBuf) -> Poll<io::Result<()>> {
        let this = self.get_mut();
        if this.first_bytes.is_empty() {
            ready!(on_stream!(this, poll_read(context, buffer)))?;
        } else {
            let count = this.first_bytes.len().min(buffer.remaining());
            buffer.put_slice(&this.first_bytes[..count]);
            this.first_bytes = this.first_bytes[count..].to_vec();
        }
        this.traffic.read.store(true, Relaxed);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Socket {
    fn poll_write(mut self: Pin<&mut Self>, context: &mut Context, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let written = on_stream!(self, poll_write(context, bytes));
        self.note_written(written)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let is_small = slices.iter().map(|slice| slice.len()).sum::<usize>() <= MAX_JOINED;
        if is_small && matches!(self.stream, ClientStream::Plain(_)) {
            return JOINED.with_borrow_mut(|joined| {
                joined.clear();
                slices.iter().for_each(|slice| joined.extend_from_slice(slice));
                self.poll_write(context, joined)
            });
        }
        let written = on_stream!(self, poll_write_vectored(context, slices));
        self.note_written(written)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    /// hyper flushes each time before it waits, so this is where we check whether the client has disconnected.
    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        if self.has_client_left(context) {
            return Poll::Ready(Err(io::ErrorKind::ConnectionAborted.into()));
        }
        on_stream!(self, poll_flush(context))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        on_stream!(self, poll_shutdown(context))
    }
}
