//! Creates, lists and revokes anyone's API keys.

use std::sync::Arc;

use super::{AdminProof, UserSource, lookup::UserLookup, store_access::StoreAccess};
use crate::{
    api_keys::{ApiKeyIssuer, ApiKeyRecord, CreatedApiKey, NewApiKey},
    auth::{AuthError, AuthResult, ClientInfo},
    directory::UserDirectory,
    store::{Cursor, Page},
    telemetry::clock,
    uid::Uid,
    users::Provider,
};

pub struct ApiKeyAdmin {
    pub(super) access: Arc<StoreAccess>,
    pub(super) lookup: Arc<UserLookup>,
    pub(super) directory: Arc<UserDirectory>,
    pub(super) issuer: Arc<ApiKeyIssuer>,
}

/// A signed-in admin's own password, and the client that sent it.
pub struct AdminPassword<'a> {
    pub password: &'a str,
    pub client: &'a ClientInfo<'a>,
}

impl ApiKeyAdmin {
    /// Creates a key for a user of the file or of the store. Every admin but the operator must give their `password`.
    pub async fn create(
        &self,
        admin: &AdminProof<'_>,
        name: &str,
        new: NewApiKey,
        password: Option<AdminPassword<'_>>,
    ) -> AuthResult<CreatedApiKey> {
        let by = admin.writer()?;
        let Some(user) = admin.user() else { return self.issue(name, new, by).await };
        let AdminPassword { password, client } =
            password.ok_or_else(|| AuthError::invalid("password", "is required"))?;
        user.guard.reauthenticator.reauthenticate(&user.claims, password, client).await?;
        let created = self.issue(name, new, by).await?;
        self.issuer.keep_if_signed_in(created, &user.claims, &user.guard.callers).await
    }

    /// The keys of one login or uid, or everyone's.
    pub async fn list(
        &self,
        _: &AdminProof<'_>,
        user: Option<&str>,
        page: Cursor<'_>,
    ) -> AuthResult<Page<ApiKeyRecord>> {
        let StoreAccess { settings, stores, .. } = &*self.access;
        self.access.require_shared(settings.account_store())?;
        let uid = match user {
            Some(name) if settings.owner_of_uid(name).is_some() => Some(Uid::new(name)),
            Some(name) => Some(self.lookup.require(name).await?.user.uid()),
            None => None,
        };
        if !self.access.warn_unless_exists(settings.account_store()).await {
            return Ok(Page::of(Vec::new(), 0));
        }
        Ok(stores.accounts.api_keys(uid.as_deref(), page, clock::now()).await?.map(Into::into))
    }

    pub async fn revoke(&self, admin: &AdminProof<'_>, id: &str) -> AuthResult<()> {
        let by = admin.writer()?;
        self.access.require_exists(self.access.settings.token_store).await?;
        self.access.require_exists(self.access.settings.account_store()).await?;
        self.issuer.revoke(id, None, by).await
    }

    async fn issue(&self, name: &str, new: NewApiKey, by: &str) -> AuthResult<CreatedApiKey> {
        let record = self.lookup.require(name).await?;
        let provider: &dyn Provider = match record.source {
            UserSource::File => &*self.directory.file.provider,
            UserSource::Store => &*self.directory.accounts,
        };
        self.access.require_shared(self.access.settings.account_store())?;
        self.issuer.issue(provider, &record.user.uid(), new, by).await
    }
}
