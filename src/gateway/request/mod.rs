//! The first step: reads who is asking for what, and refuses a request that could be read in two ways.

mod connection;
mod origin;

pub use connection::ClientConnection;
pub use origin::{X_FORWARDED_FOR, X_FORWARDED_HOST, X_FORWARDED_PROTO, read_origin, single};
