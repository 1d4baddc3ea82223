//! Rules by the client's address.

mod admin;
mod bypass;
mod check;
mod explain;
mod forward_auth;
mod lists;
mod reloading;

use crate::harness::{Call, Gateway};

/// A request for `app.test`, straight from that address.
fn direct(gateway: &Gateway, from: &str, method: &str, target: &str) -> Call {
    gateway.call(method, target).header("host", "app.test").from(from)
}

/// A GET for `app.test` through the trusted proxy 127.0.0.1.
fn proxied(gateway: &Gateway, forwarded_for: &str, target: &str) -> Call {
    direct(gateway, "127.0.0.1", "GET", target).header("x-forwarded-for", forwarded_for)
}
