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
    time::timeout,
};
use tokio_rustls::server::TlsStream;

/// How long a client may go on sending after its last response.
const LINGER: Duration = Duration::from_secs(2);

/// Up to this size, copying a response's pieces together costs less than the kernel's longer way for `writev`.
const MAX_JOINED: usize = 8 << 10;

thread_local!(static JOINED: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });

/// What a socket and its connection tell each other. Atomic only because hyper wants its sockets `Send`.
#[derive(Default)]
pub(super) struct Traffic {
    /// Whether bytes have moved since the flags were last cleared.
    pub read: AtomicBool,
    pub wrote: AtomicBool,
    /// An HTTP/1.1 request is under way, which ends if the client leaves.
    pub is_serving: AtomicBool,
}

pub(super) struct Socket {
    stream: Stream,
    /// Read to tell the protocol, and not yet passed on.
    first_bytes: Vec<u8>,
    traffic: Arc<Traffic>,
}

enum Stream {
    Plain(TcpStream),
    Tls(Box<TlsStream<TcpStream>>),
}

macro_rules! on_stream {
    ($socket:expr, $method:ident($($argument:expr),*)) => {
        match &mut $socket.stream {
            Stream::Plain(stream) => Pin::new(stream).$method($($argument),*),
            Stream::Tls(stream) => Pin::new(stream).$method($($argument),*),
        }
    };
}

impl Socket {
    /// Also says whether the client speaks HTTP/2, whose preface starts with a method that HTTP/1.1 reserves for it.
    pub async fn plain(mut stream: TcpStream, traffic: Arc<Traffic>) -> io::Result<(Self, bool)> {
        const PREFACE: &[u8] = b"PRI ";
        let mut first_bytes = Vec::with_capacity(2048);
        while first_bytes.len() < PREFACE.len() && PREFACE.starts_with(&first_bytes) {
            if stream.read_buf(&mut first_bytes).await? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        let is_http2 = first_bytes.starts_with(PREFACE);
        Ok((Self { stream: Stream::Plain(stream), first_bytes, traffic }, is_http2))
    }

    /// Also says whether the handshake agreed on HTTP/2.
    pub fn tls(stream: TlsStream<TcpStream>, traffic: Arc<Traffic>) -> (Self, bool) {
        let is_http2 = stream.get_ref().1.alpn_protocol() == Some(b"h2");
        (Self { stream: Stream::Tls(Box::new(stream)), first_bytes: Vec::new(), traffic }, is_http2)
    }

    /// Whether it notices by itself that a client has left in the middle of a request. hyper does so by reading, for
    /// which it allocates a new buffer with each request. Under TLS a client says goodbye in data, so there it must.
    pub fn notices_leaving(&self) -> bool {
        matches!(self.stream, Stream::Plain(_))
    }

    /// It costs no system call while the client is silent, and the task is woken when that changes.
    fn has_client_left(&self, context: &mut Context) -> bool {
        let Stream::Plain(stream) = &self.stream else { return false };
        self.traffic.is_serving.load(Relaxed)
            && matches!(stream.poll_peek(context, &mut ReadBuf::new(&mut [0])), Poll::Ready(Ok(0) | Err(_)))
    }

    /// Closes with a reset, which no client takes for the end of a response.
    pub fn reset(self) {
        let _ = match &self.stream {
            Stream::Plain(stream) => stream.set_zero_linger(),
            Stream::Tls(stream) => stream.get_ref().0.set_zero_linger(),
        };
    }

    fn note_written(&self, written: Poll<io::Result<usize>>) -> Poll<io::Result<usize>> {
        if written.is_ready() {
            self.traffic.wrote.store(true, Relaxed);
        }
        written
    }
}

/// Answers a connection that has not got as far as a request.
pub(super) async fn refuse(mut stream: impl AsyncRead + AsyncWrite + Unpin, status: &str, code: &str) {
    let body = format!(r#"{{"error":"{code}"}}"#);
    let length = body.len();
    let response = format!(
        "HTTP/1.1 {status}\r\ncontent-type: application/json\r\ncontent-length: {length}\r\nconnection: close\r\n\r\n{body}"
    );
    let _ = timeout(LINGER, stream.write_all(response.as_bytes())).await;
    linger(stream).await;
}

/// Closing with bytes unread sends a reset, and the client could lose the response that says why.
pub(super) async fn linger(mut stream: impl AsyncRead + AsyncWrite + Unpin) {
    let _ = timeout(LINGER, async {
        let _ = stream.shutdown().await;
        tokio::io::copy(&mut stream, &mut tokio::io::sink()).await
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
        if is_small && matches!(self.stream, Stream::Plain(_)) {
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

    /// hyper flushes each time before it waits, which makes this the place to look after the client.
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
