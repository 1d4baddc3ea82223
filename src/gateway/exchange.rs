//! What is known of one request so far, for its response, its log line and the metrics.

use std::{net::IpAddr, rc::Rc};

use http::{HeaderMap, HeaderValue, Method, Response, StatusCode, Uri, header, request::Parts};
use tokio::time::Instant;

use super::{
    identity::Caller,
    request::ClientConnection,
    response::{Body, BrowserExtras, respond},
    state::{ForwardAuthDialect, Gateway, View},
};
pub(super) use crate::web::X_REQUEST_ID;
use crate::{
    access::{CheckedRoute, CorsPolicy, Refusal},
    pages::keep_out_of_caches,
    telemetry::logs::{REQUEST, TRACEPARENT, trace_id},
    web::{loggable_path, wants_error_page},
};

/// The status under which nginx, too, counts a client that left before its response began.
const CLIENT_LEFT: u16 = 499;

pub(super) struct Exchange<'a> {
    gateway: &'a Gateway,
    pub view: &'a Rc<View>,
    pub client: &'a ClientConnection,
    pub started: Instant,
    pub id: HeaderValue,
    pub address: IpAddr,
    pub method: Method,
    pub target: Uri,
    pub is_grpc: bool,
    pub caller: Option<Rc<Caller>>,
    /// The origin of a page elsewhere that sent the caller's cookie, and that the route trusts.
    pub foreign_origin: Option<HeaderValue>,
    /// A page that the route does not trust sent the request, which therefore passes without an identity.
    pub is_cross_site: bool,
    /// The route's `networks.bypass` has let the request in.
    pub is_bypass: bool,
    /// What a 401 offers in place of a plain `Bearer`.
    pub challenges: Vec<HeaderValue>,
    /// Set when another proxy is asking, whose idea of the answer then counts.
    pub forward_auth: Option<ForwardAuthDialect>,
    pub browser_extras: Option<Box<BrowserExtras>>,
    /// Read from an ordinary page load at once, because forwarding rewrites its headers and then uses them up.
    pub wants_error_page: bool,
    traceparent: Option<HeaderValue>,
    pub route: Option<&'a CheckedRoute>,
    is_own_route: bool,
    cors: Option<(&'a CorsPolicy, Option<HeaderValue>)>,
    is_recorded: bool,
}

impl<'a> Exchange<'a> {
    pub fn begin(gateway: &'a Gateway, view: &'a Rc<View>, client: &'a ClientConnection, head: &Parts) -> Self {
        let headers = &head.headers;
        let is_tame = |id: &&HeaderValue| {
            let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_.:=+/".contains(byte);
            (1..=128).contains(&id.len()) && id.as_bytes().iter().all(is_allowed)
        };
        let given_id = if client.is_trusted_by(&view.plan) { headers.get(X_REQUEST_ID).filter(is_tame) } else { None };
        let subtype =
            headers.get(header::CONTENT_TYPE).and_then(|kind| kind.as_bytes().strip_prefix(b"application/grpc"));
        let prefers_html = view.plan.pages.is_some()
            && headers.get(header::ACCEPT).is_some_and(|kinds| kinds.as_bytes().starts_with(b"text/html"));
        Self {
            gateway,
            view,
            client,
            started: Instant::now(),
            id: given_id.cloned().unwrap_or_else(|| gateway.next_request_id()),
            address: client.address,
            method: head.method.clone(),
            target: head.uri.clone(),
            is_grpc: matches!(subtype, Some([] | [b'+' | b';', ..])),
            caller: None,
            foreign_origin: None,
            is_cross_site: false,
            is_bypass: false,
            challenges: Vec::new(),
            forward_auth: None,
            browser_extras: None,
            wants_error_page: prefers_html && wants_error_page(headers),
            traceparent: headers.get(TRACEPARENT).cloned(),
            route: None,
            is_own_route: false,
            cors: None,
            is_recorded: false,
        }
    }

    pub fn matched(&mut self, route: &'a CheckedRoute, headers: &HeaderMap) {
        self.route = Some(route);
        self.cors = route.cors.as_ref().map(|cors| (cors, headers.get(header::ORIGIN).cloned()));
    }

    pub fn matched_own_route(&mut self, headers: &HeaderMap) {
        self.is_own_route = true;
        self.cors = Some((&*self.view.plan.cors, headers.get(header::ORIGIN).cloned()));
    }

