//! Who is behind a connection, and how many they may have.

mod address_limit;
mod haproxy;
mod proxy_headers;

use std::net::SocketAddr;

use crate::harness::Raw;

const REQUEST: &str = "GET / HTTP/1.1\nHost: app.test\n\n";

/// A connection from 127.0.0.1 that has begun with a PROXY header of version 1 for `client`.
async fn proxied_for(client: &str, gateway: SocketAddr) -> Raw {
    let (family, server) = if client.contains(':') { ("TCP6", "::1") } else { ("TCP4", "127.0.0.1") };
    Raw::sent(gateway, &format!("PROXY {family} {client} {server} 4711 80\n")).await
}
