//! Picks the route, authenticates and authorizes. Proxying and forward-auth both decide here.

mod admit;
mod api_keys;
mod basic;
mod browser;
mod challenge;
pub mod credential;
mod external_tokens;
mod transfer;

pub use admit::Admitted;
