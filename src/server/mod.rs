//! Listeners, TLS, workers, reload and drain.
//!
//! One thread accepts connections and hands each to the worker that has the fewest. A worker is a thread with a runtime
//! of its own, which serves its connections to their end. Everything else runs on the control runtime: the API, the
//! stores, health checks, reloads and the `ops` listener.

mod accept;
mod address_limit;
mod certificates;
mod config_check;
mod connection;
mod early_response;
mod file_watch;
#[cfg(any(test, feature = "fuzzing"))]
pub(crate) mod fuzz;
mod handshake;
mod listener;
mod ops;
mod peer;
mod proxy_protocol;
mod reload;
mod side_server;
mod socket;
mod warnings;
mod watchdog;
mod watched_body;
mod whoami;
mod worker;

use std::{
    net::SocketAddr,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use futures_util::future::join_all;
use tokio::{
    signal::unix::{Signal, SignalKind, signal},
    time::{Instant, sleep, timeout},
};
use tokio_util::task::AbortOnDropHandle;

pub use self::config_check::ConfigCheck;
use self::{
    accept::Acceptor,
    certificates::Certificates,
    file_watch::FileWatch,
    handshake::Handshakes,
    listener::Listener,
    ops::OpsServer,
    peer::PeerCheck,
    reload::Reloader,
    whoami::Whoami,
    worker::{Worker, WorkerSetup},
};
use crate::{
    access::RouteTable,
    acme::{Authority, CertificateManager},
    config::{Problem, Settings, Sources},
    gateway::{Plan, Shared},
    services::Services,
};

const RATE_LIMIT_SWEEP: Duration = Duration::from_secs(10);

/// A gateway that is checked and has its ports, but accepts nothing yet.
pub struct Server {
    shared: Arc<Shared>,
    http: Listener,
    https: Option<Listener>,
    ops: Option<Listener>,
    reloader: Reloader,
    certificate_manager: Option<CertificateManager>,
    stop: [Signal; 2],
}

impl Server {
    /// Runs on the control runtime. `None` if it was told to stop while it waited for its stores.
    pub async fn bind(sources: Sources, settings: Settings) -> Result<Option<Self>, Problem> {
        let listen = |kind| signal(kind).map_err(|error| Problem::new("signals", error));
        let (hangup, mut stop) =
            (listen(SignalKind::hangup())?, [listen(SignalKind::terminate())?, listen(SignalKind::interrupt())?]);
        let settings = Arc::new(settings);
        // What can be refused without touching anything comes before keys are made and stores opened.
        RouteTable::new(&settings)?;
        let mut files = FileWatch::default();
        files.watch(Reloader::files(&sources, &settings));
        let (certificates, authority) = (Certificates::new(&settings)?, Authority::of(&settings)?);
        listener::raise_file_limit(&settings);
        let bind = |key, host, port| Listener::bind(&settings, key, host, port);
        let http = bind("port", &settings.host, settings.port)?;
        let https = settings.tls.port.map(|port| bind("tls.port", &settings.host, port)).transpose()?;
        let ops = settings.ops.port.map(|port| bind("ops.port", &settings.ops.host, port)).transpose()?;

        // A migration can take minutes, and is rolled back if it is cut short.
        let services = tokio::select! {
            services = Services::start(settings.clone()) => services?,
            () = told_to_stop(&mut stop) => return Ok(None),
        };
        services.passkeys.origins.listen_at(http.address.port(), https.as_ref().map(|https| https.address.port()));
        let whoami = Whoami::default();
        let plan = Plan::new(settings.clone(), services.keys.get(), None, &|| whoami.address())?;
        plan.start_checks(None);
        let manage =
            |authority| CertificateManager::new(&settings, authority, &services.stores, certificates.ordered.clone());
        let mut certificate_manager = authority.map(manage).transpose()?;
        if let Some(manager) = &mut certificate_manager {
            Box::pin(manager.load()).await;
        }
        let shared =
            Shared::new(plan, services, certificate_manager.as_ref().map(CertificateManager::challenges), false)?;
        let reloader = Reloader::new(sources, shared.clone(), certificates, whoami, files, hangup);
        Ok(Some(Self { shared, http, https, ops, reloader, certificate_manager, stop }))
    }

    pub fn services(&self) -> &Arc<Services> {
        &self.shared.services
    }

    pub fn plan(&self) -> Arc<Plan> {
        self.shared.plan.load_full()
    }

    /// Whether the first certificate for `host` has yet to be ordered.
    pub fn awaits_certificate(&self, host: &str) -> bool {
        let ordered = &self.reloader.certificates().ordered;
        ordered.hosts().iter().any(|wanted| wanted == host) && ordered.get(host).is_none()
    }

    pub fn http_address(&self) -> SocketAddr {
        self.http.address
    }

    pub fn https_address(&self) -> Option<SocketAddr> {
        self.https.as_ref().map(|listener| listener.address)
    }

    /// Serves until SIGTERM or SIGINT, then lets open requests finish.
    pub async fn run(self) -> Result<(), Problem> {
        let Self { shared, http, https, ops: ops_listener, reloader, certificate_manager, mut stop } = self;
        let settings = shared.plan.load().settings.clone();
        let certificates = reloader.certificates().clone();
        let handshakes = || Handshakes::new(certificates.clone(), shared.challenges.clone());
        let tls = https.as_ref().map(|https| Ok((handshakes()?, https.address.port()))).transpose()?;
        let setup = WorkerSetup { shared: shared.clone(), tls, peer_check: PeerCheck::new(&settings, &shared) };
        let start_worker = |number| Worker::start(number, setup.clone());
        let workers: Vec<_> = (0..settings.workers.count()).map(start_worker).collect::<Result<_, _>>()?;
        let acceptor = Acceptor::new(&workers, settings.limits.connections);
        let ops = Arc::new(OpsServer::new(shared.clone(), certificates, &workers, &acceptor));

        let address = |listener: &Option<Listener>| listener.as_ref().map(|listener| listener.address.to_string());
        let (https_address, ops_address) = (address(&https), address(&ops_listener));
        if let Some(listener) = ops_listener {
            tokio::spawn(ops.clone().serve(listener));
        }
        tokio::spawn(reloader.run());
        tokio::spawn(sweep_rate_limits(shared.clone()));
        let ordering = certificate_manager.map(|manager| AbortOnDropHandle::new(tokio::spawn(manager.run())));
        tracing::info!(http = %http.address, https = https_address, ops = ops_address, workers = workers.len(), "listening");

        let accept_https = async {
            match &https {
                Some(listener) => acceptor.run(listener, true).await,
                None => std::future::pending().await,
            }
        };
        tokio::select! {
            () = told_to_stop(&mut stop) => {}
            () = acceptor.run(&http, false) => {}
            () = accept_https => {}
        }

        // An order that began now could not be validated here.
        drop(ordering);
        ops.is_draining.store(true, Relaxed);
        acceptor.close(http, https);
        let patience = settings.limits.drain_timeout;
        tracing::info!(connections = acceptor.open_connections(), within = %patience, "draining");
        let drained = timeout(patience.get(), join_all(workers.into_iter().map(Worker::drain)));
        tokio::select! {
            _ = drained => {}
            () = told_to_stop(&mut stop) => {}
        }
        tokio::select! {
            () = shared.services.stop() => {}
            () = told_to_stop(&mut stop) => {}
        }
        tracing::info!(cut_off = acceptor.open_connections(), "stopped");
        Ok(())
    }
}

async fn told_to_stop([terminate, interrupt]: &mut [Signal; 2]) {
    tokio::select! {
        _ = terminate.recv() => {}
        _ = interrupt.recv() => {}
    }
}

async fn sweep_rate_limits(shared: Arc<Shared>) {
    loop {
        sleep(RATE_LIMIT_SWEEP).await;
        shared.plan.load().sweep(Instant::now());
    }
}
