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
    let (code, message) = describe(error);
    let mut body = json!({ "error": code, "message": message });
    if let Some(field) = field(error) {
        body["field"] = field.into();
    }
    with_advice(error, json(error.status(), &body))
}

/// A stable code, and as much as a client may know.
pub fn describe(error: &SessionError) -> (&'static str, String) {
    let (code, in_place_of_reason) = match error {
        SessionError::Invalid { .. } => ("invalid_field", None),
        SessionError::Refused(_) => ("unauthorized", Some("the credentials are not valid")),
        SessionError::CodeRequired => ("otp_required", None),
        SessionError::WrongCode => ("otp_invalid", None),
        SessionError::Conflict(_) => ("conflict", None),
        SessionError::Forbidden | SessionError::ForwardedToken => ("forbidden", None),
        SessionError::SecondFactorRequired => ("second_factor_required", None),
        SessionError::ReauthenticationRequired { .. } => ("reauthentication_required", None),
        SessionError::Closed => ("registration_closed", None),
        SessionError::NotFound(_) => ("not_found", None),
        SessionError::Taken(_) => ("taken", None),
        SessionError::Unchangeable(_) => {
            ("unchangeable", Some("this user is kept where the gateway cannot change them"))
        }
        SessionError::Throttled { .. } => ("throttled", None),
        SessionError::Unavailable(_) => ("unavailable", Some("try again shortly")),
    };
    (code, in_place_of_reason.map_or_else(|| error.to_string(), str::to_owned))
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
        // RFC 9470
        SessionError::ReauthenticationRequired { max_age } => {
            let challenge = format!(r#"Bearer error="insufficient_user_authentication", max_age="{max_age}""#);
            (header::WWW_AUTHENTICATE, challenge.try_into().unwrap_or(HeaderValue::from_static("Bearer")))
        }
        _ if reply.status() == StatusCode::UNAUTHORIZED => {
            (header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))
        }
        _ => return reply,
    };
    reply.headers_mut().insert(name, value);
    reply
}