    /// For an answer of the gateway's own to which `cors` does not apply.
    pub fn matched_public_document(&mut self) {
        self.is_own_route = true;
    }

    pub fn finish(&mut self, outcome: Result<Response<Body>, Refusal>) -> Response<Body> {
        match outcome {
            Ok(response) => {
                self.record(response.status().as_u16(), None);
                self.complete(response)
            }
            Err(refusal) => self.refuse(&refusal),
        }
    }

    pub fn refuse(&mut self, refusal: &Refusal) -> Response<Body> {
        self.record(refusal.kind().status.as_u16(), Some(refusal));
        let mut response = respond::refusal(refusal, &self.challenges, self.is_grpc, self.forward_auth);
        response.headers_mut().insert(X_REQUEST_ID, self.id.clone());
        self.complete(response)
    }

    #[inline]
    fn complete(&mut self, mut response: Response<Body>) -> Response<Body> {
        let is_from_backend = response.body().is_from_backend();
        let headers = response.headers_mut();
        if let Some((cors, origin)) =
            self.cors.as_ref().filter(|(cors, _)| !is_from_backend || !cors.is_left_to_backend)
        {
            cors.set_headers(origin.as_ref(), headers);
        }
        for (name, value) in self.route.iter().flat_map(|route| &route.settings.response_headers) {
            match value {
                Some(value) if name.0 == header::SET_COOKIE => drop(headers.append(&name.0, value.0.clone())),
                Some(value) => drop(headers.insert(&name.0, value.0.clone())),
                None => drop(headers.remove(&name.0)),
            }
        }
        if !is_from_backend {
            self.forbid_caching(&mut response);
        }
        if let Some(browser_extras) = self.browser_extras.take() {
            browser_extras.add_to(&mut response);
        }
        response
    }

    /// `responseHeaders` is written for the backend's content. A cache that applied it to an answer of ours would go on
    /// showing an error or a redirect after its cause has passed.
    #[cold]
    fn forbid_caching(&self, response: &mut Response<Body>) {
        // The backend's 101 has no body to tell it by. Of our own routes, the JWKS chooses to be cached.
        let is_exempt = response.status() == StatusCode::SWITCHING_PROTOCOLS
            || self.is_own_route && response.headers().contains_key(header::CACHE_CONTROL);
        if !is_exempt {
            let headers = response.headers_mut();
            keep_out_of_caches(headers);
            headers.remove(header::ETAG);
            headers.remove(header::LAST_MODIFIED);
            // Nor is our answer compressed as the backend's is.
            headers.remove(header::CONTENT_ENCODING);
        }
    }

    fn record(&mut self, status: u16, refusal: Option<&Refusal>) {
        self.is_recorded = true;
        self.view.metrics_of(self.route, self.is_own_route).record(status, self.started.elapsed());
        if let Some(refusal) = refusal {
            self.gateway.metrics.refused(refusal.kind().reason);
        }
        if refusal.is_some() || self.view.plan.settings.log.http_requests {
            self.log(status, refusal);
        }
    }

    #[cold]
    fn log(&self, status: u16, refusal: Option<&Refusal>) {
        macro_rules! log {
            ($level:ident, $message:literal) => {
                tracing::$level!(
                    target: REQUEST,
                    status,
                    method = self.method.as_str().get(..32).unwrap_or(self.method.as_str()),
                    path = loggable_path(self.target.path()),
                    route = self.route.map(|route| route.label.as_str()),
                    reason = refusal.map(Refusal::to_string),
                    cause = self.browser_extras.as_ref().and_then(|extras| extras.cause),
                    uid = self.caller.as_ref().map(|caller| &*caller.claims.uid),
                    address = %self.address,
                    ms = self.started.elapsed().as_micros() as f64 / 1000.0,
                    id = self.id.to_str().ok(),
                    trace = trace_id(self.traceparent.as_ref()),
                    $message
                )
            };
        }
        match refusal {
            Some(_) if status >= StatusCode::INTERNAL_SERVER_ERROR.as_u16() => log!(warn, "failed"),
            Some(_) => log!(info, "refused"),
            None => log!(info, "request"),
        }
    }
}

impl Drop for Exchange<'_> {
    fn drop(&mut self) {
        if !self.is_recorded {
            self.record(CLIENT_LEFT, None);
        }
    }
}
