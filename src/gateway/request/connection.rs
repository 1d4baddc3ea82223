//! The connection that a request came in on.

use std::{cell::Cell, net::IpAddr};

use futures_util::future::LocalBoxFuture;
use http::HeaderValue;

use crate::gateway::state::Plan;

/// The other end of one connection.
pub struct ClientConnection {
    pub(in crate::gateway) address: IpAddr,
    pub(in crate::gateway) address_text: HeaderValue,
    pub(in crate::gateway) is_https: bool,
    /// Where a redirect to HTTPS goes.
    pub(in crate::gateway) https_port: Option<u16>,
    /// A PROXY header has named no address, so `address` is still the balancer's, whoever is speaking.
    pub(super) is_unnamed: bool,
    tunnel: Cell<Option<LocalBoxFuture<'static, ()>>>,
}

impl ClientConnection {
    pub fn new(address: IpAddr, is_https: bool, https_port: Option<u16>) -> Self {
        let address = address.to_canonical();
        let address_text = HeaderValue::try_from(address.to_string()).unwrap_or(HeaderValue::from_static("unknown"));
        Self { address, address_text, is_https, https_port, is_unnamed: false, tunnel: Cell::new(None) }
    }

    pub fn unnamed(self, is_unnamed: bool) -> Self {
        Self { is_unnamed, ..self }
    }

    /// Whether its `X-Forwarded-*` headers are believed.
    #[inline]
    pub(in crate::gateway) fn is_trusted_by(&self, plan: &Plan) -> bool {
        plan.trusts(self.address) && !self.is_unnamed
    }

    pub fn address(&self) -> IpAddr {
        self.address
    }

    /// What takes the connection over once a 101 has been sent.
    pub fn take_tunnel(&self) -> Option<LocalBoxFuture<'static, ()>> {
        self.tunnel.take()
    }

    pub(in crate::gateway) fn upgrade_to(&self, tunnel: impl Future<Output = ()> + 'static) {
        self.tunnel.set(Some(Box::pin(tunnel)));
    }
}
