//! The users file while it changes: by a reload, by the `users` commands, or by the gateway's own routes.

mod audit;
mod consequences;
mod copies;
mod pending;
mod respelling;
mod snapshot;
mod tracker;

pub(super) use snapshot::stamp;
pub use tracker::FileUsers;
