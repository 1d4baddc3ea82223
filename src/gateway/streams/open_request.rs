//! Checks a request that is still open against the routes and keys of each reload.

use std::rc::Rc;

use http::{HeaderValue, Method, Uri};
use tokio::time::Instant;

use crate::{
    access::{self, CheckedRoute, NetworkPermit, Question, Refusal},
    config::Access,
    gateway::{
        identity::{Caller, KeyId, TokenLocation},
        state::{Gateway, View},
    },
    proxy::UploadError,
    telemetry::{clock, logs::REQUEST},
    token::TokenError,
    web::{RequestOrigin, loggable_path},
};

/// What is kept of an admitted request. Its headers and its token are gone by the time that it is checked again.
pub struct OpenRequest {
    /// The view under which it was last allowed. `route` is an index into that view's table.
    pub view: Rc<View>,
    pub route: usize,
    pub started: Instant,
    pub origin: RequestOrigin,
    /// Only a request that `networks.bypass` let in has passed the CSRF check which that needs.
    pub is_bypass: bool,
    pub method: Method,
    pub target: Uri,
    pub other_methods: Vec<Method>,
    pub caller: Option<Rc<Caller>>,
    pub signed_by: Option<KeyId>,
    pub location: Option<TokenLocation>,
    pub foreign_origin: Option<HeaderValue>,
    /// The size of an upload, as far as it was announced.
    pub size: u64,
}

impl OpenRequest {
    /// Resolves at the first reload after which the request would be refused.
    pub async fn refused_by_a_reload(mut self, gateway: &Gateway) -> Refusal {
        loop {
            let view = gateway.view_after(&self.view).await;
            match self.check(&view) {
                Ok(route) => (self.view, self.route) = (view, route),
                Err(refusal) => {
                    let (path, address) = (loggable_path(self.target.path()), self.origin.address);
                    let (uid, reason) = (self.caller.as_ref().map(|caller| &*caller.claims.uid), refusal.to_string());
                    tracing::info!(target: REQUEST, path, uid, %address, reason, "closed after a reload");
                    return refusal;
                }
            }
        }
    }

    /// Gives the index of its new route. The rate limit is left out, since it counts requests as they begin.
    fn check(&self, view: &View) -> Result<usize, Refusal> {
        let (plan, (host, other_host)) = (&view.plan, self.origin.hosts()?);
        let route = plan.table.pick(Question {
            host: &host,
            path: self.target.path(),
            method: &self.method,
            other_host: other_host.as_deref(),
            other_methods: &self.other_methods,
        })?;
        let mut network = NetworkPermit::check(route, self.origin.client())?;
        if !self.is_bypass || !self.is_from_trusted_page(view, route) {
            network = network.without_bypass();
        }
        if let Some(caller) = &self.caller {
            // Also on a route that has become public: the backend still believes an identity that only a retired key proved.
            let has_our_token = caller.external.is_none() && !caller.claims.is_api_key();
            if has_our_token && !KeyId::is_still_accepted(self.signed_by, &self.view.plan.keys, &plan.keys) {
                return Err(TokenError::UnknownKey.into());
            }
            if route.settings.access != Access::Public {
                self.check_credential(caller, view, route)?;
            }
        }
        // `maxAge` is about the moment when a request begins. Otherwise any reload would close every older stream.
        let began = || clock::since_1970().saturating_sub(self.started.elapsed()).as_secs();
        let permit = access::authorize(network, self.caller.as_ref().map(|caller| &caller.claims), began)?;
        view.pool(permit).ok_or(Refusal::NoRoute)?;
        if route.settings.body_limit.is_some_and(|limit| self.size > limit.0) {
            return Err(UploadError::TooLarge.into());
        }
        Ok(route.index)
    }

    fn check_credential(&self, caller: &Caller, view: &View, route: &CheckedRoute) -> Result<(), Refusal> {
        let (was, is) = (&self.view.plan.table.routes()[self.route].settings.token_from, &route.settings.token_from);
        let is_looked_for = match self.location {
            Some(TokenLocation::RouteHeader { .. }) => was.header == is.header,
            Some(TokenLocation::Query) => was.query == is.query,
            Some(TokenLocation::Cookie) => was.cookie == is.cookie,
            _ => true,
        };
        if !is_looked_for {
            Err(Refusal::NoToken)
        } else if caller.external.as_ref().is_some_and(|external| !external.is_named_by(route)) {
            Err(TokenError::WrongIssuer.into())
        } else if !self.is_from_trusted_page(view, route) {
            Err(Refusal::ForeignOrigin)
        } else {
            Ok(())
        }
    }

    fn is_from_trusted_page(&self, view: &View, route: &CheckedRoute) -> bool {
        self.foreign_origin.as_ref().is_none_or(|origin| view.plan.trusts_origin(route, origin.as_bytes()))
    }
}
