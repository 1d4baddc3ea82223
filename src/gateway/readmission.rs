//! Judges a request that is still open by the routes and keys of each reload.

use std::{hash::BuildHasher, rc::Rc};

use http::{HeaderMap, HeaderValue, Method, Uri};

use super::{
    Gateway, admission::Admission, arrival::Arrival, caller::Caller, credential::Place, exchange::Exchange,
    worker_state::View,
};
use crate::{
    access::{self, Question, Refusal, Route},
    config::Access,
    proxy::UploadError,
    telemetry::logs::{REQUEST, loggable_path},
    token::{Keys, TokenError},
};

/// What a request was admitted by. Its headers and its token are gone by the time that it is judged again.
pub(super) struct OpenRequest {
    /// That of the last judgement, and the route in it.
    view: Rc<View>,
    route: usize,
    arrival: Arrival,
    method: Method,
    target: Uri,
    other_methods: Vec<Method>,
    caller: Option<Rc<Caller>>,
    signed_by: Option<KeyId>,
    place: Option<Place>,
    foreign_origin: Option<HeaderValue>,
    /// The size of an upload, as far as it was announced.
    size: u64,
}

/// Stands for the `kid` of one of our keys, in the little room that a cached token has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct KeyId(u64);

impl OpenRequest {
    pub fn new(exchange: &Exchange, arrival: &Arrival, admission: &Admission, headers: &HeaderMap, size: u64) -> Self {
        let renewal = exchange.for_browser.as_ref().and_then(|browser| browser.renewal.as_ref());
        let signed_by = match renewal {
            Some(renewal) => KeyId::of_token(renewal.token.as_bytes()),
            None => admission.caller.as_ref().and_then(|caller| caller.signed_by),
        };
        Self {
            view: exchange.view.clone(),
            route: admission.permit.route().index,
            arrival: arrival.clone(),
            method: exchange.method.clone(),
            target: exchange.target.clone(),
            other_methods: access::overriding_methods(&exchange.method, headers, exchange.target.query()),
            caller: admission.caller.clone(),
            signed_by,
            place: admission.place,
            foreign_origin: exchange.foreign_origin.clone(),
            size,
        }
    }

    pub fn caller(&self) -> Option<Rc<Caller>> {
        self.caller.clone()
    }

    /// Resolves at the first reload after which the request would be refused.
    pub async fn refused_by_a_reload(mut self, gateway: &Gateway) -> Refusal {
        loop {
            let view = gateway.view_after(&self.view).await;
            match self.judge(&view) {
                Ok(route) => (self.view, self.route) = (view, route),
                Err(refusal) => {
                    let (path, address) = (loggable_path(self.target.path()), self.arrival.address);
                    let (uid, reason) = (self.caller.as_ref().map(|caller| &*caller.claims.uid), refusal.to_string());
                    tracing::info!(target: REQUEST, path, uid, %address, reason, "closed after a reload");
                    return refusal;
                }
            }
        }
    }

    /// Gives the index of its new route. The rate limit is left out, since it counts requests as they begin.
    fn judge(&self, view: &View) -> Result<usize, Refusal> {
        let (plan, (host, other_host)) = (&view.plan, self.arrival.hosts()?);
        let route = plan.table.pick(Question {
            host: &host,
            path: self.target.path(),
            method: &self.method,
            other_host: other_host.as_deref(),
            other_methods: &self.other_methods,
        })?;
        if let Some(caller) = &self.caller {
            // Also on a route that has become public: the backend still believes what a retired key vouched for.
            let has_our_token = caller.outside.is_none() && !caller.claims.is_api_key();
            if has_our_token && !is_still_accepted(self.signed_by, &self.view.plan.keys, &plan.keys) {
                return Err(TokenError::UnknownKey.into());
            }
            if route.settings.access != Access::Public {
                self.judge_credential(caller, view, route)?;
            }
        }
        let permit = access::authorize(route, self.caller.as_ref().map(|caller| &caller.claims))?;
        view.pool(permit).ok_or(Refusal::NoRoute)?;
        if route.settings.body_limit.is_some_and(|limit| self.size > limit.0) {
            return Err(UploadError::TooLarge.into());
        }
        Ok(route.index)
    }

    fn judge_credential(&self, caller: &Caller, view: &View, route: &Route) -> Result<(), Refusal> {
        let (was, is) = (&self.view.plan.table.routes()[self.route].settings.token_from, &route.settings.token_from);
        let is_looked_for = match self.place {
            Some(Place::Query) => was.query == is.query,
            Some(Place::Cookie) => was.cookie == is.cookie,
            _ => true,
        };
        if !is_looked_for {
            Err(Refusal::NoToken)
        } else if caller.outside.as_ref().is_some_and(|outside| !outside.is_named_by(route)) {
            Err(TokenError::WrongIssuer.into())
        } else if self.foreign_origin.as_ref().is_some_and(|origin| !view.plan.trusts_origin(route, origin.as_bytes()))
        {
            Err(Refusal::ForeignOrigin)
        } else {
            Ok(())
        }
    }
}

impl KeyId {
    /// Of a token that was verified. Those of Node doorkeeper name no key.
    pub fn of_token(token: &[u8]) -> Option<Self> {
        jsonwebtoken::decode_header(token).ok()?.kid.as_deref().map(Self::new)
    }

    fn new(kid: &str) -> Self {
        Self(foldhash::quality::FixedState::default().hash_one(kid))
    }

    /// With a secret there are none.
    fn all_in(keys: &Keys) -> Vec<Self> {
        let jwks = keys.jwks();
        jwks["keys"].as_array().into_iter().flatten().filter_map(|key| key["kid"].as_str()).map(Self::new).collect()
    }
}

/// Whether `new` accepts a token that `old` did. One that names no key may be from any of them.
fn is_still_accepted(signed_by: Option<KeyId>, old: &Keys, new: &Keys) -> bool {
    if old == new {
        return true;
    }
    let (old, new) = (KeyId::all_in(old), KeyId::all_in(new));
    !old.is_empty() && old.iter().filter(|id| signed_by.is_none_or(|own| own == **id)).all(|id| new.contains(id))
}
