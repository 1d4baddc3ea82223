//! Serves one client's connection, from its handshake to its end.

use std::{
    cell::Cell,
    convert::Infallible,
    error::Error as _,
    future::poll_fn,
    pin::{Pin, pin},
    rc::Rc,
    sync::atomic::Ordering::Relaxed,
    task::Poll,
    time::Duration,
};

use http::{Request, Response, Version};
use http_body::Body as _;
use hyper::{
    body::Incoming,
    server::conn::{http1, http2},
    service::service_fn,
};
use hyper_util::rt::TokioIo;
use tokio::{net::TcpStream, time::timeout};

use super::{
    early_response,
    handshake::Handshakes,
    socket::{self, Socket},
    watchdog::{Order, Watch},
    watched_body::WatchedBody,
};
use crate::{
    config::Limits,
    gateway::{ClientConnection, Gateway},
    proxy::{ClientBody, LocalExecutor, UploadPace},
    telemetry::{logs::REQUEST, metrics::WorkerMetrics},
};

const MAX_HEADERS: usize = 1000;
/// What a client may send ahead of a slow backend, on one HTTP/2 stream and on all of a connection's.
const STREAM_WINDOW: u32 = 512 << 10;
const CONNECTION_WINDOW: u32 = 8 << 20;
/// h2 ends a connection on which too many requests are cancelled before it has handed them to us. A page can cancel all
/// of its streams, open new ones and cancel those too, within one read. This many rounds of that are allowed.
const CANCELLED_ROUNDS: usize = 4;
/// h2 also ends a connection after this many streams that it had to refuse or reset. It counts over the connection's
/// whole life, and counts a burst that left before our settings arrived, and each upload that a client ends early.
const MAX_STREAM_ERRORS: usize = 4096;
/// hyper's own default.
const HTTP1_BUFFER: usize = 408 << 10;
/// During a drain, the time that a new connection has to begin its first request.
const DRAIN_GRACE: Duration = Duration::from_secs(1);

pub(super) struct Protocols {
    tls: Option<Handshakes>,
    http1: http1::Builder,
    http2: http2::Builder<LocalExecutor>,
    gateway: Rc<Gateway>,
}

struct ServedConnection {
    gateway: Rc<Gateway>,
    client: ClientConnection,
    watch: Rc<Watch>,
    /// Whether the latest request had a body.
    has_body: Cell<bool>,
    /// Whether the latest request used HTTP/1.0.
    is_http10: Cell<bool>,
}

impl Protocols {
    pub fn new(limits: &Limits, tls: Option<Handshakes>, gateway: Rc<Gateway>) -> Self {
        // hyper reads headers of up to twice the limit, so that the gateway can refuse them with its usual response.
        let header_size = limits.header_size.0 as usize * 2;
        let mut http1 = http1::Builder::new();
        http1.writev(true).max_headers(MAX_HEADERS).max_header_size(header_size).header_read_timeout(None);
        http1.max_buf_size(header_size.max(HTTP1_BUFFER));
        let mut http2 = http2::Builder::new(LocalExecutor);
        http2.max_header_list_size(header_size as u32).max_concurrent_streams(limits.http2_streams);
        http2.initial_stream_window_size(STREAM_WINDOW).initial_connection_window_size(CONNECTION_WINDOW);
        // Until a client has our settings, it takes at least 100 streams for allowed.
        let max_cancelled = (limits.http2_streams.max(100) as usize).saturating_mul(CANCELLED_ROUNDS);
        http2.max_pending_accept_reset_streams(max_cancelled).max_local_error_reset_streams(MAX_STREAM_ERRORS);
        Self { tls, http1, http2, gateway }
    }

    pub fn metrics(&self) -> &WorkerMetrics {
        &self.gateway.metrics
    }

    pub async fn serve(&self, stream: TcpStream, client: ClientConnection, is_https: bool, watch: Rc<Watch>) {
        let connection = Rc::new(ServedConnection {
            gateway: self.gateway.clone(),
            client,
            watch,
            has_body: Cell::new(false),
            is_http10: Cell::new(false),
        });
        // The futures are boxed, so that an open connection only holds the memory of the stage that it is in.
        let Some((socket, is_draining)) = Box::pin(self.open(stream, is_https, &connection)).await else { return };
        if connection.watch.is_http2.get() {
            Box::pin(self.speak_http2(socket, &connection, is_draining)).await;
        } else {
            self.speak_http1(socket, &connection, is_draining).await;
        }
    }

    /// Does the TLS handshake or detects the protocol. The flag says whether a drain began in the meantime.
    async fn open(&self, stream: TcpStream, is_https: bool, connection: &ServedConnection) -> Option<(Socket, bool)> {
        let traffic = connection.watch.traffic.clone();
        let mut opening = pin!(async {
            match self.tls.as_ref().filter(|_| is_https) {
                Some(tls) => Ok(Socket::tls(tls.accept(stream).await?, traffic)),
                None => Socket::plain(stream, traffic).await,
            }
        });
        let (opened, is_draining) = match connection.until_ordered(opening.as_mut()).await {
            Ok(opened) => (opened, false),
            Err(Order::Finish) => (timeout(DRAIN_GRACE, opening).await.ok()?, true),
            Err(Order::TimeOut | Order::Close) => return None,
        };
        let address = connection.client.address();
        let log = |error: &std::io::Error| tracing::debug!(target: REQUEST, %address, reason = error.to_string(), "no handshake");
        let (socket, is_http2) = opened.inspect_err(log).ok()?;
        connection.watch.is_http2.set(is_http2);
        Some((socket, is_draining))
    }

