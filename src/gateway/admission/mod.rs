//! Picks the route, authenticates and authorizes. Proxying and forward-auth both decide here.

mod admit;
mod api_keys;
mod browser;
pub mod credential;
mod external_tokens;

pub use admit::Admitted;
