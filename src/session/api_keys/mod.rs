//! API keys: what users do with their own, and how keys end.

mod look_up;
mod text;

pub(super) use look_up::LookUps;
use serde::Serialize;
pub use text::is_api_key;
pub(super) use text::{KeyText, mark_key};

use super::{Client, SessionError, SessionResult, Sessions, revocations::Revocations};
use crate::{
    config::Span,
    store::{ApiKey, Cursor, Scope, Store, StoreResult},
    telemetry::clock::{self, timestamp},
    token::Claims,
};

/// The most keys of one user.
pub(super) const MAX_KEYS: usize = 100;
/// Holds all of them, also if some were made at once and slipped past the limit.
pub(super) const ALL: Cursor = Cursor { after: "", limit: 10 * MAX_KEYS };

#[derive(Debug)]
pub struct NewApiKey {
    pub name: String,
    pub roles: Vec<String>,
    pub lifetime: Option<Span>,
}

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

/// The only time that the key itself is shown.
#[derive(Serialize, schemars::JsonSchema)]
pub struct CreatedApiKey {
    pub key: String,
    #[serde(flatten)]
    pub record: ApiKeyRecord,
}

impl NewApiKey {
    /// For a key that names none, if `auth.apiKeyMaxTtl` allows as much.
    pub const USUAL_LIFETIME: Span = Span::from_secs(90 * 86_400);
}

impl From<ApiKey> for ApiKeyRecord {
    fn from(key: ApiKey) -> Self {
        let ApiKey { id, uid, login, name, roles, created_at, expires_at, .. } = key;
        Self { id, uid, login, name, roles, created_at: timestamp(created_at), expires_at: timestamp(expires_at) }
    }
}

impl Sessions {
    /// A key follows its owner, who must therefore be someone whom we can look up again.
    pub fn may_have_api_keys(&self, caller: &Claims) -> bool {
        self.provider_that_finds(&caller.uid).is_some()
    }

    /// The newest first.
    pub async fn own_api_keys(&self, caller: &Claims) -> SessionResult<Vec<ApiKeyRecord>> {
        let mut keys = self.admin.stores.accounts.api_keys(Some(&caller.uid), ALL, clock::now()).await?.items;
        keys.sort_by_key(|key| std::cmp::Reverse(key.created_at));
        Ok(keys.into_iter().map(Into::into).collect())
    }

    pub async fn create_api_key(
        &self,
        caller: &Claims,
        password: &str,
        new: NewApiKey,
        client: &Client<'_>,
    ) -> SessionResult<CreatedApiKey> {
        let reason = "this account's provider cannot be asked about it later, so a key could not end with it";
        let provider = self.provider_that_finds(&caller.uid).ok_or(SessionError::Conflict(reason))?;
        self.ask_password_again(caller, password, client).await?;
        self.admin.issue_api_key(provider, &caller.uid, new, &caller.sub).await
    }

    /// An admin makes one for the user `name`, and is asked for their own password.
    pub async fn create_api_key_for(
        &self,
        name: &str,
        admin: &Claims,
        password: &str,
        new: NewApiKey,
        client: &Client<'_>,
    ) -> SessionResult<CreatedApiKey> {
        self.ask_password_again(admin, password, client).await?;
        self.admin.create_api_key(name, new, &admin.sub).await
    }

    /// Someone else's key is not found.
    pub async fn revoke_own_api_key(&self, caller: &Claims, id: &str) -> SessionResult<()> {
        self.admin.revoke_api_key(id, Some(&caller.uid), &caller.sub).await
    }
}

/// The revocation comes first: if the rest is cut short, the key is still listed, and can be ended again.
pub(super) async fn end(key: &ApiKey, store: &dyn Store, revocations: &Revocations, by: &str) -> StoreResult<()> {
    revocations.publish(Scope::Session { id: key.id.clone() }).await?;
    store.remove_api_key(key).await?;
    tracing::info!(target: "audit", event = "api_key_revoked", uid = key.uid, id = key.id, name = key.name, by);
    Ok(())
}

/// For good, so that they do not come back with a user who is enabled again, or pass to another of the same uid.
pub(super) async fn end_all_of(uid: &str, store: &dyn Store, revocations: &Revocations) -> StoreResult<()> {
    for key in store.api_keys(Some(uid), ALL, clock::now()).await?.items {
        end(&key, store, revocations, "the removal or disabling of its owner").await?;
    }
    Ok(())
}
