//! Finds out who is behind a new connection, and whether they may have another.

use std::{net::IpAddr, sync::Arc, time::Duration};

use tokio::{net::TcpStream, sync::Semaphore, time::timeout};

use super::{
    address_limit::{AddressLimit, AddressSlot},
    proxy_protocol::{self, ProxyHeaderError},
    socket::{self, MAX_TURNING_AWAY},
};
use crate::{
    config::Settings,
    gateway::Shared,
    telemetry::{logs::REQUEST, metrics::WorkerMetrics},
};

/// A balancer sends its header at once. The protocol asks for this long, so that a lost packet can be sent again.
const PROXY_HEADER_TIMEOUT: Duration = Duration::from_secs(3);

pub(super) struct PeerCheck {
    shared: Arc<Shared>,
    /// `None` without `proxyProtocol`.
    proxy_header_timeout: Option<Duration>,
    limit: Option<Arc<AddressLimit>>,
    turning_away: Semaphore,
}

pub(super) struct Peer {
    pub address: IpAddr,
    /// Its PROXY header has named no client.
    pub is_unnamed: bool,
    _slot: Option<AddressSlot>,
}

pub(super) enum PeerRefusal {
    NoProxyHeader,
    OverLimit,
}

impl Peer {
    pub fn at(address: IpAddr) -> Self {
        Self { address: address.to_canonical(), is_unnamed: false, _slot: None }
    }
}

impl PeerCheck {
    /// `None` if the settings ask for no check.
    pub fn new(settings: &Settings, shared: &Arc<Shared>) -> Option<Arc<Self>> {
        let patience = settings.limits.header_timeout.get().min(PROXY_HEADER_TIMEOUT);
        let limit = AddressLimit::new(settings.limits.connections_per_address);
        (settings.proxy_protocol || limit.is_some()).then(|| {
            Arc::new(Self {
                shared: shared.clone(),
                proxy_header_timeout: settings.proxy_protocol.then_some(patience),
                limit,
                turning_away: Semaphore::new(MAX_TURNING_AWAY),
            })
        })
    }

    pub async fn admit(
        &self,
        stream: &mut TcpStream,
        peer: Peer,
        metrics: &WorkerMetrics,
    ) -> Result<Peer, PeerRefusal> {
        let trusts = |address| self.shared.plan.load().trusts(address);
        let log = |counted_as, address: IpAddr, reason: &str| {
            metrics.refused(counted_as);
            tracing::info!(target: REQUEST, %address, reason, "connection closed");
        };
        let peer = match self.proxy_header_timeout.filter(|_| trusts(peer.address)) {
            None => peer,
            Some(patience) => {
                match timeout(patience, proxy_protocol::read(stream)).await.unwrap_or(Err(ProxyHeaderError::Slow)) {
                    Ok(Some(client)) => Peer::at(client),
                    Ok(None) => Peer { is_unnamed: true, ..peer },
                    Err(ProxyHeaderError::Silent) => return Err(PeerRefusal::NoProxyHeader),
                    Err(error) => {
                        log("proxy_header", peer.address, &error.to_string());
                        return Err(PeerRefusal::NoProxyHeader);
                    }
                }
            }
        };
        let Some(limit) = self.limit.as_ref().filter(|_| !trusts(peer.address)) else { return Ok(peer) };
        if let Some(slot) = limit.take_slot(peer.address) {
            return Ok(Peer { _slot: Some(slot), ..peer });
        }
        log("connections_per_address", peer.address, "over limits.connectionsPerAddress");
        Err(PeerRefusal::OverLimit)
    }

    /// Tells a client without TLS that it is over the limit. A TLS handshake is too dear to spend on that.
    pub async fn turn_away(&self, stream: TcpStream) {
        if let Ok(_turn) = self.turning_away.try_acquire() {
            socket::refuse(stream, "429 Too Many Requests", "too_many_connections").await;
        }
    }
}
