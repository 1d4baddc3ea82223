//! Decides whether a caller may pass a route.

use http::{HeaderMap, Method, header};

use super::{
    CheckedRoute, ClientAddress, Refusal, WrongNetwork, check_max_age,
    origin::{is_same_authority, split_scheme},
};
use crate::{config::Access, token::Claims};

/// The proof that the client's address may use a route. Only this file makes one, and every decision takes one.
#[derive(Debug, Clone, Copy)]
pub struct NetworkPermit<'a> {
    route: &'a CheckedRoute,
    is_bypass: bool,
}

/// The proof that a request may pass. Only this file makes one, and nothing is forwarded without it.
#[derive(Debug, Clone, Copy)]
pub struct Permit<'a>(NetworkPermit<'a>);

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

impl<'a> Permit<'a> {
    /// A browser's preflight carries no token. It passes, without identity, where the route says so.
    pub fn for_preflight(network: NetworkPermit<'a>) -> Option<Self> {
        network.route().cors.as_ref().map(|_| Self(network))
    }

    pub fn route(self) -> &'a CheckedRoute {
        self.0.route()
    }

    /// Whether the route's `networks.bypass` spared the caller its other rules.
    pub fn is_bypass(self) -> bool {
        self.0.is_bypass()
    }
}

/// `caller` holds the claims of a token that was verified and is neither expired nor revoked. `now` is asked for the
/// time only on a route with `maxAge`.
pub fn authorize<'a>(
    network: NetworkPermit<'a>,
    caller: Option<&Claims>,
    now: impl FnOnce() -> u64,
) -> Result<Permit<'a>, Refusal> {
    let route = network.route();
    let policy = &route.settings;
    if network.access() == Access::Session {
        let caller = caller.ok_or(Refusal::NoToken)?;
        let holds = |role: &String| caller.has_role(role);
        let has_any = policy.roles.is_empty() || policy.roles.iter().any(holds);
        if !has_any || !policy.all_roles.iter().all(holds) {
            return Err(Refusal::MissingRole);
        }
        if let Some(allow) = &route.allow {
            allow.check(caller)?;
        }
        if policy.second_factor && !caller.has_second_factor() {
            return Err(Refusal::NoSecondFactor);
        }
        // This comes last, so that nobody confirms who they are only to be refused for another reason.
        if let Some(max_age) = policy.max_age {
            check_max_age(caller, max_age, now()).map_err(|cause| Refusal::NotRecent { cause, max_age })?;
        }
    }
    Ok(Permit(network))
}

/// The CSRF check. A browser sends cookies whichever page asks, so an unsafe request must come from a trusted page.
///
/// `is_allowed` accepts the other origins that may send credentials. A request with neither `Sec-Fetch-Site` nor
/// `Origin` is not a browser's.
pub fn check_csrf(
    method: &Method,
    headers: &HeaderMap,
    authority: &[u8],
    is_allowed: impl Fn(&[u8]) -> bool,
) -> Result<(), Refusal> {
    // `Upgrade` does not reach us through every proxy that asks by forward-auth.
    let is_websocket = headers.contains_key(header::UPGRADE) || headers.contains_key(header::SEC_WEBSOCKET_KEY);
    if method.is_safe() && !is_websocket {
        return Ok(());
    }
    let origin = headers.get(header::ORIGIN).map(|origin| origin.as_bytes());
    let names_us =
        |origin: &[u8]| split_scheme(origin).is_some_and(|(scheme, host)| is_same_authority(scheme, host, authority));
    let is_own = match headers.get("sec-fetch-site") {
        Some(site) => site == "same-origin" || site == "none",
        None => origin.is_none_or(names_us),
    };
    if is_own || origin.is_some_and(is_allowed) { Ok(()) } else { Err(Refusal::ForeignOrigin) }
}
