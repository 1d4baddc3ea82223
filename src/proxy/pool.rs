//! One worker's open connections to one upstream.

use std::{
    cell::{Cell, RefCell},
    net::SocketAddr,
    pin::Pin,
    rc::Rc,
    sync::Arc,
    time::Duration,
};

use hyper::client::conn::http2;
use tokio::time::{Instant, Sleep, sleep_until, timeout};

use super::{
    ProxyError, Target, UpstreamGroup,
    connect::{open, speak_http2},
    http1,
    resolver::Resolver,
    target::Protocol,
    upload::AttemptBody,
};
use crate::telemetry::logs::with_causes;

/// The most idle connections to one target. Each holds a file descriptor.
const MAX_IDLE: usize = 1024;

pub struct Pool {
    pub(super) upstream: Arc<UpstreamGroup>,
    /// One for each of the upstream's backends.
    lanes: Vec<Lane>,
    turn: Cell<usize>,
    /// Moving a timer's deadline on costs far less than registering a new timer.
    spare_timers: RefCell<Vec<Pin<Box<Sleep>>>>,
}

struct Lane {
    resolver: Rc<Resolver>,
    /// The most recently used is last.
    #[expect(clippy::vec_box, reason = "each request moves one several times")]
    idle: RefCell<Vec<Box<Http1>>>,
    shared: RefCell<Vec<Rc<Http2>>>,
}

pub(super) struct Http1 {
    pub connection: http1::Http1Connection,
    address: Option<SocketAddr>,
    expires: Instant,
}

pub(super) struct Http2 {
    pub sender: http2::SendRequest<AttemptBody>,
    max_streams: Rc<Cell<usize>>,
    address: Option<SocketAddr>,
    expires: Cell<Instant>,
}

pub(super) enum PooledConnection {
    Http1(Box<Http1>),
    Http2(Rc<Http2>),
}

/// A request in flight to one backend.
pub(super) struct Lease {
    pub pool: Rc<Pool>,
    pub index: usize,
    timer: Option<Pin<Box<Sleep>>>,
}

impl Pool {
    pub fn new(upstream: Arc<UpstreamGroup>) -> Rc<Self> {
        let lanes = upstream.targets().map(|target| Lane {
            resolver: Resolver::new(target, upstream.settings.resolve_interval.get()),
            idle: RefCell::default(),
            shared: RefCell::default(),
        });
        let lanes = lanes.collect();
        Rc::new(Self { upstream, lanes, turn: Cell::new(0), spare_timers: RefCell::default() })
    }

    pub fn upstream(&self) -> &Arc<UpstreamGroup> {
        &self.upstream
    }

    /// Closes the connections that have gone unused for too long.
    pub fn sweep(&self, now: Instant) {
        for lane in &self.lanes {
            lane.idle.borrow_mut().retain(|link| now < link.expires && link.connection.is_quiet());
            let is_wanted = |link: &Rc<Http2>| now < link.expires.get() || Rc::strong_count(link) > 1;
            lane.shared.borrow_mut().retain(|link| is_wanted(link) && !link.sender.is_closed());
        }
    }

    pub(super) fn lease(self: &Rc<Self>, tried: &[usize], now: Instant) -> Result<Lease, ProxyError> {
        let turn = self.turn.replace(self.turn.get().wrapping_add(1));
        let index = self.upstream.choose(turn, tried, now).ok_or(ProxyError::NoHealthyTarget)?;
        self.upstream.request_began(index);
        Ok(Lease { pool: self.clone(), index, timer: None })
    }
}

impl Lease {
    pub fn target(&self) -> &Target {
        &self.pool.upstream.backends[self.index].target
    }

