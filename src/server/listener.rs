//! A listening socket that outlives a shortage of file descriptors.

use std::{
    io::{self, ErrorKind},
    net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream},
    time::Duration,
};

use rustix::{
    io::Errno,
    process::{Resource, Rlimit, getrlimit, setrlimit},
};
use tokio::time::sleep;

use crate::{
    config::{Problem, Settings},
    proxy::shorten_send_queue,
    telemetry::logs::REQUEST,
};

/// The system cuts this down to its own limit.
const BACKLOG: i32 = 65_535;
const FIRST_PAUSE: Duration = Duration::from_millis(5);
const LONGEST_PAUSE: Duration = Duration::from_millis(500);

const MOVING_PORTS: &str = "The certificate authority calls only the ports 80 and 443, so if you set another `port` or \
                            `tls.port`, forward those to it";

/// Gives plain sockets, since each is served on another runtime than the one that accepts it.
pub(super) struct Listener {
    socket: tokio::net::TcpListener,
    pub address: SocketAddr,
}

impl Listener {
    /// `key` names the port in the settings.
    pub fn bind(settings: &Settings, key: &str, host: &str, port: u16) -> Result<Self, Problem> {
        let is_for_acme = settings.tls.acme.is_some() && key != "ops.port";
        Self::open(host.trim().trim_matches(['[', ']']), port).map_err(|error| {
            let (key, fix) = match error.kind() {
                ErrorKind::AddrInUse => (key.to_owned(), in_use(port, is_for_acme)),
                ErrorKind::PermissionDenied => (key.to_owned(), not_permitted(is_for_acme)),
                _ => (
                    key.replace("tls.", "").replace("port", "host"),
                    "Give an address of this machine, or 0.0.0.0".into(),
                ),
            };
            settings.problem(&key, format!("cannot listen on {host}, port {port}: {error}. {fix}"))
        })
    }

    pub fn open(host: &str, port: u16) -> io::Result<Self> {
        let socket = TcpListener::bind((host, port)).or_else(|error| match Errno::from_io_error(&error) {
            // `::` stands for every address, also on a system that has no IPv6.
            Some(Errno::AFNOSUPPORT) if host == "::" => TcpListener::bind((Ipv4Addr::UNSPECIFIED, port)),
            _ => Err(error),
        })?;
        rustix::net::listen(&socket, BACKLOG)?;
        socket.set_nonblocking(true)?;
        shorten_send_queue(&socket);
        Ok(Self { address: socket.local_addr()?, socket: tokio::net::TcpListener::from_std(socket)? })
    }

    /// While it fails, connections wait in the backlog and it tries again ever more slowly.
    pub async fn accept(&self) -> (TcpStream, SocketAddr) {
        let mut pause = FIRST_PAUSE;
        loop {
            match self.socket.accept().await.and_then(|(stream, peer)| prepared(stream.into_std()?, peer)) {
                Ok(accepted) => return accepted,
                Err(error) if matches!(error.kind(), ErrorKind::ConnectionAborted | ErrorKind::ConnectionReset) => {}
                Err(error) => {
                    if pause == FIRST_PAUSE {
                        let (address, reason) = (self.address, error.to_string());
                        tracing::warn!(target: REQUEST, %address, reason, "cannot accept; slowing down");
                    }
                    sleep(pause).await;
                    pause = LONGEST_PAUSE.min(pause * 2);
                }
            }
        }
    }

    /// Stops listening, after the connections that are in the backlog.
    pub fn close(self) -> impl Iterator<Item = (TcpStream, SocketAddr)> {
        let socket = self.socket.into_std().ok();
        std::iter::from_fn(move || {
            let (stream, peer) = socket.as_ref()?.accept().ok()?;
            stream.set_nonblocking(true).and_then(|()| prepared(stream, peer)).ok()
        })
    }
}

fn in_use(port: u16, is_for_acme: bool) -> String {
    match is_for_acme {
        true => format!("Stop what is listening there, which `sudo ss -ltnp sport = :{port}` names. {MOVING_PORTS}"),
        false => "Stop what is listening there, or pick another port".into(),
    }
}

fn not_permitted(is_for_acme: bool) -> String {
    let binary = std::env::current_exe().unwrap_or_else(|_| "doorkeeper".into());
    match is_for_acme {
        true => format!(
            "Grant CAP_NET_BIND_SERVICE with `sudo setcap cap_net_bind_service=+ep {}`, or use the systemd unit. \
             {MOVING_PORTS}",
            binary.display()
        ),
        false => "Pick a port from 1024, or grant CAP_NET_BIND_SERVICE".into(),
    }
}

fn prepared(stream: TcpStream, peer: SocketAddr) -> io::Result<(TcpStream, SocketAddr)> {
    stream.set_nodelay(true)?;
    Ok((stream, peer))
}

/// Many systems start a process with 1,024 descriptors, and allow it far more for the asking.
pub(super) fn raise_file_limit(settings: &Settings) {
    // A request takes one descriptor to the client and one to the backend.
    let wanted = settings.limits.connections as u64 * 2 + 1024;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let possible = maximum.unwrap_or(wanted);
    if current.is_some_and(|current| current < possible) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(possible), maximum });
    }
    if let Some(limit) = getrlimit(Resource::Nofile).current.filter(|limit| *limit < wanted) {
        tracing::debug!(limit, wanted, "the limit on open files may be reached before limits.connections");
    }
}
