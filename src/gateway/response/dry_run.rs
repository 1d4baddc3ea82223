//! What became of a request in a dry run, which takes the place of its response.

use std::sync::Arc;

use http::{HeaderMap, HeaderValue, Response, StatusCode, header};

use super::Body;
use crate::{
    access::Refusal,
    proxy::{Outgoing, UpstreamGroup},
};

#[derive(Clone)]
pub enum DryRunOutcome {
    Forwarded(Forwarded),
    /// The route lets the request pass, but has no upstream. These are the identity headers of forward-auth.
    OnlyPermitted(HeaderMap),
    OwnRoute,
    /// By the gateway, with no refusal: a redirect to HTTPS, a preflight, or forward-auth.
    Answered(StatusCode, HeaderMap),
    /// The status is the one that the client gets, which for a browser is that of a page.
    Refused(Arc<Refusal>, StatusCode, HeaderMap),
}

#[derive(Clone)]
pub struct Forwarded {
    /// The path and the query.
    pub target: String,
    pub headers: HeaderMap,
}

impl DryRunOutcome {
    /// The pipeline ends in a response, so one carries this out of it.
    pub(in crate::gateway) fn into_response(self) -> Response<Body> {
        let mut response = Response::new(Body::empty());
        response.extensions_mut().insert(self);
        response
    }

    #[cold]
    pub(in crate::gateway) fn forwarded(request: &Outgoing, upstream: &UpstreamGroup) -> Self {
        let targets_own = || HeaderValue::from_str(upstream.targets().next()?.authority().as_str()).ok();
        let host = request.host.cloned().or_else(targets_own).map(|host| (header::HOST, host));
        let others = request.headers().map(|(name, value)| (name.clone(), value.clone()));
        let (target, headers) = (request.head.uri.to_string(), host.into_iter().chain(others).collect());
        Self::Forwarded(Forwarded { target, headers })
    }
}
