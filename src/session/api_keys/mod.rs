//! API keys: what users do with their own, and how keys end.

mod ending;
mod look_up;
mod text;

pub(super) use ending::{OWNER_GONE, RevokedKeys, end, end_all_of, finish_deletions};
pub(super) use look_up::LookUps;
use serde::Serialize;
pub(super) use text::KeyText;
pub use text::is_api_key;

use super::{Client, SessionError, SessionResult, Sessions};
use crate::{
    config::Span,
    store::{ApiKey, Cursor},
    telemetry::clock::{self, timestamp},
    token::Claims,
    users::{FileProvider, accounts::AccountProvider, fold_login},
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
        let mut keys = Vec::new();
        for key in self.admin.stores.accounts.api_keys(Some(&caller.uid), ALL, clock::now()).await?.items {
            if self.is_key_of(&key, &caller.sub).await? {
                keys.push(key);
            }
        }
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
        let created = self.admin.issue_api_key(provider, &caller.uid, new, &caller.sub).await?;
        self.unless_signed_out(caller, created).await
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
        let created = self.admin.create_api_key(name, new, &admin.sub).await?;
        self.unless_signed_out(admin, created).await
    }

    /// Someone else's key is not found.
    pub async fn revoke_own_api_key(&self, caller: &Claims, id: &str) -> SessionResult<()> {
        self.admin.revoke_api_key(id, Some(&caller.uid), &caller.sub).await
    }

    /// Whoever ended the maker's sessions meanwhile, such as by resetting their password, has not seen this key.
    async fn unless_signed_out(&self, maker: &Claims, created: CreatedApiKey) -> SessionResult<CreatedApiKey> {
        let Err(error) = self.require_signed_in(maker).await else { return Ok(created) };
        self.admin.revoke_api_key(&created.record.id, None, "the end of the session that made it").await?;
        Err(error)
    }

    /// Whether the key is that of whoever has its uid now, as `login`. The users file may have given one of its users
    /// the uid of a stored account. Logins change only in the file.
    async fn is_key_of(&self, key: &ApiKey, login: &str) -> SessionResult<bool> {
        let made_for = fold_login(&key.login);
        Ok(match self.provider_of(&key.uid).map(|provider| provider.name()) {
            Some(FileProvider::NAME) => {
                self.admin.stores.accounts.account(&key.uid).await?.is_none_or(|account| account.key != made_for)
            }
            provider => made_for == fold_login(login) || provider != Some(AccountProvider::NAME),
        })
    }
}
