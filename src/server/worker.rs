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
use tokio_rustls::TlsAcceptor;

use super::{connection::Protocols, watchdog::Watchdog};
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

struct Accepted {
    stream: TcpStream,
    address: IpAddr,
    is_https: bool,
    counted: Counted,
}

/// Counts a connection from its accepting to its end.
struct Counted(Arc<AtomicUsize>);

impl Worker {
    /// `tls` comes with its port.
    pub fn start(number: usize, shared: Arc<Shared>, tls: Option<(TlsAcceptor, u16)>) -> Result<Self, Problem> {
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
                    runtime.block_on(work(shared, metrics, tls, receiver, &open));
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
    shared: Arc<Shared>,
    metrics: Arc<WorkerMetrics>,
    tls: Option<(TlsAcceptor, u16)>,
    mut inbox: mpsc::UnboundedReceiver<Option<Accepted>>,
    open: &AtomicUsize,
) {
    let limits = shared.plan.load().settings.limits.clone();
    let (gateway, watchdog) = (Gateway::new(shared, metrics), Rc::new(Watchdog::new(&limits)));
    let (tls, https_port) = tls.unzip();
    let protocols = Rc::new(Protocols::new(&limits, tls, gateway.clone()));
    spawn_local(sweep(watchdog.clone(), gateway));

    while let Some(Some(Accepted { stream, address, is_https, counted })) = inbox.recv().await {
        let Ok(stream) = tokio::net::TcpStream::from_std(stream) else { continue };
        let (protocols, watch) = (protocols.clone(), watchdog.watch());
        spawn_local(async move {
            protocols.serve(stream, ClientConnection::new(address, is_https, https_port), is_https, watch).await;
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
