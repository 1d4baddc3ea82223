//! The session service for `explain`: it makes no keys, follows no store and opens no session.

use std::sync::Arc;

use super::{Admin, SessionResult, Sessions};
use crate::{
    config::{Problem, Settings, StoreKind},
    telemetry::clock,
    token::{Claims, Keys, SessionId, TokenType, amr},
    users::User,
};

impl Sessions {
    pub fn for_rehearsal(settings: Arc<Settings>) -> Result<Arc<Self>, Problem> {
        // A request may bring a real cookie or API key. That must neither renew a session nor create a database.
        let (mut apart, accounts) = (Settings::clone(&settings), settings.account_store());
        apart.token_store = StoreKind::InMemory;
        apart.users.store = (accounts != StoreKind::Sqlite || settings.sqlite.path.exists()).then_some(accounts);
        let (admin, keys) = (Admin::for_command(apart)?, Keys::load_or_invent(&settings)?);
        admin.revocations.revoked.trust_until(u64::MAX);
        Ok(Self::assemble(admin, keys, Vec::new(), settings))
    }

    /// A session token such as `user` would get by signing in. It must not leave the process.
    pub async fn pretend(&self, user: &User, with_code: bool) -> SessionResult<String> {
        let keys = self.keys();
        let claims = keys.claims(TokenType::Session, clock::now(), self.settings.token.session.expires_in.secs());
        let amr = [amr::PASSWORD].into_iter().chain(with_code.then_some(amr::CODE)).map(Box::from).collect();
        self.pretend_entity(user);
        Ok(keys
            .sign(&Claims { sid: Some(SessionId::random()), amr, auth_time: claims.iat, ..user.claims(claims) })
            .await?)
    }
}
