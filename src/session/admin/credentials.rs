//! Resets second factors and throttling, and makes, lists and revokes API keys.

use std::collections::BTreeSet;

use super::{Admin, Source, users::checked_roles};
use crate::{
    config::Span,
    session::{
        ApiKeyRecord, CreatedApiKey, NewApiKey, SessionError, SessionResult,
        api_keys::{self, KeyText, MAX_KEYS},
        digests::token_hash,
        throttle::{note_reset, note_unlock},
    },
    store::{ApiKey, Cursor, Page, Scope, Store},
    telemetry::clock,
    token::SessionId,
    users::Provider,
};

const MAX_NAME_CHARS: usize = 100;

impl Admin {
    /// The uid that a login stands for. Anything else is taken as a uid, which may be an outside provider's.
    pub async fn holder(&self, name: &str) -> SessionResult<String> {
        match self.user(name).await {
            Err(SessionError::NotFound(_)) => Ok(name.into()),
            found => found.map(|record| record.user.uid),
        }
    }

    /// The user's sessions end, since the lost device may hold one.
    pub async fn reset_factor(&self, name: &str, by: &str) -> SessionResult<()> {
        let (store, uid) = (self.credentials()?, self.holder(name).await?);
        self.require_there(self.settings.account_store()).await?;
        if store.factor(&uid).await?.is_none() {
            return Err(SessionError::NotFound("user with a second factor"));
        }
        self.require_there(self.settings.token_store).await?;
        let logins = self.logins_of(name).await?;
        let remove = async {
            tracing::info!(target: "audit", event = "user_sessions_ended", uid, by);
            store.remove_factor(&uid).await?;
            tracing::info!(target: "audit", event = "second_factor_removed", uid, by);
            Ok(())
        };
        let ((), number) = self.revocations.around(Scope::User { uid: uid.clone(), keep: None }, remove).await?;
        self.reset_throttling(&uid, &logins, number).await
    }

    /// Starts over the user's counts of wrong passwords and codes. Those of addresses stay.
    pub async fn unlock(&self, name: &str, by: &str) -> SessionResult<()> {
        self.require_there(self.settings.token_store).await?;
        // A provider's user is not known here before they sign in.
        if self.settings.providers.iter().all(|provider| provider.oidc.is_some()) {
            self.user(name).await?;
        }
        let (uid, now) = (self.holder(name).await?, clock::now());
        for login in self.logins_of(name).await? {
            note_unlock(&*self.stores.sessions, &login, self.settings.throttle.window.secs(), now).await?;
        }
        self.throttle.forget_codes(&uid, now).await?;
        tracing::info!(target: "audit", event = "user_unlocked", user = uid, by);
        Ok(())
    }

    /// After an operator's reset, which the revocation `number` made known.
    pub(super) async fn reset_throttling(
        &self,
        uid: &str,
        logins: &BTreeSet<String>,
        number: u64,
    ) -> SessionResult<()> {
        for login in logins {
            note_reset(&*self.stores.sessions, login, number, clock::now()).await?;
        }
        self.throttle.forget_codes(uid, clock::now()).await
    }

    /// What a user types to sign in. For a provider's uid, only its sessions tell.
    async fn logins_of(&self, name: &str) -> SessionResult<BTreeSet<String>> {
        match self.user(name).await {
            Err(SessionError::NotFound(_)) => {
                let sessions = self.stores.sessions.recent_sessions(name, 100, clock::now()).await?;
                Ok(sessions.into_iter().filter_map(|session| session.typed_login).chain([name.into()]).collect())
            }
            found => Ok([found?.user.login].into()),
        }
    }

    /// For a user of the file or of the store.
    pub async fn create_api_key(&self, name: &str, new: NewApiKey, by: &str) -> SessionResult<CreatedApiKey> {
        let record = self.require_user(name).await?;
        let provider: &dyn Provider = match record.source {
            Source::File => &*self.file.provider,
            Source::Store => &*self.accounts,
        };
        self.issue_api_key(provider, &record.user.uid, new, by).await
    }

