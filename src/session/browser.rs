//! Renews the sessions of browsers, whose many requests all find the session token run out at the same moment.

use std::{
    convert::Infallible,
    net::IpAddr,
    sync::{Arc, OnceLock},
};

use http::HeaderMap;
use quick_cache::sync::Cache;

use super::{
    Client, SessionError, SessionResult, Sessions, Standing, TRIES,
    digests::{sha256, token_hash},
};
use crate::{
    store::{Dialect, Scope, Session},
    telemetry::clock,
    token::{Claims, Keys, SessionId, random},
};

const CAPACITY: usize = 10_000;

/// A session token, and what it says.
pub struct Renewal {
    pub token: String,
    pub claims: Claims,
    signed_with: Arc<Keys>,
}

/// A browser's login token, which a change to the account may replace. The browser must then be given the new one,
/// even if the change goes on to fail.
pub struct LoginCookie {
    /// Absent where the session cookie came alone, as a backend that was forwarded its token could send it.
    pub token: Option<String>,
    pub is_replaced: bool,
}

/// The latest renewal for each login token, by its hash. It also serves a browser that the new cookie never reaches,
/// as behind a proxy that drops it.
#[derive(Default)]
pub struct Renewals(OnceLock<Cache<[u8; 32], SessionResult<Arc<Renewal>>>>);

impl Sessions {
    /// A live session token for the login token of the sign-in page. Awaitable from any runtime.
    pub async fn renew_for_browser(
        self: &Arc<Self>,
        login_token: &[u8],
        address: IpAddr,
        headers: &HeaderMap,
    ) -> SessionResult<Arc<Renewal>> {
        let token = str::from_utf8(login_token).map_err(|_| not_ours())?;
        // A revocation may come while the renewal is being made. The next one tells what became of the session.
        for _ in 0..TRIES {
            let renewal = self.shared_renewal(token, address, headers).await?;
            match self.check(&renewal.claims, clock::now()) {
                Err(Standing::Revoked) => {}
                standing => return Ok(standing.map(|()| renewal)?),
            }
        }
        Err(SessionError::contended())
    }

    async fn shared_renewal(
        self: &Arc<Self>,
        token: &str,
        address: IpAddr,
        headers: &HeaderMap,
    ) -> SessionResult<Arc<Renewal>> {
        let (cache, key) = (self.renewals.0.get_or_init(|| Cache::new(CAPACITY)), sha256(token));
        cache.remove_if(&key, |known| !known.as_ref().is_ok_and(|renewal| self.still_holds(renewal)));
        // Requests that wait together share the outcome, also a bad one: or each would sit out the store's timeout in turn.
        let renew = async {
            let (sessions, token, headers) = (self.clone(), token.to_owned(), headers.clone());
            let renewal = self.on_control(async move {
                let client = Client::new(address, &headers);
                sessions.renew_opaque(&token, &client).await.map(Arc::new)
            });
            Ok::<_, Infallible>(renewal.await)
        };
        let Ok(outcome) = cache.get_or_insert_async(&key, renew).await;
        if outcome.is_err() {
            cache.remove_if(&key, Result::is_err);
        }
        outcome
    }

    fn still_holds(&self, renewal: &Renewal) -> bool {
        let now = clock::now();
        now < renewal.claims.exp
            && self.check(&renewal.claims, now).is_ok()
            && Arc::ptr_eq(&renewal.signed_with, &self.keys.load())
    }

    async fn renew_opaque(&self, token: &str, client: &Client<'_>) -> SessionResult<Renewal> {
        let now = clock::now();
        let (mut session, counter) = self.session_of(Dialect::Page, token, now).await?;
        let user = self.user_of(&session).await?;
        self.record_use(&mut session, client, now).await?;
        let (keys, claims) = (self.keys(), self.session_claims(&session, &user, counter, now));
        Ok(Renewal { token: keys.sign(&claims).await?, claims, signed_with: keys })
    }

    /// The live session of an [`opaque_token`], if it was opened in `dialect`, and the revocation counter.
    pub(super) async fn session_of(&self, dialect: Dialect, token: &str, now: u64) -> SessionResult<(Session, u64)> {
        let sid = session_named_by(token.as_bytes()).ok_or_else(not_ours)?;
        let token = self.without_mac(dialect, token, now).await?;
        let (session, counter) = self.live_session(sid, now).await?;
        if session.dialect != dialect {
            return Err(not_ours());
        }
        if session.token_hash != token_hash(token) {
            return Err(SessionError::replaced_token());
        }
        Ok((session, counter))
    }

    /// Ends every copy of a browser's cookies. Its session lives on under a new login token, if it showed the old one.
    /// Without a browser, it does nothing.
    pub(super) async fn end_copies(&self, caller: &Claims, login: Option<&mut LoginCookie>) -> SessionResult<()> {
        let Some(login) = login else { return Ok(()) };
        let tokens = Scope::UserTokens { uid: caller.uid.to_string() };
        let end = async {
            match login.token {
                Some(_) => self.replace_login_token(login, |_| {}).await,
                None => self.discard_login_token(caller).await,
            }
        };
        self.admin.revocations.around(tokens, end).await.map(drop)
    }

    /// Replaces it by one that nobody gets.
    async fn discard_login_token(&self, caller: &Claims) -> SessionResult<()> {
        for _ in 0..TRIES {
            let session = self.session_behind(caller).await?.filter(|session| session.dialect == Dialect::Page);
            let Some(mut session) = session else { return Ok(()) };
            session.token_hash = token_hash(&random::text::<32>());
            if self.store.update_session(&session, clock::now()).await? {
                return Ok(());
            }
        }
        Err(SessionError::contended())
    }

    /// Makes `change` in the same write, so that the old token never gains by it.
    pub(super) async fn replace_login_token(
        &self,
        login: &mut LoginCookie,
        change: impl Fn(&mut Session),
    ) -> SessionResult<()> {
        let old = login.token.clone().ok_or_else(|| SessionError::refused("the browser has no login cookie"))?;
        for _ in 0..TRIES {
            let now = clock::now();
            let (mut session, _) = self.session_of(Dialect::Page, &old, now).await?;
            let token = opaque_token(session.id.parse().map_err(|_| not_ours())?);
            session.token_hash = token_hash(&token);
            change(&mut session);
            let token = self.with_known_mac(&token).await?;
            if self.store.update_session(&session, now).await? {
                *login = LoginCookie { token: Some(token), is_replaced: true };
                return Ok(());
            }
        }
        Err(SessionError::contended())
    }
}

/// A login token that travels with every request, and is therefore short.
pub(super) fn opaque_token(sid: SessionId) -> String {
    format!("{sid}.{}", random::text::<32>())
}

/// The session that an [`opaque_token`] claims to be of. It proves nothing.
pub fn session_named_by(token: &[u8]) -> Option<SessionId> {
    str::from_utf8(token.split(|byte| *byte == b'.').next()?).ok()?.parse().ok()
}

fn not_ours() -> SessionError {
    SessionError::refused("the cookie holds no login token of ours")
}
