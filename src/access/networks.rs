//! A route's rules by the client's address.

use std::{
    net::IpAddr,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use crate::{
    config::{NetworkSet, RouteNetworks},
    telemetry::logs::SETTINGS,
};

/// Where a request comes from.
#[derive(Debug, Clone, Copy)]
pub struct ClientAddress {
    pub ip: IpAddr,
    pub kind: AddressKind,
}

/// How far an address can be taken for that of whoever sent the request. The text says why it cannot.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum AddressKind {
    #[error("it is the client's own")]
    Own,
    /// No route has a `bypass`, so nobody has looked.
    #[error("the request began before there was one")]
    Unexamined,
    #[error("it is that of a trusted proxy, which names no client")]
    TrustedProxy,
    #[error("it sent X-Forwarded-For, X-Real-IP or Forwarded, as a proxy would, and is not in `trustedProxies`")]
    UntrustedProxy,
    #[error("a trusted proxy has not named the client, by an address in X-Forwarded-For or in its PROXY header")]
    Unknown,
}

#[derive(Debug, thiserror::Error)]
pub enum WrongNetwork {
    #[error("{0} is in the route's `networks.deny`")]
    Denied(IpAddr),
    #[error("{0} is not in the route's `networks.allow`")]
    NotListed(IpAddr),
    #[error("the route has `networks`, and {}", AddressKind::Unknown)]
    Unknown,
    /// Only `explain` gives this. On a real request the admin routes refuse by themselves.
    #[error("{0} is not in `auth.admin.networks`, or is that of a proxy which has not named the client")]
    NoAdmins(IpAddr),
}

#[derive(Debug, Default)]
pub(super) struct NetworkRules {
    allow: NetworkSet,
    deny: NetworkSet,
    bypass: NetworkSet,
    has_warned: AtomicBool,
}

impl ClientAddress {
    /// `None` if a proxy hides it.
    pub fn known(self) -> Option<IpAddr> {
        (self.kind != AddressKind::Unknown).then_some(self.ip)
    }
}

impl NetworkRules {
    pub fn new(RouteNetworks { allow, deny, bypass }: &RouteNetworks) -> Self {
        Self {
            allow: NetworkSet::new(allow),
            deny: NetworkSet::new(deny),
            bypass: NetworkSet::new(bypass),
            has_warned: AtomicBool::new(false),
        }
    }

    pub fn refuses_some(&self) -> bool {
        !self.allow.is_empty() || !self.deny.is_empty()
    }

    pub fn lists_in_bypass(&self, address: IpAddr) -> bool {
        self.bypass.contains(address)
    }

    /// Whether `other` takes every address that these rules take.
    pub fn takes_no_more_than(&self, other: &Self) -> bool {
        if self.allow.is_empty() {
            return other.allow.is_empty() && other.deny.is_within(&self.deny);
        }
        let taken = self.allow.without(&self.deny);
        (other.allow.is_empty() || taken.is_within(&other.allow)) && taken.is_within(&taken.without(&other.deny))
    }

    pub fn bypasses_no_more_than(&self, other: &Self) -> bool {
        self.bypass.without(&self.deny).is_within(&other.bypass)
    }

    /// Says whether `bypass` applies.
    pub fn check(&self, client: ClientAddress) -> Result<bool, WrongNetwork> {
        if client.known().is_none() && self.refuses_some() {
            Err(WrongNetwork::Unknown)
        } else if self.deny.contains(client.ip) {
            Err(WrongNetwork::Denied(client.ip))
        } else if !self.allow.is_empty() && !self.allow.contains(client.ip) {
            Err(WrongNetwork::NotListed(client.ip))
        } else {
            if client.kind == AddressKind::TrustedProxy && self.refuses_some() {
                self.warn_of_proxy(client.ip);
            }
            Ok(client.kind == AddressKind::Own && self.bypass.contains(client.ip))
        }
    }

    /// The request may be the proxy's own, such as a health check, or the proxy may fail to name its clients.
    #[cold]
    fn warn_of_proxy(&self, address: IpAddr) {
        if !self.has_warned.swap(true, Relaxed) {
            let advice = "If the proxy has passed it on for a client, make it send X-Forwarded-For or a PROXY header";
            tracing::warn!(target: SETTINGS, %address, advice, "a route's `networks` took a request by a trusted proxy's own address");
        }
    }
}
