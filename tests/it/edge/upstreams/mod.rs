//! Backends that have no port, or no certificate from an authority.

mod pinning;
mod sockets;
