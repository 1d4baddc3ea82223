//! A request to one of the gateway's own routes or pages.

use std::net::IpAddr;

use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, request::Parts};

use super::{RequestOrigin, loggable_path};
use crate::{
    access::read_host,
    auth::{AuthError, ClientInfo},
    telemetry::logs::{REQUEST, TRACEPARENT, trace_id},
};

pub const X_REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

pub struct OwnRequest<'a> {
    /// See [`RequestId`].
    pub id: &'a str,
    pub head: &'a Parts,
    pub body: &'a [u8],
    pub origin: &'a RequestOrigin,
    /// The cookie that identifies a browser which has signed in before.
    pub device_cookie: Option<String>,
    /// The cookie that proves a sign-in at an OpenID provider, which a client may trade for tokens.
    pub handoff_cookie: Option<&'a str>,
}

/// Which page had a browser send the request. The CSRF layer puts it into the request's extensions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CsrfCheck {
    /// One of our own pages, or no page at all, or the request only reads.
    SameOrigin,
    /// A page of an origin that `cors` allows to send credentials.
    Trusted,
    /// A page of any other origin.
    Foreign,
}

/// The id under which the log has a request. The pipeline puts it into the request's extensions.
#[derive(Clone)]
pub struct RequestId(pub HeaderValue);

impl<'a> OwnRequest<'a> {
    /// A request without a body. The pipeline also makes one to set a cookie, or to show a page in place of a refusal.
    pub fn new(head: &'a Parts, origin: &'a RequestOrigin) -> Self {
        let id = head.extensions.get().and_then(|RequestId(id)| id.to_str().ok()).unwrap_or_default();
        Self { id, head, body: &[], origin, device_cookie: None, handoff_cookie: None }
    }

    pub fn headers(&self) -> &'a HeaderMap {
        &self.head.headers
    }

    /// HEAD counts as GET. The server leaves the body out.
    pub fn method(&self) -> &'a str {
        if self.head.method == Method::HEAD { "GET" } else { self.head.method.as_str() }
    }

    pub fn is_write(&self) -> bool {
        self.method() != "GET"
    }

    pub fn address(&self) -> IpAddr {
        self.origin.address
    }

    /// `None` if a proxy hides it.
    pub fn known_address(&self) -> Option<IpAddr> {
        self.origin.client().known()
    }

    /// The host in the client's own URL, in lower case and without its port.
    pub fn host(&self) -> String {
        read_host(self.origin.public_authority()).unwrap_or_default().into_owned()
    }

    /// The scheme, the host and the port in the client's own URL.
    pub fn base_url(&self) -> String {
        self.origin.base_url()
    }

    /// The path and the query.
    pub fn target(&self) -> &'a str {
        self.head.uri.path_and_query().map_or("/", |target| target.as_str())
    }

    /// A request that the CSRF layer has not seen counts as foreign.
    pub fn csrf(&self) -> CsrfCheck {
        self.head.extensions.get().copied().unwrap_or(CsrfCheck::Foreign)
    }

    pub fn client(&self) -> ClientInfo<'a> {
        ClientInfo {
            device_cookie: self.device_cookie.clone(),
            is_cross_site: self.csrf() == CsrfCheck::Foreign,
            ..ClientInfo::new(self.address(), self.headers())
        }
    }

    /// Logs why the request failed, and gives the status for it.
    pub fn report(&self, error: &AuthError) -> StatusCode {
        self.report_reason(error.status(), &error.to_string());
        error.status()
    }

    /// Logs why the request gets `status`.
    pub fn report_reason(&self, status: StatusCode, reason: &str) {
        let path = loggable_path(self.head.uri.path());
        let address = self.address();
        let trace = trace_id(self.headers().get(TRACEPARENT));
        if status.is_server_error() {
            tracing::warn!(target: REQUEST, path, %address, reason, id = self.id, trace, "cannot answer");
        } else {
            tracing::info!(target: REQUEST, path, %address, reason, id = self.id, trace, "refused");
        }
    }
}
