//! Replaces a browser's login token, so that stolen copies of its cookies stop working.

use std::sync::Arc;

use super::sessions::{Sessions, not_ours, opaque_token};
use crate::{
    auth::{AuthError, AuthResult, TRIES, digests::token_hash},
    store::{Dialect, Scope, Session},
    telemetry::clock,
    token::{Claims, random},
};

/// A browser's login token, which a change to the account may replace. The browser must then be given the new one,
/// even if the change goes on to fail.
pub struct LoginCookie {
    /// `None` if the session cookie came alone, as it could from a backend that was forwarded the session token.
    pub token: Option<String>,
    pub is_replaced: bool,
}

pub struct BrowserLogins {
    pub(super) sessions: Arc<Sessions>,
}

impl BrowserLogins {
    /// Ends every copy of a browser's cookies. If the browser showed its login token, its session continues under a new
    /// one. For a client that is not a browser, `login` is `None` and nothing happens.
    pub async fn end_copies(&self, caller: &Claims, login: Option<&mut LoginCookie>) -> AuthResult<()> {
        let Some(login) = login else { return Ok(()) };
        let end = async {
            match login.token {
                Some(_) => self.replace(login, |_| {}).await,
                None => self.discard(caller).await,
            }
        };
        self.sessions.revocations.around(Scope::user_tokens(&caller.uid()), end).await.map(drop)
    }

    /// Replaces the login token, and makes `change` in the same write so that the old token never gains from it.
    pub(super) async fn replace(&self, login: &mut LoginCookie, change: impl Fn(&mut Session)) -> AuthResult<()> {
        let old = login.token.clone().ok_or_else(|| AuthError::refused("the browser has no login cookie"))?;
        for _ in 0..TRIES {
            let now = clock::now();
            let (mut session, _) = self.sessions.by_opaque_token(Dialect::Page, &old, now).await?;
            let token = opaque_token(session.id.parse().map_err(|_| not_ours())?);
            session.token_hash = token_hash(&token);
            change(&mut session);
            let token = self.sessions.macs.append_to_successor(&token).await?;
            if self.sessions.store.update_session(&session, now).await? {
                *login = LoginCookie { token: Some(token), is_replaced: true };
                return Ok(());
            }
        }
        Err(AuthError::contended())
    }

    /// Replaces the login token with one that nobody gets.
    async fn discard(&self, caller: &Claims) -> AuthResult<()> {
        for _ in 0..TRIES {
            let session = self.sessions.named_in(caller).await?.filter(|session| session.dialect == Dialect::Page);
            let Some(mut session) = session else { return Ok(()) };
            session.token_hash = token_hash(&random::text::<32>());
            if self.sessions.store.update_session(&session, clock::now()).await? {
                return Ok(());
            }
        }
        Err(AuthError::contended())
    }
}
