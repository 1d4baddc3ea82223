//! The login tokens that Node doorkeeper issued.

use super::{
    Client, SessionError, SessionResult, Sessions, TRIES,
    digests::{sha256, token_hash},
    sign_in::Vouched,
};
use crate::{
    store::{Dialect, Session},
    telemetry::clock,
    token::{Claims, SessionId},
    users::Provider,
};

impl Sessions {
    /// The session that stands for a login token of Node doorkeeper, so that it is listed and ended like any other.
    pub(super) async fn node_session(
        &self,
        claims: &Claims,
        token: &str,
        client: &Client<'_>,
        now: u64,
    ) -> SessionResult<(Session, u64)> {
        let hash = sha256(token);
        let sid = SessionId(std::array::from_fn(|index| hash[index]));
        for _ in 0..TRIES {
            let counter = self.node_login(claims, token, Some(self.lifetimes(Dialect::Node).unused)).await?;
            if !self.admin.file.is_current_at(counter).await {
                continue;
            }
            if let (Some(session), _) = self.store.session(&sid.to_string(), now).await? {
                return Ok((session, counter));
            }
            let provider = &*self.admin.file.provider;
            let user = provider.find(&claims.uid).await?.ok_or_else(SessionError::no_user)?;
            let password_stamp = self.admin.file.password_stamp(&user.login);
            let vouched = Vouched { password_stamp, ..Vouched::new(user, provider, counter, Vec::new()) };
            let session = self.new_session(sid, Dialect::Node, &vouched, client, now);
            let session = Session { token_hash: token_hash(token), created_at: claims.iat, ..session };
            let session = Session { expires_at: self.expiry(&session), ..session };
            if self.record(&session, now).await?.is_some() {
                return Ok((session, counter));
            }
        }
        Err(SessionError::contended())
    }

    pub(super) async fn node_login(&self, claims: &Claims, token: &str, renew_for: Option<u64>) -> SessionResult<u64> {
        self.require_loaded()?;
        if self.settings.auth.max_session_age.is_some_and(|age| claims.iat.saturating_add(age.secs()) <= clock::now()) {
            return Err(SessionError::ended());
        }
        self.store.node_login(&token_hash(token), &claims.uid, renew_for).await?.ok_or_else(SessionError::ended)
    }
}
