//! The login tokens that Node doorkeeper issued.

use std::sync::Arc;

use super::{Authenticated, SessionIssuer, Sessions};
use crate::{
    auth::{
        AuthError, AuthResult, ClientInfo, TRIES,
        digests::{sha256, token_hash},
    },
    config::Settings,
    store::{Dialect, Session},
    telemetry::clock,
    token::{Claims, SessionId},
    users::Provider,
};

pub(super) struct NodeLogins {
    pub settings: Arc<Settings>,
    pub sessions: Arc<Sessions>,
    pub issuer: Arc<SessionIssuer>,
}

impl NodeLogins {
    /// Finds or stores a session for such a login token, so that it is listed and ended like any other.
    pub async fn session(
        &self,
        claims: &Claims,
        token: &str,
        client: &ClientInfo<'_>,
        now: u64,
    ) -> AuthResult<(Session, u64)> {
        let Sessions { store, directory, lifetimes, .. } = &*self.sessions;
        let hash = sha256(token);
        let sid = SessionId(std::array::from_fn(|index| hash[index]));
        for _ in 0..TRIES {
            let counter = self.check(claims, token, Some(lifetimes.of(Dialect::Node).unused)).await?;
            if !directory.file.is_current_at(counter).await {
                continue;
            }
            if let (Some(session), _) = store.session(&sid.to_string(), now).await? {
                return Ok((session, counter));
            }
            let provider = &*directory.file.provider;
            let user = provider.find(&claims.uid).await?.ok_or_else(AuthError::no_user)?;
            let password_stamp = directory.file.password_stamp(&user.login);
            let proof = Authenticated { password_stamp, ..Authenticated::new(user, provider, counter, Vec::new()) };
            let session = self.issuer.new_session(sid, Dialect::Node, &proof, client, now);
            let session = Session { token_hash: token_hash(token), created_at: claims.iat, ..session };
            let session = Session { expires_at: lifetimes.expiry(&session), ..session };
            if self.issuer.store(&session, now).await?.is_some() {
                return Ok((session, counter));
            }
        }
        Err(AuthError::contended())
    }

    /// Gives the revocation counter if the token is still valid. `renew_for` also extends it by that many seconds.
    pub async fn check(&self, claims: &Claims, token: &str, renew_for: Option<u64>) -> AuthResult<u64> {
        self.sessions.revocations.require_loaded()?;
        if self.settings.auth.max_session_age.is_some_and(|age| claims.iat.saturating_add(age.secs()) <= clock::now()) {
            return Err(AuthError::ended());
        }
        self.sessions.store.node_login(&token_hash(token), &claims.uid, renew_for).await?.ok_or_else(AuthError::ended)
    }
}
