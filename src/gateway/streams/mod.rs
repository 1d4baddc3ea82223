//! Closes a stream, an upload or a WebSocket when its session ends, or when a reload would no longer let it in.

mod open_request;
mod revocation_watch;
mod session_end;

pub use open_request::OpenRequest;
pub use revocation_watch::{RevocationWatch, open_tunnel};
