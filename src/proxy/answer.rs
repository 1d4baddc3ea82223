//! What a backend sends after a response's head.

use bytes::Bytes;

use super::{Download, Tunnel};

/// The body of a response, or the tunnel that takes its place.
pub enum Answer {
    /// The whole body came with the head, and the connection is free again.
    Whole(Bytes),
    Stream(Box<Download>),
    /// The backend has agreed to a WebSocket.
    Tunnel(Box<Tunnel>),
}
