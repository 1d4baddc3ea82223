//! Turns an API key into the claims of a session token, which workers then cache and check like any other.

use std::{
    convert::Infallible,
    sync::{Arc, OnceLock},
};

use quick_cache::sync::Cache;

use super::text::KeyText;
use crate::{
    session::{SessionError, SessionResult, Sessions, Standing, TRIES, digests::token_hash},
    store::ApiKey,
    telemetry::clock,
    token::{Claims, SessionId, TokenType, amr},
    users::User,
};

const CAPACITY: usize = 10_000;
/// Seconds for which a key that we once made, and that is dead now, is refused without a look.
const REFUSED_FOR: u64 = 5;

#[derive(Default)]
pub struct LookUps {
    /// By the key's hash. Most gateways never need it, so it is made at first use.
    outcomes: OnceLock<Cache<String, Outcome>>,
}

#[derive(Clone)]
struct Outcome {
    claims: SessionResult<Arc<Claims>>,
    until: u64,
}

impl Sessions {
    /// What a key may do now. Ask again once the claims have expired or are revoked. Awaitable from any runtime.
    pub async fn api_key_claims(self: &Arc<Self>, text: &[u8]) -> SessionResult<Arc<Claims>> {
        let key = KeyText::parse(text).ok_or_else(made_up)?;
        if !self.admin.api_key_mac.accepts(&self.control, |secret| key.is_marked_by(secret)).await? {
            return Err(made_up());
        }
        let (cache, hash) = (self.look_ups.outcomes.get_or_init(|| Cache::new(CAPACITY)), token_hash(&key.expose()));
        let is_revoked = |claims: &Arc<Claims>| self.check(claims, clock::now()) == Err(Standing::Revoked);
        for _ in 0..TRIES {
            cache.remove_if(&hash, |known| known.until <= clock::now() || known.claims.as_ref().is_ok_and(is_revoked));
            // Requests that miss together share one look-up.
            let look_up = async {
                let (sessions, hash) = (self.clone(), hash.clone());
                let claims = self.on_control(async move { sessions.look_up(key.id, &hash).await }).await;
                let until = match &claims {
                    Ok(claims) => claims.exp,
                    Err(error) => clock::now() + if error.is_unavailable() { 1 } else { REFUSED_FOR },
                };
                Ok::<_, Infallible>(Outcome { claims: claims.map(Arc::new), until })
            };
            let Ok(outcome) = cache.get_or_insert_async(&hash, look_up).await;
            let claims = outcome.claims?;
            // A revocation may come during the look-up. The next one tells what became of the key.
            match self.check(&claims, clock::now()) {
                Err(Standing::Revoked) => {}
                standing => return Ok(standing.map(|()| claims)?),
            }
        }
        Err(SessionError::contended())
    }

    /// The key, and its owner as of now with just the roles that it carries.
    pub(in crate::session) async fn live_api_key(&self, id: SessionId, now: u64) -> SessionResult<(ApiKey, User)> {
        // A key is revoked before it is deleted.
        let (revocations, text) = (&self.admin.revocations, id.to_string());
        let was_revoked = revocations.revoked_keys.has(&text);
        let key = self.admin.stores.accounts.api_key(&text, now).await?;
        let key = key.filter(|key| !was_revoked && !revocations.revoked.ends(Some(id), &key.uid, u64::MAX));
        let key = key.ok_or_else(|| SessionError::refused("the API key has expired, or was revoked"))?;
        let provider = self.provider_that_finds(&key.uid).ok_or_else(SessionError::no_user)?;
        let mut user = provider.find(&key.uid).await?.ok_or_else(SessionError::no_user)?;
        if !self.is_key_of(&key, &user.login).await? {
            return Err(SessionError::refused("the API key's uid is another user's now"));
        }
        user.roles.retain(|role| key.roles.contains(role));
        Ok((key, user))
    }

    async fn look_up(&self, id: SessionId, hash: &str) -> SessionResult<Claims> {
        let (counter, now) = (self.counter().await?, clock::now());
        let (key, user) = self.live_api_key(id, now).await?;
        if key.hash != hash {
            return Err(made_up());
        }
        // No longer than a token lives, since revocations are held only that long.
        let life = self.settings.auth.access_token_ttl.secs().min(key.expires_at - now);
        let claims = user.claims(self.keys.load().claims(TokenType::Session, now, life));
        Ok(Claims { sid: Some(id), rev: counter, amr: [amr::API_KEY.into()].into(), ..claims })
    }
}

fn made_up() -> SessionError {
    SessionError::refused("the API key is not one of ours")
}
