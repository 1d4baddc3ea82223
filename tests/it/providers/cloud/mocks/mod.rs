//! Stand-ins on loopback for providers that a test cannot start.

mod authorization;
pub mod github;
pub mod openid;
pub mod profiles;
pub mod signer;

use std::collections::HashMap;

use http::{Request, Response};
use serde_json::Value;

/// Entra ID's secrets contain a tilde, which HTTP Basic authentication must encode.
pub const CLIENT_SECRET: &str = "mock8Q~client.secret_-";

/// Replaces the members of `object` that `changes` names. A null removes one.
pub fn changed(mut object: Value, changes: Value) -> Value {
    let members = object.as_object_mut().unwrap();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| !value.is_null());
    object
}

pub fn header<'a>(request: &'a Request<String>, name: &str) -> &'a str {
    request.headers().get(name).map_or("", |value| value.to_str().unwrap())
}

pub fn respond(status: u16, content_type: &str, body: impl ToString) -> Response<String> {
    Response::builder().status(status).header("content-type", content_type).body(body.to_string()).unwrap()
}

fn respond_json(status: u16, body: Value) -> Response<String> {
    respond(status, "application/json; charset=utf-8", body)
}

/// Reads a query or a form.
fn parameters(text: &str) -> HashMap<String, String> {
    form_urlencoded::parse(text.as_bytes()).into_owned().collect()
}
