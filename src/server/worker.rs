//! A thread that serves its own connections.

use std::{
    net::{IpAddr, TcpStream},
    rc::Rc,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::{
    runtime::Builder,
    sync::{mpsc, oneshot},
    task::spawn_local,
    time::{Instant, sleep},
};

use super::{
    connection::Protocols,
    handshake::Handshakes,
    peer::{Peer, PeerCheck, PeerRefusal},
    watchdog::Watchdog,
};
use crate::{
    config::Problem,
    gateway::{ClientConnection, Gateway, Shared},
    telemetry::metrics::WorkerMetrics,
};

const DRAIN_CHECK: Duration = Duration::from_millis(10);
/// How many tasks may run before a busy worker asks the kernel for news. tokio's 61 splits most rounds in two.
const TASKS_PER_POLL: u32 = 255;

pub(super) struct Worker {
    pub inbox: Inbox,
    pub metrics: Arc<WorkerMetrics>,
    /// Closes when the thread ends.
    ended: oneshot::Receiver<()>,
}

#[derive(Clone)]
pub(super) struct Inbox {
    /// `None` asks the worker to drain.
    sender: mpsc::UnboundedSender<Option<Accepted>>,
    open: Arc<AtomicUsize>,
}

/// What every worker is given.
#[derive(Clone)]
pub(super) struct WorkerSetup {
    pub shared: Arc<Shared>,
    /// With the port of HTTPS.
    pub tls: Option<(Handshakes, u16)>,
    pub peer_check: Option<Arc<PeerCheck>>,
}

struct Accepted {
    stream: TcpStream,
    address: IpAddr,
    is_https: bool,
    counted: Counted,
}

/// Counts a connection from its accepting to its end.
struct Counted(Arc<AtomicUsize>);

impl Worker {
    pub fn start(number: usize, setup: WorkerSetup) -> Result<Self, Problem> {
        let (sender, receiver) = mpsc::unbounded_channel();
        let (alive, ended) = oneshot::channel::<()>();
        let (report, started) = std::sync::mpsc::channel();
        let worker = Self { inbox: Inbox { sender, open: Arc::default() }, metrics: Arc::default(), ended };
        let (metrics, open) = (worker.metrics.clone(), worker.inbox.open.clone());
        let thread = std::thread::Builder::new().name(format!("worker-{number}")).spawn(move || {
            let _alive = alive;
            match Builder::new_current_thread()
                .event_interval(TASKS_PER_POLL)
                .enable_all()
                .build_local(Default::default())
            {
                Ok(runtime) => {
                    drop(report);
                    runtime.block_on(work(setup, metrics, receiver, &open));
                    runtime.shutdown_background();
                }
                Err(error) => drop(report.send(error)),
            }
        });
        match thread.err().or_else(|| started.recv().ok()) {
            Some(error) => {
                Err(Problem::new("workers", format!("cannot start worker {number}: {error}. Ask for fewer")))
            }
            None => Ok(worker),
        }
    }

    /// Ends when the worker's last connection has.
    pub async fn drain(self) {
        let _ = self.inbox.sender.send(None);
        let _ = self.ended.await;
    }
}

impl Inbox {
    pub fn open_connections(&self) -> usize {
        self.open.load(Relaxed)
    }

    pub fn deliver(&self, stream: TcpStream, address: IpAddr, is_https: bool) {
        self.open.fetch_add(1, Relaxed);
        let _ = self.sender.send(Some(Accepted { stream, address, is_https, counted: Counted(self.open.clone()) }));
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

async fn work(
    WorkerSetup { shared, tls, peer_check }: WorkerSetup,
    metrics: Arc<WorkerMetrics>,
    mut inbox: mpsc::UnboundedReceiver<Option<Accepted>>,
    open: &AtomicUsize,
) {
    let limits = shared.plan.load().settings.limits.clone();
    let (gateway, watchdog) = (Gateway::new(shared, metrics), Rc::new(Watchdog::new(&limits)));
    let (tls, https_port) = tls.unzip();
    let protocols = Rc::new(Protocols::new(&limits, tls, gateway.clone()));
    spawn_local(sweep(watchdog.clone(), gateway));

    while let Some(Some(Accepted { stream, address, is_https, counted })) = inbox.recv().await {
        let Ok(mut stream) = tokio::net::TcpStream::from_std(stream) else { continue };
        let (protocols, peer_check, watch) = (protocols.clone(), peer_check.clone(), watchdog.watch());
        spawn_local(async move {
            let mut peer = Peer::at(address);
            if let Some(check) = peer_check {
                match Box::pin(check.admit(&mut stream, peer, protocols.metrics())).await {
                    Ok(admitted) => peer = admitted,
                    Err(PeerRefusal::OverLimit) if !is_https => {
                        // Otherwise one address could still use up `limits.connections`.
                        drop(counted);
                        return Box::pin(check.turn_away(stream)).await;
                    }
                    Err(_) => return,
                }
            }
            let client = ClientConnection::new(peer.address, is_https, https_port).unnamed(peer.is_unnamed);
            protocols.serve(stream, client, is_https, watch).await;
            drop(counted);
        });
    }
    watchdog.drain();
    while open.load(Relaxed) > 0 {
        sleep(DRAIN_CHECK).await;
    }
}

async fn sweep(watchdog: Rc<Watchdog>, gateway: Rc<Gateway>) {
    loop {
        sleep(watchdog.period()).await;
        let now = Instant::now();
        watchdog.review(now);
        gateway.sweep(now);
    }
}
