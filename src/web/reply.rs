//! Builds the responses of the gateway's own routes and pages.

use bytes::Bytes;
use http::{HeaderValue, Response, StatusCode, header};
use serde::Serialize;

pub type Reply = Response<Bytes>;

pub fn empty(status: StatusCode) -> Reply {
    let mut reply = Reply::default();
    *reply.status_mut() = status;
    reply
}

pub fn no_content() -> Reply {
    empty(StatusCode::NO_CONTENT)
}

pub fn text(status: StatusCode, content_type: &'static str, body: String) -> Reply {
    let mut reply = empty(status).map(|_| body.into());
    reply.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    reply
}

pub fn json(status: StatusCode, body: &impl Serialize) -> Reply {
    text(status, "application/json", serde_json::to_string(body).unwrap_or_default())
}

pub fn redirect(status: StatusCode, location: &str) -> Reply {
    let mut reply = empty(status);
    let location = HeaderValue::try_from(location).unwrap_or(HeaderValue::from_static("/"));
    reply.headers_mut().insert(header::LOCATION, location);
    reply
}

/// Adds the `Allow` header to the response for a wrong method.
pub fn allowing(methods: &'static str, mut reply: Reply) -> Reply {
    reply.headers_mut().insert(header::ALLOW, HeaderValue::from_static(methods));
    reply
}
