//! Keeps the addresses of a target's name up to date.

use std::{
    cell::{Cell, RefCell},
    io,
    net::{IpAddr, SocketAddr},
    rc::Rc,
    time::Duration,
};

use tokio::{sync::Mutex, time::Instant};

use super::Target;

/// The addresses of one target, as one worker knows them. A name is only looked up while it is in use.
pub(super) struct Resolver {
    target: Target,
    interval: Duration,
    addresses: RefCell<Vec<SocketAddr>>,
    /// `None` for an address or a socket, which needs no looking up.
    due: Cell<Option<Instant>>,
    /// Held during a look-up, so that a burst of requests makes one.
    looking: Mutex<()>,
}

impl Resolver {
    pub fn new(target: &Target, interval: Duration) -> Rc<Self> {
        let literal = target.host.parse().ok().map(|ip: IpAddr| SocketAddr::new(ip, target.port));
        Rc::new(Self {
            target: target.clone(),
            interval,
            addresses: RefCell::new(Vec::from_iter(literal)),
            due: Cell::new((literal.is_none() && target.socket.is_none()).then(Instant::now)),
            looking: Mutex::new(()),
        })
    }

    /// Where a new connection should go. Each call starts with another address, which spreads the connections.
    pub async fn addresses(&self) -> io::Result<Vec<SocketAddr>> {
        self.refresh().await?;
        let mut addresses = self.addresses.borrow_mut();
        if !addresses.is_empty() {
            addresses.rotate_left(1);
        }
        Ok(addresses.clone())
    }

    /// Whether an open connection to `address` may serve another request. It does not wait for a look-up.
    pub fn still_has(self: &Rc<Self>, address: Option<SocketAddr>, now: Instant) -> bool {
        let Some((due, address)) = self.due.get().zip(address) else { return true };
        if now >= due + self.interval && self.looking.try_lock().is_ok() {
            // After a pause, what we know is too old to send a request by.
            return false;
        }
        if now >= due && self.looking.try_lock().is_ok() {
            let resolver = self.clone();
            tokio::task::spawn_local(async move { resolver.refresh().await });
        }
        self.addresses.borrow().contains(&address)
    }

    /// The backend may have moved: the next connection looks its name up first.
    pub fn doubt(&self) {
        self.due.set(self.due.get().map(|_| Instant::now()));
    }

    async fn refresh(&self) -> io::Result<()> {
        let _turn = self.looking.lock().await;
        if self.due.get().is_none_or(|due| Instant::now() < due) {
            return Ok(());
        }
        // Set first, so that a look-up which outlasts its caller's patience is not repeated by every request.
        if !self.addresses.borrow().is_empty() {
            self.due.set(Some(Instant::now() + self.interval));
        }
        match look_up(&self.target).await {
            Ok(found) => drop(self.addresses.replace(found)),
            Err(error) if self.addresses.borrow().is_empty() => return Err(error),
            Err(error) => {
                tracing::warn!(host = self.target.host, %error, "cannot look up a target; keeping its addresses")
            }
        }
        self.due.set(Some(Instant::now() + self.interval));
        Ok(())
    }
}

/// A socket has no addresses.
pub(super) async fn look_up(target: &Target) -> io::Result<Vec<SocketAddr>> {
    match target.socket {
        Some(_) => Ok(Vec::new()),
        None => Ok(tokio::net::lookup_host((&*target.host, target.port)).await?.collect()),
    }
}
