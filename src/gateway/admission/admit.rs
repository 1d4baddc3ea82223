//! Decides whether a request may pass.

use std::{cell::Cell, rc::Rc};

use http::{HeaderMap, StatusCode, header::ORIGIN, request::Parts};

use super::{browser::require_own_login, credential};
use crate::{
    access::{self, AddressKind, CheckedRoute, DESTINATION, Destination, NetworkPermit, Permit, Question, Refusal},
    auth::is_api_key,
    config::Access,
    gateway::{
        exchange::Exchange,
        identity::{Caller, KeyId, TokenLocation},
        state::{Gateway, View},
        streams::OpenRequest,
    },
    telemetry::{clock, logs::REQUEST},
    token::TokenError,
    web::{RequestOrigin, loggable_path},
};

pub struct Admitted<'a> {
    pub permit: Permit<'a>,
    pub caller: Option<Rc<Caller>>,
    /// Where the caller's token was.
    pub location: Option<TokenLocation>,
    /// A browser asks whether it may send the real request.
    pub is_preflight: bool,
    /// The route that the `Destination` of a COPY or MOVE picks.
    pub destination: Option<&'a CheckedRoute>,
}

impl Admitted<'_> {
    /// What is needed to check the request again while it stays open. `size` is the announced size of its body.
    pub fn open_request(
        &self,
        exchange: &Exchange,
        origin: &RequestOrigin,
        headers: &HeaderMap,
        size: u64,
    ) -> OpenRequest {
        let renewal = exchange.browser_extras.as_ref().and_then(|browser| browser.renewal.as_ref());
        let signed_by = match renewal {
            Some(renewal) => KeyId::of_token(renewal.token.as_bytes()),
            None => self.caller.as_ref().and_then(|caller| caller.signed_by),
        };
        OpenRequest {
            view: exchange.view.clone(),
            route: self.permit.route().index,
            started: exchange.started,
            origin: origin.clone(),
            is_bypass: self.permit.is_bypass(),
            method: exchange.method.clone(),
            target: exchange.target.clone(),
            other_methods: access::overriding_methods(&exchange.method, headers, exchange.target.query()),
            caller: self.caller.clone(),
            signed_by,
            location: self.location,
            foreign_origin: exchange.foreign_origin.clone(),
            size,
        }
    }
}

