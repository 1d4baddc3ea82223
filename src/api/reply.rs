//! Builds the answers of the gateway's own routes.

use bytes::Bytes;
use http::{HeaderValue, Response, StatusCode, header};
use serde::Serialize;
use serde_json::json;

use crate::session::SessionError;

pub type Reply = Response<Bytes>;

pub fn empty(status: StatusCode) -> Reply {
    let mut reply = Reply::default();
    *reply.status_mut() = status;
    reply
}

pub fn text(status: StatusCode, content_type: &'static str, body: String) -> Reply {
    let mut reply = empty(status).map(|_| body.into());
    reply.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(content_type));
    reply
}

pub fn json(status: StatusCode, body: &impl Serialize) -> Reply {
    text(status, "application/json", serde_json::to_string(body).unwrap_or_default())
}

pub fn wrong_method(allowed: &'static str) -> Reply {
    allowing(allowed, json(StatusCode::METHOD_NOT_ALLOWED, &json!({ "error": "method_not_allowed" })))
}

pub fn allowing(methods: &'static str, mut reply: Reply) -> Reply {
    reply.headers_mut().insert(header::ALLOW, HeaderValue::from_static(methods));
    reply
}

/// A refusal in the shape of the `/auth` routes.
pub fn refusal(error: &SessionError) -> Reply {
    let (status, code, message) = describe(error);
    let mut body = json!({ "error": code, "message": message });
    if let Some(field) = field(error) {
        body["field"] = field.into();
    }
    with_advice(error, json(status, &body))
}

/// The status, a stable code, and as much as a client may know.
pub fn describe(error: &SessionError) -> (StatusCode, &'static str, String) {
    let (status, code, in_place_of_reason) = match error {
        SessionError::Invalid { .. } => (StatusCode::BAD_REQUEST, "invalid_field", None),
        SessionError::Refused(_) => (StatusCode::UNAUTHORIZED, "unauthorized", Some("the credentials are not valid")),
        SessionError::CodeRequired => (StatusCode::UNAUTHORIZED, "otp_required", None),
        SessionError::WrongCode => (StatusCode::UNAUTHORIZED, "otp_invalid", None),
        SessionError::Conflict(_) => (StatusCode::CONFLICT, "conflict", None),
        SessionError::Forbidden => (StatusCode::FORBIDDEN, "forbidden", None),
        SessionError::Closed => (StatusCode::FORBIDDEN, "registration_closed", None),
        SessionError::NotFound(_) => (StatusCode::NOT_FOUND, "not_found", None),
        SessionError::Taken(_) => (StatusCode::CONFLICT, "taken", None),
        SessionError::Unchangeable(_) => {
            (StatusCode::CONFLICT, "unchangeable", Some("this user is kept where the gateway cannot change them"))
        }
        SessionError::Throttled { .. } => (StatusCode::TOO_MANY_REQUESTS, "throttled", None),
        SessionError::Unavailable(_) => (StatusCode::SERVICE_UNAVAILABLE, "unavailable", Some("try again shortly")),
    };
    (status, code, in_place_of_reason.map_or_else(|| error.to_string(), str::to_owned))
}

pub fn field(error: &SessionError) -> Option<&str> {
    match error {
        SessionError::Invalid { field, .. } => Some(field),
        SessionError::Taken(field) => Some(field),
        SessionError::CodeRequired | SessionError::WrongCode => Some("otp"),
        _ => None,
    }
}

/// Adds the headers that tell a client what to do next.
pub fn with_advice(error: &SessionError, mut reply: Reply) -> Reply {
    let (name, value) = match error {
        SessionError::Throttled { retry_after } => (header::RETRY_AFTER, (*retry_after).into()),
        SessionError::Unavailable(_) => (header::RETRY_AFTER, 1.into()),
        _ if reply.status() == StatusCode::UNAUTHORIZED => {
            (header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))
        }
        _ => return reply,
    };
    reply.headers_mut().insert(name, value);
    reply
}
