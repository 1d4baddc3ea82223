//! Renews a browser's session once, although many of its requests find the session token expired at the same moment.

use std::{
    convert::Infallible,
    net::IpAddr,
    sync::{Arc, OnceLock},
};

use http::HeaderMap;
use quick_cache::sync::Cache;

use super::{renewal::Renewals, sessions::not_ours};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo, ControlRuntime, TRIES, digests::sha256},
    revocation::RevocationError,
    store::Dialect,
    telemetry::clock,
    token::{Claims, Keys},
};

const CAPACITY: usize = 10_000;

/// A new session token for a browser, and its claims.
pub struct Renewal {
    pub token: String,
    pub claims: Claims,
    signed_with: Arc<Keys>,
}

pub struct BrowserRenewals {
    renewals: Arc<Renewals>,
    control: ControlRuntime,
    /// The latest renewal for each login token, by its hash. It also serves a browser that never receives the new
    /// cookie, as happens behind a proxy that drops it.
    latest: OnceLock<Cache<[u8; 32], AuthResult<Arc<Renewal>>>>,
}

impl BrowserRenewals {
    pub(super) fn new(renewals: Arc<Renewals>, control: ControlRuntime) -> Self {
        Self { renewals, control, latest: OnceLock::new() }
    }

    /// A valid session token for the login token in a browser's cookie. It can be awaited from any runtime.
    pub async fn renew(&self, login_token: &[u8], address: IpAddr, headers: &HeaderMap) -> AuthResult<Arc<Renewal>> {
        let token = str::from_utf8(login_token).map_err(|_| not_ours())?;
        // A revocation may arrive during the renewal. The next try finds out what became of the session.
        for _ in 0..TRIES {
            let renewal = self.shared_renewal(token, address, headers).await?;
            match self.renewals.sessions.revocations.check(&renewal.claims, clock::now()) {
                Err(RevocationError::Revoked) => {}
                checked => return Ok(checked.map(|()| renewal)?),
            }
        }
        Err(AuthError::contended())
    }

    async fn shared_renewal(&self, token: &str, address: IpAddr, headers: &HeaderMap) -> AuthResult<Arc<Renewal>> {
        let cache = self.latest.get_or_init(|| Cache::new(CAPACITY));
        let key = sha256(token);
        cache.remove_if(&key, |known| !known.as_ref().is_ok_and(|renewal| self.is_still_valid(renewal)));
        // Requests that wait together share a failure too. Otherwise each would wait out the store's timeout in turn.
        let renew = async {
            let (renewals, token, headers) = (self.renewals.clone(), token.to_owned(), headers.clone());
            let renewal = self.control.run(async move {
                renew_in_store(&renewals, &token, &ClientInfo::new(address, &headers)).await.map(Arc::new)
            });
            Ok::<_, Infallible>(renewal.await)
        };
        let Ok(outcome) = cache.get_or_insert_async(&key, renew).await;
        if outcome.is_err() {
            cache.remove_if(&key, Result::is_err);
        }
        outcome
    }

    fn is_still_valid(&self, renewal: &Renewal) -> bool {
        let now = clock::now();
        now < renewal.claims.exp
            && self.renewals.sessions.revocations.check(&renewal.claims, now).is_ok()
            && Arc::ptr_eq(&renewal.signed_with, &self.renewals.signer.keys.get())
    }
}

async fn renew_in_store(renewals: &Renewals, token: &str, client: &ClientInfo<'_>) -> AuthResult<Renewal> {
    let Renewals { sessions, signer, .. } = renewals;
    let now = clock::now();
    let (mut session, counter) = sessions.by_opaque_token(Dialect::Page, token, now).await?;
    let user = sessions.user_of(&session).await?;
    renewals.record_use(&mut session, client, now).await?;
    let keys = signer.keys.get();
    let claims = signer.session_claims(&session, &user, counter, now);
    Ok(Renewal { token: keys.sign(&claims).await?, claims, signed_with: keys })
}