impl Gateway {
    /// With a token that was seen before, nothing here waits or allocates. What may wait is boxed.
    pub(in crate::gateway) async fn admit<'a>(
        &self,
        exchange: &mut Exchange<'a>,
        head: &Parts,
        origin: &RequestOrigin,
        has_body: bool,
    ) -> Result<Admitted<'a>, Refusal> {
        let view = exchange.view;
        let (route, is_preflight) = pick(view, head, origin, has_body)?;
        exchange.matched(route, &head.headers);
        if is_preflight && let Some(permit) = Permit::for_preflight(NetworkPermit::check(route, origin.client())?) {
            return Ok(Admitted { permit, caller: None, location: None, is_preflight: true, destination: None });
        }

        let mut location = None;
        let judged = self.judge(exchange, route, head, origin, &mut location).await;
        let permit = match judged.and_then(|permit| exchange.count_against(route).map(|()| permit)) {
            Ok(permit) => permit,
            Err(refusal) => {
                // Signing in does not help a request that brings an expired or revoked token of its own.
                let has_token = match location {
                    None | Some(TokenLocation::Browser) => false,
                    Some(TokenLocation::Header) => !credential::has_other_scheme(&head.headers, &view.plan),
                    Some(_) => true,
                };
                if !has_token || refusal.kind().status != StatusCode::UNAUTHORIZED {
                    exchange.show_page_for(&refusal, head, origin);
                }
                exchange.challenge(route, head.uri.path(), &refusal, head, origin);
                let is_tokenless = matches!(refusal, Refusal::NoToken | Refusal::BadToken(TokenError::Malformed));
                let is_password = is_tokenless && credential::has_keyless_basic(&head.headers, route);
                return Err(if is_password { Refusal::NoKeyInBasic } else { refusal });
            }
        };
        exchange.is_bypass = permit.is_bypass();
        let mut destination = None;
        if head.headers.contains_key(DESTINATION) && Destination::applies_to(head) {
            destination = Some(Box::pin(self.admit_transfer(exchange, route, head, origin)).await?);
        }
        let caller = exchange.caller.clone();
        Ok(Admitted {
            permit,
            location: location.filter(|_| caller.is_some()),
            caller,
            is_preflight: false,
            destination,
        })
    }

    /// Authenticates the caller as `route` does, and authorizes them. `found_at` is set to where the token was.
    pub(super) async fn judge<'a>(
        &self,
        exchange: &mut Exchange<'_>,
        route: &'a CheckedRoute,
        head: &Parts,
        origin: &RequestOrigin,
        found_at: &mut Option<TokenLocation>,
    ) -> Result<Permit<'a>, Refusal> {
        let view = exchange.view;
        let mut network = NetworkPermit::check(route, origin.client())?;
        // A browser has its address whichever page asks, as it has its cookies.
        if network.is_bypass() && require_trusted_page(exchange, route, head, origin).is_err() {
            network = network.without_bypass();
        }
        if let Some((token, location)) = credential::find(head, route, view)? {
            *found_at = Some(location);
            let verified =
                self.verify(view, route, &token).and_then(|caller| require_own_login(view, head, location, caller));
            exchange.caller = match verified {
                Ok(caller) => Some(caller),
                Err(refusal) => {
                    Box::pin(self.try_further(exchange, network, head, origin, (&token, location), refusal)).await?
                }
            };
            if exchange.caller.is_some() && location.is_ambient() {
                check_csrf(exchange, route, head, origin, location)?;
            }
        }
        let caller = exchange.caller.as_ref().map(|caller| &caller.claims);
        access::authorize(network, caller, clock::now).map_err(|refusal| match refusal {
            Refusal::NoToken if route.lists_in_bypass(origin.address) => match origin.address_kind {
                AddressKind::Own => Refusal::ForeignOrigin,
                kind => Refusal::NoBypass(kind),
            },
            refusal => refusal,
        })
    }

    /// Checks a token of ours, or one of an issuer that the route names and that was verified before.
    fn verify(&self, view: &View, route: &CheckedRoute, token: &[u8]) -> Result<Rc<Caller>, Refusal> {
        let now = clock::now();
        let cached = view.tokens.borrow().get(token);
        let caller = match cached {
            Some(caller) => {
                self.metrics.cache_hits.add(1);
                caller
            }
            None => {
                self.metrics.cache_misses.add(1);
                let (claims, kid) = view.plan.keys.verify_session_with_key_id(token, now)?;
                let mut caller = Caller::new(claims);
                caller.signed_by = kid.as_deref().map(KeyId::new);
                let caller = Rc::new(caller);
                view.tokens.borrow_mut().insert(token, caller.clone());
                caller
            }
        };
        match &caller.external {
            Some(external) if external.opens(route, now) => {}
            Some(_) => return Err(TokenError::WrongIssuer.into()),
            None if now >= caller.claims.exp => return Err(TokenError::Expired.into()),
            None => self.shared.services.revocations.list.check(&caller.claims, &caller.checked, now)?,
        }
        Ok(caller)
    }

    /// For a token that `verify` refused: a browser's may be renewed, and an API key or another issuer's may be new.
    async fn try_further(
        &self,
        exchange: &mut Exchange<'_>,
        network: NetworkPermit<'_>,
        head: &Parts,
        origin: &RequestOrigin,
        (token, location): (&[u8], TokenLocation),
        refusal: Refusal,
    ) -> Result<Option<Rc<Caller>>, Refusal> {
        let (view, route) = (exchange.view, network.route());
        let outcome = match refusal {
            Refusal::Stale => return Err(refusal),
            _ if location == TokenLocation::Browser => self.renew(exchange, head, origin, refusal).await,
            _ if is_api_key(token) => self.look_up_api_key(view, token).await,
            _ => view.verify_external(route, token, refusal).await,
        };
        // A script can renew an expired or revoked token when it is told so. A browser would go on sending such a cookie.
        let may_go_anonymous = |refusal: &Refusal| {
            network.access() == Access::Optional
                && refusal.kind().status == StatusCode::UNAUTHORIZED
                && (location.is_cookie() || !credential::is_meant_for_us(token, route, view))
        };
        match outcome {
            Err(refusal) if may_go_anonymous(&refusal) => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

/// The route, and whether the request is a preflight that its `cors` answers for.
fn pick<'a>(
    view: &'a View,
    head: &Parts,
    origin: &RequestOrigin,
    has_body: bool,
) -> Result<(&'a CheckedRoute, bool), Refusal> {
    let table = &view.plan.table;
    let (host, other_host) = origin.hosts()?;
    let asked_about = access::preflight_method(&head.method, &head.headers);
    let other_methods = match table.names_methods() || asked_about.is_some() {
        true => access::overriding_methods(&head.method, &head.headers, head.uri.query()),
        false => Vec::new(),
    };
    let (path, other_host) = (head.uri.path(), other_host.as_deref());
    let question = Question { host: &host, path, method: &head.method, other_host, other_methods: &other_methods };

    // A preflight passes without a token, so it must carry nothing that a backend could act on.
    if let Some(method) = asked_about.filter(|_| !has_body && other_methods.is_empty())
        && let Ok(route) = table.pick(Question { method: &method, ..question })
        && route.cors.is_some()
    {
        return Ok((route, true));
    }
    Ok((table.pick(question)?, false))
}

/// Refuses a request that a foreign page had a browser send. On an `optional` route, it loses its identity instead.
fn check_csrf(
    exchange: &mut Exchange,
    route: &CheckedRoute,
    head: &Parts,
    origin: &RequestOrigin,
    location: TokenLocation,
) -> Result<(), Refusal> {
    let Err(refusal) = require_trusted_page(exchange, route, head, origin) else { return Ok(()) };
    // Another proxy forwards the token whatever we say, and with `forwardToken` the backend is meant to believe it.
    let keeps_token =
        exchange.forward_auth.is_some() && route.settings.forward_token && location != TokenLocation::Browser;
    if route.settings.access != Access::Optional || keeps_token {
        return Err(refusal);
    }
    let (path, reason) = (loggable_path(head.uri.path()), refusal.to_string());
    tracing::info!(target: REQUEST, path, route = route.label, reason, id = exchange.id.to_str().ok(), "identity withheld");
    (exchange.caller, exchange.is_cross_site) = (None, true);
    Ok(())
}

fn require_trusted_page(
    exchange: &mut Exchange,
    route: &CheckedRoute,
    head: &Parts,
    origin: &RequestOrigin,
) -> Result<(), Refusal> {
    let is_foreign = Cell::new(false);
    let is_allowed = |page: &[u8]| {
        is_foreign.set(true);
        exchange.view.plan.trusts_origin(route, page)
    };
    access::check_csrf(&head.method, &head.headers, origin.public_authority(), is_allowed)?;
    exchange.foreign_origin = is_foreign.get().then(|| head.headers.get(ORIGIN).cloned()).flatten();
    Ok(())
}

impl Exchange<'_> {
    /// Counts the request against the route's rate limit.
    #[inline]
    pub(super) fn count_against(&self, route: &CheckedRoute) -> Result<(), Refusal> {
        let Some(limiter) = &self.view.plan.routes[route.index].limiter else { return Ok(()) };
        limiter.admit(self.caller.as_ref().map(|caller| &*caller.claims.uid), self.address, self.started)
    }
}
