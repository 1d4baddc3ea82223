//! What a backend sends after a response's head.

use bytes::Bytes;

use super::{Download, Tunnel};

/// What follows a response's head.
pub enum Answer {
    /// It came with the head, and the connection is free again.
    Whole(Bytes),
    Stream(Box<Download>),
    /// The backend has agreed to a WebSocket.
    Tunnel(Box<Tunnel>),
}
