//! How a session is shown.

use serde::Serialize;

use crate::{
    store::{Device, Dialect, Session},
    telemetry::clock::timestamp,
};

/// A session as its owner or an admin sees it.
#[derive(Debug, Serialize, schemars::JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct SessionRecord {
    pub id: String,
    pub uid: String,
    pub login: String,
    pub provider: String,
    pub opened_with: Dialect,
    #[serde(flatten)]
    pub device: Device,
    pub created_at: String,
    pub last_used_at: String,
    pub expires_at: String,
    /// Whether it is the caller's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub current: Option<bool>,
}

impl From<Session> for SessionRecord {
    fn from(session: Session) -> Self {
        Self {
            id: session.id,
            uid: session.uid,
            login: session.login,
            provider: session.provider,
            opened_with: session.dialect,
            device: session.device,
            created_at: timestamp(session.created_at),
            last_used_at: timestamp(session.last_used_at),
            expires_at: timestamp(session.expires_at),
            current: None,
        }
    }
}