    /// Those of one login or uid, or everyone's.
    pub async fn api_keys(&self, user: Option<&str>, page: Cursor<'_>) -> SessionResult<Page<ApiKeyRecord>> {
        let store = self.credentials()?;
        let uid = match user {
            Some(name) if self.settings.owner_of_uid(name).is_some() => Some(name.into()),
            Some(name) => Some(self.require_user(name).await?.user.uid),
            None => None,
        };
        if !self.warn_unless_there(self.settings.account_store()).await {
            return Ok(Page::of(Vec::new(), 0));
        }
        Ok(store.api_keys(uid.as_deref(), page, clock::now()).await?.map(Into::into))
    }

    /// With `owner`, only if it is that user's.
    pub async fn revoke_api_key(&self, id: &str, owner: Option<&str>, by: &str) -> SessionResult<()> {
        const NONE: SessionError = SessionError::NotFound("API key");
        self.require_there(self.settings.token_store).await?;
        self.require_there(self.settings.account_store()).await?;
        let (store, id) = (self.credentials()?, id.parse::<SessionId>().map_err(|_| NONE)?);
        let key = store.api_key(&id.to_string(), clock::now()).await?;
        let key = key.filter(|key| owner.is_none_or(|uid| uid == key.uid)).ok_or(NONE)?;
        Ok(api_keys::end(&key, store, &self.revocations, by).await?)
    }

    pub(in crate::session) async fn issue_api_key(
        &self,
        provider: &dyn Provider,
        uid: &str,
        new: NewApiKey,
        by: &str,
    ) -> SessionResult<CreatedApiKey> {
        let (store, now) = (self.credentials()?, clock::now());
        let (name, roles) = (checked_name(&new.name)?, checked_roles(new.roles)?);
        let expires_at = now + self.checked_lifetime(new.lifetime)?;
        let owner = provider.find(uid).await?.ok_or_else(SessionError::no_user)?;
        if let Some(role) = roles.iter().find(|role| !owner.roles.contains(role)) {
            return Err(SessionError::invalid("roles", format!("must be roles of the owner, who lacks {role:?}")));
        }
        if store.api_keys(Some(uid), api_keys::ALL, now).await?.items.len() >= MAX_KEYS {
            return Err(SessionError::Conflict("a user may have 100 API keys. Revoke one first"));
        }
        let text = KeyText::new(&self.api_key_mac.read().await?);
        let (id, hash) = (text.id.to_string(), token_hash(&text.expose()));
        let key = ApiKey { id, uid: owner.uid, login: owner.login, name, hash, roles, created_at: now, expires_at };
        store.add_api_key(&key).await?;
        // Whoever disabled the owner meanwhile has not seen this key.
        if provider.find(uid).await?.is_none() {
            store.remove_api_key(&key).await?;
            return Err(SessionError::no_user());
        }
        let roles = key.roles.join(",");
        tracing::info!(target: "audit", event = "api_key_created", uid, id = key.id, name = key.name, roles, by);
        Ok(CreatedApiKey { key: text.expose(), record: key.into() })
    }

    fn checked_lifetime(&self, wanted: Option<Span>) -> SessionResult<u64> {
        let longest = self.settings.auth.api_key_max_ttl.secs();
        match wanted.map_or(NewApiKey::USUAL_LIFETIME.secs().min(longest), Span::secs) {
            0 => Err(SessionError::invalid("expiresIn", "must be a second or more")),
            life if life > longest => {
                Err(SessionError::invalid("expiresIn", format!("must be {} or less", Span::from_secs(longest))))
            }
            life => Ok(life),
        }
    }

    fn credentials(&self) -> SessionResult<&dyn Store> {
        self.require_shared(self.settings.account_store()).map(|()| &*self.stores.accounts)
    }
}

fn checked_name(name: &str) -> SessionResult<String> {
    let name = name.trim();
    if name.is_empty() || name.chars().count() > MAX_NAME_CHARS || name.contains(char::is_control) {
        return Err(SessionError::invalid("name", "must be 1 to 100 characters, with no control character"));
    }
    Ok(name.into())
}
