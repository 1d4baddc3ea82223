//! Holds a worker's connections to the time limits.
//!
//! Connections only set flags, and the watchdog looks at all of them regularly. A request therefore costs no timer and
//! no reading of the clock, and a limit is met up to two periods late.

use std::{
    cell::{Cell, RefCell},
    rc::{Rc, Weak},
    sync::{Arc, atomic::Ordering::Relaxed},
    task::{Context, Poll, Waker},
    time::Duration,
};

use tokio::time::Instant;

use super::socket::Traffic;
use crate::config::Limits;

pub(super) struct Watchdog {
    header_timeout: Duration,
    idle_timeout: Duration,
    watches: RefCell<Vec<Weak<Watch>>>,
}

/// What the watchdog knows of one connection.
#[derive(Default)]
pub(super) struct Watch {
    pub traffic: Arc<Traffic>,
    pub is_http2: Cell<bool>,
    /// Each open request body holds a reference. An upload can outlast its response.
    pub uploads: Arc<()>,
    /// Each piece of a response holds a reference until it is written. hyper buffers the last ones after the flight.
    unsent: Rc<()>,
    was_uploading: Cell<bool>,
    has_served: Cell<bool>,
    in_flight: Cell<u32>,
    /// Responses that wait for the client to take more.
    held_up: Cell<u32>,
    /// A request began since the last review.
    was_used: Cell<bool>,
    is_finishing: Cell<bool>,
    seen: Cell<Option<(State, Instant)>>,
    order: Cell<Option<Order>>,
    waker: Cell<Option<Waker>>,
}

/// A request, from its head to the end of its response.
pub(super) struct Flight {
    watch: Rc<Watch>,
    is_held_up: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    /// Take no new request, and close after the open ones.
    Finish,
    /// The client is too slow with a handshake or a request's head.
    TimeOut,
    /// The client takes nothing of what we send.
    Close,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    AwaitingHead,
    Busy,
    HeldUp,
    Idle,
}

impl Watchdog {
    pub fn new(limits: &Limits) -> Self {
        let (header_timeout, idle_timeout) = (limits.header_timeout.get(), limits.idle_timeout.get());
        Self { header_timeout, idle_timeout, watches: RefCell::default() }
    }

    pub fn period(&self) -> Duration {
        (self.header_timeout.min(self.idle_timeout) / 10).clamp(Duration::from_millis(10), Duration::from_millis(500))
    }

    pub fn watch(&self) -> Rc<Watch> {
        let watch = Rc::new(Watch::default());
        self.watches.borrow_mut().push(Rc::downgrade(&watch));
        watch
    }

    pub fn review(&self, now: Instant) {
        self.watches
            .borrow_mut()
            .retain(|watch| watch.upgrade().inspect(|watch| self.review_one(watch, now)).is_some());
    }

    pub fn drain(&self) {
        self.watches.borrow().iter().filter_map(Weak::upgrade).for_each(|watch| watch.give(Order::Finish));
    }

    fn review_one(&self, watch: &Watch, now: Instant) {
        let received = watch.take_upload_progress();
        let state = watch.state();
        let wrote = watch.traffic.wrote.swap(false, Relaxed);
        // Answers to HTTP/2 pings do not keep an idle connection open.
        let is_only_chatter = state == State::Idle && watch.is_http2.get() && !watch.is_finishing.get();
        let has_moved = watch.was_used.take() || received || wrote && state != State::AwaitingHead && !is_only_chatter;
        let since = match watch.seen.get() {
            Some((seen, since)) if seen == state && !has_moved => since,
            _ => return watch.seen.set(Some((state, now))),
        };
        let (patience, order) = match state {
            State::Busy => return,
            State::AwaitingHead => (self.header_timeout, Order::TimeOut),
            State::HeldUp => (self.idle_timeout, Order::Close),
            State::Idle if watch.is_finishing.get() => (self.header_timeout, Order::Close),
            State::Idle => (self.idle_timeout, Order::Finish),
        };
        if now >= since + patience {
            watch.seen.set(Some((state, now)));
            watch.give(order);
        }
    }
}

impl Watch {
    pub fn begin_request(self: &Rc<Self>) -> Flight {
        self.has_served.set(true);
        self.was_used.set(true);
        self.in_flight.update(|count| count + 1);
        Flight { watch: self.clone(), is_held_up: false }
    }

    pub fn poll_order(&self, context: &Context) -> Poll<Order> {
        let waker = self.waker.take().filter(|waker| waker.will_wake(context.waker()));
        self.waker.set(waker.or_else(|| Some(context.waker().clone())));
        self.order.take().map_or(Poll::Pending, Poll::Ready)
    }

    /// Whether a response waits for the client to take more.
    pub fn is_held_up(&self) -> bool {
        self.state() == State::HeldUp
    }

    /// Whether bytes of a request's body may have arrived since the last review. They are not the start of a head.
    fn take_upload_progress(&self) -> bool {
        let is_uploading = Arc::strong_count(&self.uploads) > 1;
        let was_uploading = self.was_uploading.replace(is_uploading);
        (is_uploading || was_uploading) && self.traffic.read.swap(false, Relaxed)
    }

    fn give(&self, order: Order) {
        self.is_finishing.set(true);
        self.order.set(Some(order));
        if let Some(waker) = self.waker.take() {
            waker.wake();
        }
    }

    fn state(&self) -> State {
        let awaits_head = || !self.has_served.get() || self.traffic.read.load(Relaxed);
        match (self.in_flight.get(), self.held_up.get()) {
            (0, _) if Rc::strong_count(&self.unsent) > 1 => State::HeldUp,
            (0, _) if !self.is_http2.get() && awaits_head() => State::AwaitingHead,
            (0, _) => State::Idle,
            (_, 0) => State::Busy,
            _ => State::HeldUp,
        }
    }
}

impl Flight {
    /// The connection waits for the client for as long as the returned value lives.
    pub fn count_unsent(&self) -> Rc<()> {
        self.watch.unsent.clone()
    }

    /// Says whether it is the client's turn, to take what it was given.
    pub fn hold_up(&mut self, is_held_up: bool) {
        let was = std::mem::replace(&mut self.is_held_up, is_held_up);
        self.watch.held_up.update(|count| count + u32::from(is_held_up) - u32::from(was));
    }
}

impl Drop for Flight {
    fn drop(&mut self) {
        self.hold_up(false);
        self.watch.in_flight.update(|count| count - 1);
        self.watch.traffic.read.store(false, Relaxed);
        self.watch.traffic.is_serving.store(false, Relaxed);
    }
}
