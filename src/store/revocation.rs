//! The entries of the revocation log.

use serde::{Deserialize, Serialize};

use crate::uid::Uid;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Revocation {
    /// The entry's position in the log. It revokes tokens whose counter is lower.
    ///
    /// Numbers rise, and are at least the store's clock in microseconds, so that a store which loses its latest
    /// entries does not give their numbers out again.
    pub number: u64,
    /// The number that it first had, if the store lost it and it was published again. Otherwise `number`.
    pub first_number: u64,
    /// When the last token that it could match has expired.
    pub until: u64,
    pub scope: Scope,
}

/// What a revocation ends.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "ends", rename_all = "camelCase")]
pub enum Scope {
    /// One session and its tokens, as format 1 wrote it.
    Session { id: String },
    /// One session of the user `uid`, and its tokens.
    UserSession { id: String, uid: String },
    /// An API key of the user `uid`. Every gateway that reads this sees to it that the key is deleted.
    ApiKey { id: String, uid: String },
    /// A user's sessions so far and their tokens, but for the one to keep.
    User { uid: String, keep: Option<String> },
    /// A user's session tokens. The sessions renew.
    UserTokens { uid: String },
    /// Only what gateways have cached of a user.
    UserRecord { uid: String },
    /// Everyone's sessions so far. Their session tokens stay valid until they expire.
    LoginTokens,
    /// Everyone's sessions so far and their tokens.
    Everyone,
}

/// The fence that stops every sign-in under way.
pub(super) const EVERYONES_FENCE: &str = "*";

impl Scope {
    pub(crate) fn session(id: impl Into<String>, uid: &Uid) -> Self {
        Self::UserSession { id: id.into(), uid: uid.to_string() }
    }

    pub(crate) fn user(uid: &Uid, keep: Option<String>) -> Self {
        Self::User { uid: uid.to_string(), keep }
    }

    pub(crate) fn user_tokens(uid: &Uid) -> Self {
        Self::UserTokens { uid: uid.to_string() }
    }

    pub(crate) fn user_record(uid: &Uid) -> Self {
        Self::UserRecord { uid: uid.to_string() }
    }

    /// The one session or API key that it ends.
    pub fn id(&self) -> Option<&str> {
        match self {
            Self::Session { id } | Self::UserSession { id, .. } | Self::ApiKey { id, .. } => Some(id),
            _ => None,
        }
    }

    /// The one user whom it concerns.
    pub fn uid(&self) -> Option<&str> {
        match self {
            Self::UserSession { uid, .. }
            | Self::ApiKey { uid, .. }
            | Self::User { uid, .. }
            | Self::UserTokens { uid }
            | Self::UserRecord { uid } => Some(uid),
            Self::Session { .. } | Self::LoginTokens | Self::Everyone => None,
        }
    }

    /// Names the sign-ins under way that must start over, since they may have seen the user as they were before.
    pub(super) fn fence(&self) -> String {
        match self {
            Self::Session { .. } | Self::UserSession { .. } | Self::ApiKey { .. } | Self::UserRecord { .. } => {
                String::new()
            }
            Self::User { uid, .. } | Self::UserTokens { uid } => fence_of(uid),
            Self::LoginTokens | Self::Everyone => EVERYONES_FENCE.into(),
        }
    }
}

pub(super) fn fence_of(uid: &str) -> String {
    format!("user:{uid}")
}