    async fn speak_http1(&self, socket: Socket, connection: &Rc<ServedConnection>, is_draining: bool) {
        let notices_leaving = socket.notices_leaving();
        let service = service_fn(|request| {
            connection.watch.traffic.is_serving.store(notices_leaving, Relaxed);
            connection.clone().handle(request)
        });
        let mut builder = self.http1.clone();
        builder.keep_alive(!is_draining).half_close(notices_leaving);
        let mut http = builder.serve_connection(TokioIo::new(socket), service).with_upgrades();
        let outcome = loop {
            match connection.until_ordered(Pin::new(&mut http)).await {
                Err(Order::Finish) => Pin::new(&mut http).graceful_shutdown(),
                outcome => break outcome,
            }
        };
        let Some(socket) = http.into_parts().map(|parts| parts.io.into_inner()) else {
            let _flight = connection.watch.begin_request();
            return connection.client.take_tunnel().unwrap_or_else(|| Box::pin(async {})).await;
        };
        match outcome {
            Ok(Ok(())) if connection.has_body.get() => Box::pin(socket::linger_for_upload(socket)).await,
            Ok(Err(error)) if error.is_parse() => {
                let reason = if error.is_parse_too_large() { "headers_too_large" } else { "malformed_request" };
                connection.log_refusal(reason, &error.to_string());
                Box::pin(socket::linger(socket)).await;
            }
            // An HTTP/1.0 response may end with the connection. A normal close would make a broken one look complete.
            Ok(Err(_)) if connection.is_http10.get() => socket.reset(),
            Err(Order::TimeOut) if connection.watch.traffic.read.load(Relaxed) => {
                connection.log_refusal("slow_headers", "no complete request within limits.headerTimeout");
                Box::pin(socket::refuse(socket, "408 Request Timeout", "request_timeout")).await;
            }
            Err(Order::Close) => {
                connection.log_slow_reader();
                socket.reset();
            }
            _ => {}
        }
    }

    async fn speak_http2(&self, socket: Socket, connection: &Rc<ServedConnection>, is_draining: bool) {
        let service = service_fn(|request| connection.clone().handle(request));
        let mut http = pin!(self.http2.serve_connection(TokioIo::new(socket), service));
        if is_draining {
            http.as_mut().graceful_shutdown();
        }
        loop {
            match connection.until_ordered(http.as_mut()).await {
                Err(Order::Finish) => http.as_mut().graceful_shutdown(),
                Err(Order::Close) if connection.watch.is_held_up() => return connection.log_slow_reader(),
                Ok(Err(error)) => return connection.log_http2_failure(&error),
                _ => return,
            }
        }
    }
}

impl ServedConnection {
    /// Not an `async fn`, whose future would hold the request twice.
    fn handle(
        self: Rc<Self>,
        request: Request<Incoming>,
    ) -> impl Future<Output = Result<Response<WatchedBody>, Infallible>> {
        let (mut flight, (mut head, body)) = (self.watch.begin_request(), request.into_parts());
        let mut body = ClientBody::new(body, head.version, &self.watch.uploads);
        let upload = body.follow_pace();
        self.has_body.set(!body.is_end_stream());
        self.is_http10.set(head.version == Version::HTTP_10);
        async move {
            let response = self.gateway.handle(&self.client, &mut head, body).await;
            let held_end = match upload.filter(UploadPace::is_open) {
                Some(upload) => Box::pin(early_response::hold(&response, upload)).await,
                None => None,
            };
            flight.hold_up(true);
            Ok(response.map(|body| WatchedBody { body, flight, held_end }))
        }
    }

    /// Runs `work` until it finishes or the watchdog gives an order. The work is polled first, so that a request which
    /// has already arrived is served before a drain closes the connection.
    async fn until_ordered<F: Future>(&self, mut work: Pin<&mut F>) -> Result<F::Output, Order> {
        poll_fn(|context| match work.as_mut().poll(context) {
            Poll::Ready(output) => Poll::Ready(Ok(output)),
            Poll::Pending => self.watch.poll_order(context).map(Err),
        })
        .await
    }

    fn log_slow_reader(&self) {
        self.log_refusal("slow_reader", "the client took nothing within limits.idleTimeout");
    }

    /// Logs a connection that h2 ended itself. A client that just leaves is no news.
    fn log_http2_failure(&self, error: &hyper::Error) {
        let cause = error.source().and_then(|cause| cause.downcast_ref::<h2::Error>());
        let Some(cause) = cause.filter(|cause| cause.is_library()) else { return };
        match cause.reason() {
            Some(h2::Reason::ENHANCE_YOUR_CALM) => self.log_refusal("http2_flood", &format!("HTTP/2 flood: {cause}")),
            _ => self.log_refusal("malformed_request", &format!("invalid HTTP/2: {cause}")),
        }
    }

    fn log_refusal(&self, counted_as: &'static str, reason: &str) {
        self.gateway.metrics.refused(counted_as);
        tracing::info!(target: REQUEST, address = %self.client.address(), reason, "connection closed");
    }
}
