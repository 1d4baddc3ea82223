//! Picks the route, authenticates and authorizes. Proxying and forward-auth both decide here.

use std::{cell::Cell, rc::Rc};

use http::{StatusCode, header::ORIGIN, request::Parts};

use super::{
    Gateway,
    arrival::Arrival,
    browser::require_own_login,
    caller::Caller,
    credential::{self, Place},
    exchange::Exchange,
    readmission::KeyId,
    worker_state::View,
};
use crate::{
    access::{self, Permit, Question, Refusal, Route},
    config::Access,
    session::is_api_key,
    telemetry::clock,
    token::TokenError,
};

pub(super) struct Admission<'a> {
    pub permit: Permit<'a>,
    pub caller: Option<Rc<Caller>>,
    /// Where the caller's token was.
    pub place: Option<Place>,
    /// A browser asks whether it may send the real request.
    pub is_preflight: bool,
}

impl Gateway {
    /// With a token that was seen before, nothing here waits or allocates. What may wait is boxed.
    pub(super) async fn admit<'a>(
        &self,
        exchange: &mut Exchange<'a>,
        head: &Parts,
        arrival: &Arrival,
        has_body: bool,
    ) -> Result<Admission<'a>, Refusal> {
        let view = exchange.view;
        let (route, preflight) = pick(view, head, arrival, has_body)?;
        exchange.matched(route, &head.headers);
        if let Some(permit) = preflight {
            return Ok(Admission { permit, caller: None, place: None, is_preflight: true });
        }

        let found = credential::find(head, route, view)?;
        let place = found.as_ref().map(|(_, place)| *place);
        let caller = match found {
            None => Ok(None),
            Some((token, place)) => {
                match self.verify(view, route, &token).and_then(|caller| require_own_login(view, head, place, caller)) {
                    Ok(caller) => Ok(Some(caller)),
                    Err(refusal) => {
                        Box::pin(self.try_further(exchange, route, head, arrival, (&token, place), refusal)).await
                    }
                }
            }
        };
        let permit = caller.and_then(|caller| {
            exchange.caller = caller;
            authorize(exchange, route, head, arrival, place)
        });
        match permit {
            Ok(permit) => {
                let caller = exchange.caller.clone();
                Ok(Admission { permit, place: place.filter(|_| caller.is_some()), caller, is_preflight: false })
            }
            Err(refusal) => {
                // Signing in does not help a request that brings a dead token of its own.
                let has_token = match place {
                    None | Some(Place::Browser) => false,
                    Some(Place::Header) => !credential::has_other_scheme(&head.headers, &view.plan),
                    Some(Place::Query | Place::Cookie) => true,
                };
                if !has_token || refusal.kind().status != StatusCode::UNAUTHORIZED {
                    exchange.show_page_for(&refusal, head, arrival);
                }
                Err(refusal)
            }
        }
    }

    /// Checks a token of ours, or one of an issuer that the route names and that was verified before.
    fn verify(&self, view: &View, route: &Route, token: &[u8]) -> Result<Rc<Caller>, Refusal> {
        let now = clock::now();
        let cached = view.tokens.borrow().get(token);
        let caller = match cached {
            Some(caller) => {
                self.metrics.cache_hits.add(1);
                caller
            }
            None => {
                self.metrics.cache_misses.add(1);
                let mut caller = Caller::new(view.plan.keys.verify_session(token, now)?);
                caller.signed_by = KeyId::of_token(token);
                let caller = Rc::new(caller);
                view.tokens.borrow_mut().insert(token, caller.clone());
                caller
            }
        };
        match &caller.outside {
            Some(outside) if outside.opens(route, now) => {}
            Some(_) => return Err(TokenError::WrongIssuer.into()),
            None if now >= caller.claims.exp => return Err(TokenError::Expired.into()),
            None => self.shared.sessions.check_again(&caller.claims, &caller.cleared, now)?,
        }
        Ok(caller)
    }

    /// For a token that `verify` refused: a browser's may be renewed, and an API key or another issuer's may be new.
    async fn try_further(
        &self,
        exchange: &mut Exchange<'_>,
        route: &Route,
        head: &Parts,
        arrival: &Arrival,
        (token, place): (&[u8], Place),
        refusal: Refusal,
    ) -> Result<Option<Rc<Caller>>, Refusal> {
        let view = exchange.view;
        let outcome = match refusal {
            Refusal::Stale => return Err(refusal),
            _ if place == Place::Browser => self.renew(exchange, head, arrival, refusal).await,
            _ if is_api_key(token) => self.look_up_api_key(view, token).await,
            _ => view.verify_outside(route, token).await.unwrap_or(Err(refusal)),
        };
        // A script can renew a dead token when it is told so. A browser would go on sending a dead cookie.
        let may_go_unnamed = |refusal: &Refusal| {
            route.settings.access == Access::Optional
                && refusal.kind().status == StatusCode::UNAUTHORIZED
                && (place.is_cookie() || !credential::is_meant_for_us(token, route, view))
        };
        match outcome {
            Err(refusal) if may_go_unnamed(&refusal) => Ok(None),
            outcome => outcome.map(Some),
        }
    }
}

/// The route, and the permit of a preflight that it lets pass.
fn pick<'a>(
    view: &'a View,
    head: &Parts,
    arrival: &Arrival,
    has_body: bool,
) -> Result<(&'a Route, Option<Permit<'a>>), Refusal> {
    let table = &view.plan.table;
    let (host, other_host) = arrival.hosts()?;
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
        && let Some(permit) = Permit::for_preflight(route)
    {
        return Ok((route, Some(permit)));
    }
    Ok((table.pick(question)?, None))
}

/// Judges the exchange's caller by origin, role and rate.
fn authorize<'a>(
    exchange: &mut Exchange,
    route: &'a Route,
    head: &Parts,
    arrival: &Arrival,
    place: Option<Place>,
) -> Result<Permit<'a>, Refusal> {
    let (plan, claims) = (&exchange.view.plan, exchange.caller.as_ref().map(|caller| &caller.claims));
    if claims.is_some() && place.is_some_and(Place::is_cookie) {
        let is_foreign = Cell::new(false);
        let is_allowed = |origin: &[u8]| {
            is_foreign.set(true);
            plan.trusts_origin(route, origin)
        };
        access::check_csrf(&head.method, &head.headers, arrival.public_authority(), is_allowed)?;
        if is_foreign.get() {
            exchange.foreign_origin = head.headers.get(ORIGIN).cloned();
        }
    }
    let permit = access::authorize(route, claims)?;
    if let Some(limiter) = &plan.routes[route.index].limiter {
        limiter.admit(claims.map(|claims| &*claims.uid), arrival.address, exchange.started)?;
    }
    Ok(permit)
}
