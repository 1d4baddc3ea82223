//! The services for `explain` and `check`. They make no keys, follow no store and open no session.

use std::sync::Arc;

use super::{Services, foundation::Foundation};
use crate::{
    admin::{Process, UserRecord},
    auth::{AuthResult, StoreKey},
    config::{Problem, Settings, StoreKind},
    telemetry::clock,
    token::{Claims, Keys, SessionId, TokenType, amr},
    users::User,
};

pub struct DryRunServices(Arc<Services>);

impl DryRunServices {
    /// Without `keys`, it reads those that the settings name.
    pub fn new(settings: Arc<Settings>, keys: Option<Arc<Keys>>) -> Result<Self, Problem> {
        // A request may bring a real cookie or API key. That must neither renew a session nor create a database.
        let accounts = settings.account_store();
        let mut isolated = Settings::clone(&settings);
        isolated.token_store = StoreKind::InMemory;
        isolated.users.store = (accounts != StoreKind::Sqlite || settings.sqlite.path.exists()).then_some(accounts);
        let foundation = Foundation::new(&isolated.into(), Process::Command, Vec::new())?;
        let keys = keys.map_or_else(|| Keys::load_or_invent(&settings).map(Arc::new), Ok)?;
        foundation.revocations.list.trust_until(u64::MAX);
        Ok(Self(Arc::new(Services::assemble(settings, foundation, keys, StoreKey::default()))))
    }

    pub fn services(&self) -> &Arc<Services> {
        &self.0
    }

    pub async fn find_user(&self, name: &str) -> AuthResult<UserRecord> {
        self.0.admin.users.find(&self.0.operator.acting_as("a dry run"), name).await
    }

    /// A session token such as `user` would get by signing in. It must not leave the process.
    pub async fn pretend(&self, user: &User, with_code: bool) -> AuthResult<String> {
        let keys = self.0.keys.get();
        let claims = keys.claims(TokenType::Session, clock::now(), self.0.settings.token.session.expires_in.secs());
        let amr = [amr::PASSWORD].into_iter().chain(with_code.then_some(amr::CODE)).map(Box::from).collect();
        let claims = Claims { sid: Some(SessionId::random()), amr, auth_time: claims.iat, ..user.claims(claims) };
        self.0.sessions.entities.pretend(user);
        Ok(keys.sign(&claims).await?)
    }
}
