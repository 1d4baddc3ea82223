//! Finds out whether a page of another origin had the browser send a request (cross-site request forgery).
//!
//! It records the answer and refuses nothing itself, because the consequence depends on the route. The pages take only
//! requests from our own origin. A JSON route refuses a foreign origin only if it reads or sets a cookie.

use std::{
    sync::Arc,
    task::{Context, Poll},
};

use bytes::Bytes;
use http::Request;
use tower::Service;

use crate::{
    access::{CorsPolicy, check_csrf, origin::is_same_origin},
    web::{CsrfCheck, RequestOrigin},
};

#[derive(Clone)]
pub(super) struct Csrf<S> {
    pub inner: S,
    /// The origin of `publicUrl`, which counts as our own on every host.
    pub public_origin: Option<Arc<str>>,
    pub cors: Arc<CorsPolicy>,
}

impl<S> Csrf<S> {
    fn check(&self, request: &Request<Bytes>) -> CsrfCheck {
        let authority = request.extensions().get().map_or(&[][..], RequestOrigin::public_authority);
        let passes = |is_allowed: &dyn Fn(&[u8]) -> bool| {
            check_csrf(request.method(), request.headers(), authority, is_allowed).is_ok()
        };
        if passes(&|origin| self.public_origin.as_ref().is_some_and(|public| is_same_origin(public.as_bytes(), origin)))
        {
            CsrfCheck::SameOrigin
        } else if passes(&|origin| self.cors.trusts(origin)) {
            CsrfCheck::Trusted
        } else {
            CsrfCheck::Foreign
        }
    }
}

impl<S: Service<Request<Bytes>>> Service<Request<Bytes>> for Csrf<S> {
    type Response = S::Response;
    type Error = S::Error;
    type Future = S::Future;

    fn poll_ready(&mut self, context: &mut Context) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, mut request: Request<Bytes>) -> S::Future {
        let check = self.check(&request);
        request.extensions_mut().insert(check);
        self.inner.call(request)
    }
}
