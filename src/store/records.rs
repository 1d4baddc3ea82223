//! What the stores hold. Records are stored as JSON, so a new field with a default needs no migration.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Revocation;
use crate::uid::Uid;

/// One signed-in device of one user. Times are seconds since 1970.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Session {
    pub id: String,
    pub uid: String,
    pub login: String,
    /// The name of the provider that authenticated the user.
    pub provider: String,
    pub dialect: Dialect,
    /// The SHA-256 of the login token that is good now.
    pub token_hash: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rotation: Option<Rotation>,
    /// A fingerprint of the password that opened the session, if the provider can tell when that changes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub password_stamp: Option<String>,
    /// An OpenID provider's id for its own session, which its back-channel logout names.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub provider_sid: Option<String>,
    /// The ID token of the sign-in, kept only if signing out at the provider will need it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id_token: Option<String>,
    /// The login as the user typed it, kept because an external provider may not accept `login` in its place.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub typed_login: Option<String>,
    /// How the user signed in, for the claim of that name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub amr: Vec<String>,
    /// The user as they signed in, where the provider cannot be asked again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub user: Option<Value>,
    pub device: Device,
    pub created_at: u64,
    pub last_used_at: u64,
    /// The microseconds past `last_used_at`, which order the uses within one second.
    #[serde(default)]
    pub last_used_micros: u32,
    /// When the user last proved who they are, where that was not at `created_at`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub auth_time: Option<u64>,
    /// When the session expires unless it is renewed.
    pub expires_at: u64,
    /// The time past which no renewal can extend the session.
    pub ends_by: Option<u64>,
    /// The revocation counter from before the user's password was checked.
    pub opened: u64,
    /// Rises with each write, so that one of two racing writers loses.
    #[serde(skip)]
    pub version: u64,
}

impl Session {
    pub(crate) fn uid(&self) -> Uid {
        Uid::new(&*self.uid)
    }

    /// Its last use, in microseconds since 1970.
    pub fn recency(&self) -> u64 {
        self.last_used_at.saturating_mul(1_000_000).saturating_add(self.last_used_micros.into())
    }
}

/// Where a session was opened, which is the only place where it renews.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "camelCase")]
pub enum Dialect {
    Token,
    Auth,
    Feathers,
    /// The sign-in page. Its tokens live in cookies.
    Page,
    /// A sign-in at an OpenID provider, until a client trades it for a session of its own dialect.
    Handoff,
    /// By Node doorkeeper. The session is recorded when its login token first comes to `/token/session`.
    Node,
}

/// The state for rotating a login token and recognising earlier ones. It holds no token itself.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Rotation {
    /// The key of the MAC that shows each of the session's tokens to be one that we issued.
    pub mark_key: String,
    /// The rotations within the grace period, oldest first.
    pub recent: Vec<Step>,
    /// The rotations in the current minute.
    pub tally: WindowCount,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Step {
    /// The SHA-256 of the token that was used up.
    pub token_hash: String,
    /// The successor is derived from the used token and this salt.
    pub salt: String,
    pub at_millis: u64,
    /// The gateway has not yet heard that this step was written, so the client may have got 503 in place of a token.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_unconfirmed: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct Device {
    /// What the client calls itself. A user has one session for each.
    pub device_id: Option<String>,
    pub location: Option<Value>,
    pub address: String,
    pub user_agent: Option<String>,
    pub device_type: Option<String>,
    pub device_name: Option<String>,
    pub browser: Option<String>,
    pub system: Option<String>,
    pub system_version: Option<String>,
}

#[derive(Debug, PartialEq)]
pub enum Opening {
    /// The session was stored. These revoke the session that it replaced, and those that made room for it.
    Opened(Vec<Revocation>),
    /// The user was revoked since `Session::opened`, so what was checked of them may no longer hold.
    Overtaken,
}

/// A user who is kept in the store.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Account {
    pub uid: String,
    /// The login as it was typed. Usually an email address.
    pub login: String,
    /// The login as it is compared. No two accounts share one.
    pub key: String,
    /// Set only where the operator gave it.
    pub email: Option<String>,
    pub display_name: Option<String>,
    /// Empty for an account that has only passkeys.
    pub password_hash: String,
    pub active: bool,
    pub roles: Vec<String>,
    pub fields: Map<String, Value>,
    pub created_at: u64,
    pub updated_at: u64,
    #[serde(skip)]
    pub version: u64,
}

impl Account {
    pub fn has_password(&self) -> bool {
        !self.password_hash.is_empty()
    }

    pub(crate) fn uid(&self) -> Uid {
        Uid::new(&*self.uid)
    }
}

impl std::fmt::Debug for Account {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Account").field("uid", &self.uid).field("login", &self.login).finish_non_exhaustive()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct WindowCount {
    pub count: u64,
    pub ends_at: u64,
}

/// The released name of [`WindowCount`].
pub use WindowCount as Tally;

/// A count that may rise up to a limit.
#[derive(Debug, Clone, Copy)]
pub struct Quota<'a> {
    pub name: &'a str,
    /// 0 is no limit.
    pub limit: u64,
    /// The seconds of the window that its first count starts.
    pub window: u64,
}

/// Which page of a list is wanted.
#[derive(Debug, Clone, Copy)]
pub struct Cursor<'a> {
    /// The `next` of the page before, or empty for the first.
    pub after: &'a str,
    pub limit: usize,
}

#[derive(Debug, PartialEq, Serialize)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// Absent on the last page.
    pub next: Option<String>,
}

impl<T> Page<T> {
    /// Makes a page of rows with their cursors. A row beyond `limit` shows that another page follows.
    pub fn of(mut rows: Vec<(String, T)>, limit: usize) -> Self {
        let is_last = rows.len() <= limit;
        rows.truncate(limit);
        let next = rows.last().filter(|_| !is_last).map(|(cursor, _)| cursor.clone());
        Self { items: rows.into_iter().map(|(_, item)| item).collect(), next }
    }

    pub fn map<U>(self, change: impl FnMut(T) -> U) -> Page<U> {
        Page { items: self.items.into_iter().map(change).collect(), next: self.next }
    }
}
