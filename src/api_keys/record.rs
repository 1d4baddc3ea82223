//! How an API key is shown.

use serde::Serialize;

use crate::{store::ApiKey, telemetry::clock::timestamp};

/// A key as its owner or an admin sees it.
#[derive(Debug, Serialize, schemars::JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct ApiKeyRecord {
    pub id: String,
    pub uid: String,
    pub login: String,
    pub name: String,
    pub roles: Vec<String>,
    pub created_at: String,
    pub expires_at: String,
}

/// A new key. This is the only time that the key itself is shown.
#[derive(Serialize, schemars::JsonSchema)]
pub struct CreatedApiKey {
    pub key: String,
    #[serde(flatten)]
    pub record: ApiKeyRecord,
}

impl From<ApiKey> for ApiKeyRecord {
    fn from(key: ApiKey) -> Self {
        let ApiKey { id, uid, login, name, roles, created_at, expires_at, .. } = key;
        Self { id, uid, login, name, roles, created_at: timestamp(created_at), expires_at: timestamp(expires_at) }
    }
}
