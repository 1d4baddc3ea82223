//! The one-time links that users are given.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct OneTimeLink {
    /// The SHA-256 of the link's token.
    pub hash: String,
    pub purpose: LinkPurpose,
    pub created_at: u64,
    pub expires_at: u64,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum LinkPurpose {
    Invitation(Invitation),
    Reset(PasswordReset),
    Verification(PendingRegistration),
    /// It makes the first user, as an admin.
    FirstAdmin,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Invitation {
    pub email: String,
    pub display_name: Option<String>,
    pub roles: Vec<String>,
    /// The uid of the admin who made it. A command leaves none.
    pub maker: Option<String>,
    /// Its maker, as the audit log names them.
    pub by: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PasswordReset {
    pub uid: String,
    /// A fingerprint of the user's password and addresses. The link ends when one of them changes.
    pub stamp: String,
    /// The admin or the command that made it, unless the user asked for it.
    pub by: Option<String>,
    /// The uid of that admin.
    pub maker: Option<String>,
}

/// A registration whose email address is not verified yet. There is no account, and no password, before it is.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PendingRegistration {
    pub email: String,
    pub fields: Map<String, Value>,
}

impl OneTimeLink {
    /// The group of all invitations.
    pub const INVITATIONS: &str = "invitations";

    /// The group of the links that make the first admin.
    pub const FIRST_ADMIN: &str = "first-admin";

    /// The group of one user's reset links.
    pub fn resets_of(uid: &str) -> String {
        format!("resets:{uid}")
    }

    /// The group by which the store lists it.
    pub fn group(&self) -> String {
        match &self.purpose {
            LinkPurpose::Invitation(_) => Self::INVITATIONS.into(),
            LinkPurpose::Reset(reset) => Self::resets_of(&reset.uid),
            LinkPurpose::Verification(_) => "verifications".into(),
            LinkPurpose::FirstAdmin => Self::FIRST_ADMIN.into(),
        }
    }
}
