//! Picks the route, authenticates and authorizes. Proxying and forward-auth both decide here.

use std::rc::Rc;

use http::request::Parts;

use super::{
    Gateway,
    arrival::Arrival,
    caller::Caller,
    credential::{self, Place},
    exchange::Exchange,
    worker_state::View,
};
use crate::{
    access::{self, Permit, Question, Refusal, Route},
    config::Access,
    session::Standing,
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
    pub(super) fn admit<'a>(
        &self,
        exchange: &mut Exchange<'a>,
        head: &Parts,
        arrival: &Arrival,
        has_body: bool,
    ) -> Result<Admission<'a>, Refusal> {
        let (view, plan) = (exchange.view, &exchange.view.plan);
        let (host, other_host) = arrival.hosts()?;
        let asked_about = access::preflight_method(&head.method, &head.headers);
        let other_methods = match plan.table.names_methods() || asked_about.is_some() {
            true => access::overriding_methods(&head.method, &head.headers, head.uri.query()),
            false => Vec::new(),
        };
        let (path, other_host) = (head.uri.path(), other_host.as_deref());
        let question = Question { host: &host, path, method: &head.method, other_host, other_methods: &other_methods };

        // A preflight passes without a token, so it must carry nothing that a backend could act on.
        if let Some(method) = asked_about.filter(|_| !has_body && other_methods.is_empty())
            && let Ok(route) = plan.table.pick(Question { method: &method, ..question })
            && let Some(permit) = Permit::for_preflight(route)
        {
            exchange.matched(route, &head.headers);
            return Ok(Admission { permit, caller: None, place: None, is_preflight: true });
        }

        let route = plan.table.pick(question)?;
        exchange.matched(route, &head.headers);
        let (caller, place) = self.authenticate(view, route, head, arrival)?.unzip();
        exchange.caller.clone_from(&caller);
        let claims = caller.as_ref().map(|caller| &caller.claims);
        let permit = access::authorize(route, claims)?;
        if let Some(limiter) = &plan.routes[route.index].limiter {
            limiter.admit(claims.map(|claims| &*claims.uid), arrival.address, exchange.started)?;
        }
        Ok(Admission { permit, caller, place, is_preflight: false })
    }

    /// `None` where the request has no credential of ours, or the route asks for none.
    fn authenticate(
        &self,
        view: &View,
        route: &Route,
        head: &Parts,
        arrival: &Arrival,
    ) -> Result<Option<(Rc<Caller>, Place)>, Refusal> {
        let Some((token, place)) = credential::find(head, route, &view.plan)? else { return Ok(None) };
        let is_optional = route.settings.access == Access::Optional;
        let caller = match self.verify(view, &token) {
            Ok(caller) => caller,
            Err(Refusal::Stale) => return Err(Refusal::Stale),
            // A script can renew a dead token when it is told so. A browser would go on sending a dead cookie.
            Err(_) if is_optional && (place == Place::Cookie || !view.plan.keys.is_ours(&token)) => return Ok(None),
            Err(refusal) => return Err(refusal),
        };
        if place == Place::Cookie {
            let is_allowed = |origin: &[u8]| {
                view.plan.is_public_origin(origin) || route.cors.as_ref().is_some_and(|cors| cors.trusts(origin))
            };
            access::require_own_origin(&head.method, &head.headers, arrival.public_authority(), is_allowed)?;
        }
        Ok(Some((caller, place)))
    }

    fn verify(&self, view: &View, token: &[u8]) -> Result<Rc<Caller>, Refusal> {
        let now = clock::now();
        let cached = view.tokens.borrow().get(token);
        let caller = match cached {
            Some(caller) => {
                self.metrics.cache_hits.add(1);
                caller
            }
            None => {
                self.metrics.cache_misses.add(1);
                let caller = Rc::new(Caller::new(view.plan.keys.verify_session(token, now)?));
                view.tokens.borrow_mut().insert(token, caller.clone());
                caller
            }
        };
        if now >= caller.claims.exp {
            return Err(TokenError::Expired.into());
        }
        match self.shared.sessions.check(&caller.claims, now) {
            Ok(()) => Ok(caller),
            Err(Standing::Revoked) => Err(Refusal::Revoked),
            Err(Standing::Stale) => Err(Refusal::Stale),
        }
    }
}
