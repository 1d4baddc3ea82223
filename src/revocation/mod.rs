//! Publishes revocations, follows the store's log of them, and holds the list that every request is checked against.

pub mod api_keys;
mod follower;
mod journal;
mod list;
mod metrics;
mod pending_deletions;
mod publisher;

pub use follower::{Follower, FollowerTasks, UPKEEP};
pub use list::{CheckedVersion, RevocationError};
pub use publisher::Revocations;
