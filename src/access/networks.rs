//! A route's rules by the client's address.

use std::net::IpAddr;

use super::CheckedRoute;
use crate::config::{Access, NetworkSet, RouteNetworks};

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
    #[error("a trusted proxy gave something other than an address in X-Forwarded-For")]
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
}

#[derive(Debug, Default)]
pub(super) struct NetworkRules {
    allow: NetworkSet,
    deny: NetworkSet,
    bypass: NetworkSet,
}

/// The proof that the client's address may use a route. Only this file makes one, and every decision takes one.
#[derive(Debug, Clone, Copy)]
pub struct NetworkPermit<'a> {
    route: &'a CheckedRoute,
    is_bypass: bool,
}

impl ClientAddress {
    /// `None` if a proxy hides it.
    pub fn known(self) -> Option<IpAddr> {
        (self.kind != AddressKind::Unknown).then_some(self.ip)
    }
}

impl NetworkRules {
    pub fn new(RouteNetworks { allow, deny, bypass }: &RouteNetworks) -> Self {
        Self { allow: NetworkSet::new(allow), deny: NetworkSet::new(deny), bypass: NetworkSet::new(bypass) }
    }

    fn refuses_some(&self) -> bool {
        !self.allow.is_empty() || !self.deny.is_empty()
    }

    /// Says whether `bypass` applies.
    fn check(&self, client: ClientAddress) -> Result<bool, WrongNetwork> {
        if client.known().is_none() && self.refuses_some() {
            Err(WrongNetwork::Unknown)
        } else if self.deny.contains(client.ip) {
            Err(WrongNetwork::Denied(client.ip))
        } else if !self.allow.is_empty() && !self.allow.contains(client.ip) {
            Err(WrongNetwork::NotListed(client.ip))
        } else {
            Ok(client.kind == AddressKind::Own && self.bypass.contains(client.ip))
        }
    }
}

impl<'a> NetworkPermit<'a> {
    #[inline]
    pub fn check(route: &'a CheckedRoute, client: ClientAddress) -> Result<Self, WrongNetwork> {
        let Some(rules) = &route.networks else { return Ok(Self { route, is_bypass: false }) };
        Ok(Self { route, is_bypass: rules.check(client)? && route.settings.access == Access::Session })
    }

    pub fn route(self) -> &'a CheckedRoute {
        self.route
    }

    pub fn is_bypass(self) -> bool {
        self.is_bypass
    }

    pub fn without_bypass(self) -> Self {
        Self { is_bypass: false, ..self }
    }

    /// What the route asks of this client.
    pub fn access(self) -> Access {
        if self.is_bypass { Access::Optional } else { self.route.settings.access }
    }
}

impl CheckedRoute {
    pub fn lists_in_bypass(&self, address: IpAddr) -> bool {
        self.networks.as_ref().is_some_and(|rules| rules.bypass.contains(address))
    }

    pub(super) fn refuses_some_addresses(&self) -> bool {
        self.networks.as_ref().is_some_and(|rules| rules.refuses_some())
    }
}

/// Whether `other` takes every address that `route` takes, and needs a session from no more of them.
pub(super) fn is_as_strict(route: &CheckedRoute, other: &CheckedRoute) -> bool {
    let none = NetworkRules::default();
    let (ours, theirs) = (route.networks.as_deref().unwrap_or(&none), other.networks.as_deref().unwrap_or(&none));
    let takes_no_more = match ours.allow.is_empty() {
        true => theirs.allow.is_empty() && theirs.deny.is_within(&ours.deny),
        false => {
            let taken = ours.allow.without(&ours.deny);
            (theirs.allow.is_empty() || taken.is_within(&theirs.allow)) && taken.is_within(&taken.without(&theirs.deny))
        }
    };
    let spares_no_more = || ours.bypass.without(&ours.deny).is_within(&theirs.bypass);
    takes_no_more && (other.settings.access != Access::Session || spares_no_more())
}
