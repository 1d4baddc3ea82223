//! Creates and revokes API keys. It needs no signing keys, so the commands use it too.

use std::sync::Arc;

use super::{CreatedApiKey, text::KeyText};
use crate::{
    auth::{AuthError, AuthResult, MacKey, checked_roles, digests::token_hash},
    config::{Settings, Span},
    revocation::{
        Revocations,
        api_keys::{self, MAX_KEYS},
    },
    session::Callers,
    store::{ApiKey, LastSignIn, Store},
    telemetry::{audit::AuditEvent, clock},
    token::{Claims, SessionId},
    uid::Uid,
    users::{Provider, User},
};

const MAX_NAME_CHARS: usize = 100;

#[derive(Debug)]
pub struct NewApiKey {
    pub name: String,
    pub roles: Vec<String>,
    pub lifetime: Option<Span>,
}

/// In each method, `by` names who asked, for the audit log.
pub struct ApiKeyIssuer {
    /// The store of accounts.
    pub(super) store: Arc<dyn Store>,
    pub(super) revocations: Arc<Revocations>,
    pub(super) mac_key: Arc<MacKey>,
    max_lifetime: Span,
}

impl NewApiKey {
    /// The lifetime of a key that names none, if `auth.apiKeyMaxTtl` allows as much.
    pub const DEFAULT_LIFETIME: Span = Span::from_secs(90 * 86_400);
}

impl ApiKeyIssuer {
    pub fn new(settings: &Settings, store: Arc<dyn Store>, revocations: Arc<Revocations>) -> Self {
        let mac_key = MacKey::new(store.clone(), "api-key-marks");
        Self { store, revocations, mac_key, max_lifetime: settings.auth.api_key_max_ttl }
    }

    pub async fn issue(
        &self,
        provider: &dyn Provider,
        uid: &Uid,
        new: NewApiKey,
        by: &str,
    ) -> AuthResult<CreatedApiKey> {
        let owner = provider.find(uid).await?.ok_or_else(AuthError::no_user)?;
        let (key, text) = self.store_key(owner, None, new).await?;
        // Whoever disabled the owner meanwhile has not seen this key, and so has not revoked it.
        if provider.find(uid).await?.is_none() {
            self.store.remove_api_key(&key).await?;
            return Err(AuthError::no_user());
        }
        Ok(announce(key, &text, by))
    }

    /// Like [`Self::issue`], for an owner who is known only from their sign-in at the time `at`.
    pub async fn issue_after(&self, owner: &User, at: u64, new: NewApiKey, by: &str) -> AuthResult<CreatedApiKey> {
        let sign_in = LastSignIn { at, user: serde_json::json!(owner) };
        let (key, text) = self.store_key(owner.clone(), Some(sign_in), new).await?;
        Ok(announce(key, &text, by))
    }

    /// Revokes a new key if the session that made it has ended meanwhile. Whoever ended it, for instance by resetting
    /// the password, has not seen this key.
    pub async fn keep_if_signed_in(
        &self,
        created: CreatedApiKey,
        maker: &Claims,
        callers: &Callers,
    ) -> AuthResult<CreatedApiKey> {
        let Err(error) = callers.require_signed_in(maker).await else { return Ok(created) };
        self.revoke(&created.record.id, None, "the end of the session that made it").await?;
        Err(error)
    }

    /// If `owner` is given, another user's key counts as not found.
    pub async fn revoke(&self, id: &str, owner: Option<&Uid>, by: &str) -> AuthResult<()> {
        const NOT_FOUND: AuthError = AuthError::NotFound("API key");
        let id = id.parse::<SessionId>().map_err(|_| NOT_FOUND)?;
        let key = self.store.api_key(&id.to_string(), clock::now()).await?;
        let key = key.filter(|key| owner.is_none_or(|owner| *owner == key.uid())).ok_or(NOT_FOUND)?;
        Ok(api_keys::revoke(&key, &*self.store, &self.revocations, by).await?)
    }

    async fn store_key(
        &self,
        owner: User,
        last_sign_in: Option<LastSignIn>,
        new: NewApiKey,
    ) -> AuthResult<(ApiKey, KeyText)> {
        let now = clock::now();
        let name = checked_name(&new.name)?;
        let roles = checked_roles(new.roles)?;
        let expires_at = now + self.checked_lifetime(new.lifetime)?;
        if let Some(role) = roles.iter().find(|role| !owner.roles.contains(role)) {
            return Err(AuthError::invalid("roles", format!("must be roles of the owner, who lacks {role:?}")));
        }
        if api_keys::all_of(&owner.uid(), &*self.store, now).await?.len() >= MAX_KEYS {
            return Err(AuthError::Conflict("a user may have 100 API keys. Revoke one first"));
        }
        let text = KeyText::new(&self.mac_key.read().await?);
        let (id, hash) = (text.id.to_string(), token_hash(&text.expose()));
        let User { uid, login, .. } = owner;
        let key = ApiKey { id, uid, login, name, hash, roles, created_at: now, expires_at, last_sign_in };
        self.store.add_api_key(&key).await?;
        Ok((key, text))
    }

    fn checked_lifetime(&self, wanted: Option<Span>) -> AuthResult<u64> {
        let longest = self.max_lifetime.secs();
        match wanted.map_or(NewApiKey::DEFAULT_LIFETIME.secs().min(longest), Span::secs) {
            0 => Err(AuthError::invalid("expiresIn", "must be a second or more")),
            life if life > longest => {
                Err(AuthError::invalid("expiresIn", format!("must be {} or less", Span::from_secs(longest))))
            }
            life => Ok(life),
        }
    }
}

fn announce(key: ApiKey, text: &KeyText, by: &str) -> CreatedApiKey {
    AuditEvent::ApiKeyCreated { uid: &key.uid(), id: &key.id, name: &key.name, roles: &key.roles, by }.record();
    CreatedApiKey { key: text.expose(), record: key.into() }
}

fn checked_name(name: &str) -> AuthResult<String> {
    let name = name.trim();
    if name.is_empty() || name.chars().count() > MAX_NAME_CHARS || name.contains(char::is_control) {
        return Err(AuthError::invalid("name", "must be 1 to 100 characters, with no control character"));
    }
    Ok(name.into())
}
