//! Words a refusal as JSON.

use http::{HeaderValue, StatusCode, header};
use serde_json::json;

use crate::{
    auth::AuthError,
    web::{Reply, reply},
};

pub fn wrong_method(allowed: &'static str) -> Reply {
    reply::allowing(allowed, reply::json(StatusCode::METHOD_NOT_ALLOWED, &json!({ "error": "method_not_allowed" })))
}

/// A refusal in the shape of the `/auth` routes.
pub fn refusal(error: &AuthError) -> Reply {
    let (code, message) = describe(error);
    let mut body = json!({ "error": code, "message": message });
    if let Some(field) = field(error) {
        body["field"] = field.into();
    }
    with_advice(error, reply::json(error.status(), &body))
}

/// The error's stable code, and as much of its text as a client may know.
pub fn describe(error: &AuthError) -> (&'static str, String) {
    let (code, in_place_of_reason) = match error {
        AuthError::Invalid { .. } => ("invalid_field", None),
        AuthError::Refused(_) => ("unauthorized", Some("the credentials are not valid")),
        AuthError::CodeRequired => ("otp_required", None),
        AuthError::WrongCode => ("otp_invalid", None),
        AuthError::Conflict(_) => ("conflict", None),
        AuthError::Forbidden | AuthError::ForwardedToken => ("forbidden", None),
        AuthError::WrongNetwork => ("forbidden", Some("this route cannot be used from this network")),
        AuthError::SecondFactorRequired => ("second_factor_required", None),
        AuthError::ReauthenticationRequired { .. } => ("reauthentication_required", None),
        AuthError::Closed => ("registration_closed", None),
        AuthError::NotFound(_) => ("not_found", None),
        AuthError::Taken(_) => ("taken", None),
        AuthError::Unchangeable(_) => ("unchangeable", Some("this user is kept where the gateway cannot change them")),
        AuthError::Throttled { .. } => ("throttled", None),
        AuthError::Unavailable(_) => ("unavailable", Some("try again shortly")),
    };
    (code, in_place_of_reason.map_or_else(|| error.to_string(), str::to_owned))
}

pub fn field(error: &AuthError) -> Option<&str> {
    match error {
        AuthError::Invalid { field, .. } => Some(field),
        AuthError::Taken(field) => Some(field),
        AuthError::CodeRequired | AuthError::WrongCode => Some("otp"),
        _ => None,
    }
}

/// Adds the headers that tell a client what to do next.
pub fn with_advice(error: &AuthError, mut reply: Reply) -> Reply {
    let (name, value) = match error {
        AuthError::Throttled { retry_after } => (header::RETRY_AFTER, (*retry_after).into()),
        AuthError::Unavailable(_) => (header::RETRY_AFTER, 1.into()),
        // RFC 9470
        AuthError::ReauthenticationRequired { max_age } => {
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
