//! Publishes revocations, follows the store's log of them, and holds the list that every request is checked against.

pub mod api_keys;
mod follower;
mod journal;
pub mod links;
mod list;
mod metrics;
pub mod passkeys;
mod pending_deletions;
mod publisher;

pub use follower::{Follower, FollowerTasks, UPKEEP};
pub use list::{CheckedVersion, RevocationError};
pub use publisher::Revocations;
