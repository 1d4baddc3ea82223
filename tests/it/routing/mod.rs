//! Who may pass where, and what the backend learns.

mod allow;
mod cors;
mod envoy;
mod forward_auth;
mod identity;
mod issuers;
mod keys_in_headers;
mod max_age;
mod oauth_resources;
mod options;
mod origins;
mod paths;
mod patterns;
mod redirects;
mod token_routes;
mod tokens;
mod transfers;

use crate::harness::{Backend, Call, Gateway};

/// A gateway whose settings have `BACKEND` for the URL of a backend.
pub async fn in_front(settings: &str) -> (Gateway, Backend) {
    let backend = Backend::start().await;
    (Gateway::start(&settings.replace("BACKEND", &backend.url())).await, backend)
}

/// Asserts the status, the reason in the log, and that the backend saw nothing.
pub async fn assert_refused(gateway: &Gateway, backend: &Backend, call: Call, status: u16, reason: &str) {
    let before = backend.count();
    let reply = call.await.expect(status);
    assert!(reply.json()["error"].is_string() && reply.json().as_object().unwrap().len() == 1, "{reply:?}");
    assert_eq!(reply.header("www-authenticate"), (status == 401).then_some("Bearer"));
    let line = gateway.logged(reply.header("x-request-id").unwrap()).await;
    assert!(line["reason"].as_str().unwrap().contains(reason), "{line}");
    assert_eq!(backend.count(), before, "the backend was reached");
}