    /// A connection that is already open and has room for a request.
    pub fn reuse(&self, protocol: Protocol, now: Instant) -> Option<PooledConnection> {
        let lane = self.lane();
        if protocol == Protocol::Http1 {
            let mut idle = lane.idle.borrow_mut();
            let is_usable = |link: &Http1| {
                now < link.expires && link.connection.is_quiet() && lane.resolver.still_has(link.address, now)
            };
            return std::iter::from_fn(|| idle.pop()).find(|link| is_usable(link)).map(PooledConnection::Http1);
        }
        let mut shared = lane.shared.borrow_mut();
        shared.retain(|link| !link.sender.is_closed() && lane.resolver.still_has(link.address, now));
        // The pool holds one reference, and each request another.
        let has_room = |link: &&Rc<Http2>| Rc::strong_count(link) <= link.max_streams.get();
        shared.iter().find(has_room).cloned().map(PooledConnection::Http2)
    }

    pub async fn connect(&self, protocol: Protocol) -> Result<PooledConnection, ProxyError> {
        let target = || self.target().to_string();
        let failure = match timeout(self.pool.upstream.settings.connect_timeout.get(), self.dial(protocol)).await {
            Ok(Ok(link)) => return Ok(link),
            Ok(Err(error)) => ProxyError::Connect { target: target(), cause: with_causes(&*error) },
            Err(_) => ProxyError::ConnectTimeout { target: target() },
        };
        self.lane().resolver.doubt();
        Err(failure)
    }

    /// A timer that ends at `deadline`.
    pub fn timer(&mut self, deadline: Instant) -> Pin<&mut Sleep> {
        let spare = || self.pool.spare_timers.borrow_mut().pop().unwrap_or_else(|| Box::pin(sleep_until(deadline)));
        let timer = self.timer.get_or_insert_with(spare);
        if timer.deadline() != deadline {
            timer.as_mut().reset(deadline);
        }
        timer.as_mut()
    }

    /// The response is complete. The connection may serve another request, if the backend allows it a `keep_alive`.
    pub fn release(&self, mut link: Box<Http1>, keep_alive: Option<Duration>, now: Instant) {
        let mut idle = self.lane().idle.borrow_mut();
        if let Some(keep_alive) = keep_alive.filter(|_| link.connection.settle() && idle.len() < MAX_IDLE) {
            link.expires = now + keep_alive.min(self.pool.upstream.settings.keep_alive.get());
            idle.push(link);
        }
    }

    pub fn release_stream(&self, link: &Http2) {
        link.expires.set(Instant::now() + self.pool.upstream.settings.keep_alive.get());
    }

    /// The connection failed or fell silent, so no other request should join it.
    pub fn retire(&self, link: &Rc<Http2>) {
        self.lane().shared.borrow_mut().retain(|other| !Rc::ptr_eq(other, link));
    }

    pub fn idle_timeout(&self) -> Duration {
        self.pool.upstream.settings.idle_timeout.get()
    }

    pub fn broken(&self, cause: &(dyn std::error::Error + 'static)) -> ProxyError {
        ProxyError::Broken { target: self.target().to_string(), cause: with_causes(cause) }
    }

    pub fn silent(&self) -> ProxyError {
        ProxyError::Silent { target: self.target().to_string() }
    }

    fn lane(&self) -> &Lane {
        &self.pool.lanes[self.index]
    }

    async fn dial(&self, protocol: Protocol) -> Result<PooledConnection, Box<dyn std::error::Error>> {
        let upstream = &self.pool.upstream;
        let lane = self.lane();
        let (stream, address) = open(upstream, self.target(), &lane.resolver.addresses().await?, protocol).await?;
        let expires = Instant::now() + upstream.settings.keep_alive.get();
        if protocol == Protocol::Http1 {
            return Ok(PooledConnection::Http1(Box::new(Http1 {
                connection: http1::Http1Connection::new(stream),
                address,
                expires,
            })));
        }
        let (sender, max_streams) = speak_http2(stream).await?;
        let link = Rc::new(Http2 { sender, max_streams, address, expires: Cell::new(expires) });
        lane.shared.borrow_mut().push(link.clone());
        Ok(PooledConnection::Http2(link))
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.pool.upstream.request_ended(self.index);
        let mut spare = self.pool.spare_timers.borrow_mut();
        if spare.len() < MAX_IDLE {
            spare.extend(self.timer.take());
        }
    }
}
