//! One user of the users file.

use crate::users::{User, password::Hash};

#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    pub user: User,
    pub hash: Hash,
    pub disabled: bool,
    /// A number such as `7.0` that the uid was read from. Earlier releases took it for the uid itself.
    pub written_uid: Option<String>,
}

/// What happened to a user between two readings. Where several apply, it is the first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    Removed,
    /// Both the login and the hash are new, so the uid has passed to someone else.
    Replaced,
    Disabled,
    Password,
    Roles,
    Details,
}
