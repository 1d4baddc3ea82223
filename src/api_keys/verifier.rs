//! Turns an API key into the claims of a session token, which workers then cache and check like any other.

use std::{
    convert::Infallible,
    sync::{Arc, OnceLock},
};

use quick_cache::sync::Cache;

use super::{ApiKeyIssuer, text::KeyText};
use crate::{
    auth::{AuthError, AuthResult, ControlRuntime, CurrentKeys, TRIES, digests::token_hash},
    config::Settings,
    directory::UserDirectory,
    revocation::RevocationError,
    store::{ApiKey, Store},
    telemetry::clock,
    token::{Claims, SessionId, TokenType, amr},
    users::{FileProvider, User, accounts::AccountProvider, fold_login},
};

const CAPACITY: usize = 10_000;
/// The seconds for which a key that was found to be expired or revoked is refused without another look-up.
const REFUSED_FOR: u64 = 5;
const IDLE: &str = "the API key's owner has not signed in within the provider's `apiKeys.maxIdle`";
const SUSPENDED: &str = "the API key is suspended, since `allow` refused its owner's last sign-in";

pub struct ApiKeyVerifier {
    settings: Arc<Settings>,
    issuer: Arc<ApiKeyIssuer>,
    directory: Arc<UserDirectory>,
    keys: CurrentKeys,
    control: ControlRuntime,
    /// By the key's hash. Most gateways never need it, so it is made at first use.
    look_ups: OnceLock<Cache<String, CachedLookUp>>,
}

#[derive(Clone)]
struct CachedLookUp {
    claims: AuthResult<Arc<Claims>>,
    until: u64,
}

impl ApiKeyVerifier {
    pub fn new(
        settings: Arc<Settings>,
        issuer: Arc<ApiKeyIssuer>,
        directory: Arc<UserDirectory>,
        keys: CurrentKeys,
    ) -> Self {
        Self { settings, issuer, directory, keys, control: ControlRuntime::current(), look_ups: OnceLock::new() }
    }

    /// What a key may do now. Ask again once the claims are expired or revoked. It can be awaited from any runtime.
    pub async fn claims(self: &Arc<Self>, text: &[u8]) -> AuthResult<Arc<Claims>> {
        let key = KeyText::parse(text).ok_or_else(made_up)?;
        if !self.issuer.mac_key.accepts(&self.control, |secret| key.has_mac_of(secret)).await? {
            return Err(made_up());
        }
        let cache = self.look_ups.get_or_init(|| Cache::new(CAPACITY));
        let hash = token_hash(&key.expose());
        let check = |claims: &Claims| self.issuer.revocations.check(claims, clock::now());
        let is_revoked = |claims: &Arc<Claims>| check(claims) == Err(RevocationError::Revoked);
        for _ in 0..TRIES {
            cache.remove_if(&hash, |known| known.until <= clock::now() || known.claims.as_ref().is_ok_and(is_revoked));
            // Requests that miss together share one look-up.
            let look_up = async {
                let (verifier, hash) = (self.clone(), hash.clone());
                let claims = self.control.run(async move { verifier.look_up(key.id, &hash).await }).await;
                let until = match &claims {
                    Ok(claims) => claims.exp,
                    // Such a key works again as soon as its owner signs in.
                    Err(AuthError::Refused(reason)) if [IDLE, SUSPENDED].contains(&reason.as_str()) => 0,
                    Err(error) => clock::now() + if error.is_unavailable() { 1 } else { REFUSED_FOR },
                };
                Ok::<_, Infallible>(CachedLookUp { claims: claims.map(Arc::new), until })
            };
            let Ok(outcome) = cache.get_or_insert_async(&hash, look_up).await;
            let claims = outcome.claims?;
            // A revocation may arrive during the look-up. The next try finds out what became of the key.
            match check(&claims) {
                Err(RevocationError::Revoked) => {}
                checked => return Ok(checked.map(|()| claims)?),
            }
        }
        Err(AuthError::contended())
    }

    /// A key that is still valid, and its owner as of now with only the roles that the key carries. Its `expires_at`
    /// comes early if the owner must sign in again before that.
    pub async fn by_id(&self, id: SessionId, now: u64) -> AuthResult<(ApiKey, User)> {
        let ApiKeyIssuer { store, revocations, .. } = &*self.issuer;
        let text = id.to_string();
        // Read before the store, because a key is revoked before it is deleted.
        let was_revoked = revocations.pending_deletions.has(&text);
        let key = store.api_key(&text, now).await?;
        let key = key.filter(|key| !was_revoked && !revocations.list.ends(Some(id), &key.uid, u64::MAX));
        let mut key = key.ok_or_else(|| AuthError::refused("the API key has expired, or was revoked"))?;
        let mut user = match self.directory.queryable_provider_of(&key.uid()) {
            Some(provider) => provider.find(&key.uid).await?.ok_or_else(AuthError::no_user)?,
            None => self.owner_at_last_sign_in(&mut key, now)?,
        };
        if !is_owned_by(&key, &user.login, &self.directory, &**store).await? {
            return Err(AuthError::refused("the API key's uid is another user's now"));
        }
        user.roles.retain(|role| key.roles.contains(role));
        Ok((key, user))
    }

    fn owner_at_last_sign_in(&self, key: &mut ApiKey, now: u64) -> AuthResult<User> {
        let max_idle = self.settings.api_key_max_idle_of(&key.uid);
        let turned_off = || AuthError::refused("the provider of the API key's owner has no `apiKeys.maxIdle`");
        let max_idle = max_idle.ok_or_else(turned_off)?;
        let sign_in = key.last_sign_in.take().ok_or_else(|| AuthError::refused(SUSPENDED))?;
        key.expires_at = key.expires_at.min(sign_in.at.saturating_add(max_idle.secs()));
        if key.expires_at <= now {
            return Err(AuthError::refused(IDLE));
        }
        serde_json::from_value(sign_in.user).map_err(|_| AuthError::no_user())
    }

    async fn look_up(&self, id: SessionId, hash: &str) -> AuthResult<Claims> {
        let counter = self.directory.counter().await?;
        let now = clock::now();
        let (key, user) = self.by_id(id, now).await?;
        if key.hash != hash {
            return Err(made_up());
        }
        // The claims live no longer than a token does, since revocations are held only that long.
        let life = self.settings.auth.access_token_ttl.secs().min(key.expires_at - now);
        let claims = user.claims(self.keys.get().claims(TokenType::Session, now, life));
        Ok(Claims { sid: Some(id), rev: counter, amr: [amr::API_KEY.into()].into(), ..claims })
    }
}

/// Whether the key belongs to the user who has its uid now, and whose login is `login`.
///
/// The users file may have given one of its users the uid of a stored account. Logins change only in the file.
pub(super) async fn is_owned_by(
    key: &ApiKey,
    login: &str,
    directory: &UserDirectory,
    accounts: &dyn Store,
) -> AuthResult<bool> {
    let made_for = fold_login(&key.login);
    Ok(match directory.provider_of(&key.uid()).map(|provider| provider.name()) {
        Some(FileProvider::NAME) => accounts.account(&key.uid).await?.is_none_or(|account| account.key != made_for),
        provider => made_for == fold_login(login) || provider != Some(AccountProvider::NAME),
    })
}

fn made_up() -> AuthError {
    AuthError::refused("the API key is not one of ours")
}
