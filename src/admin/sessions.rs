//! Lists and ends anyone's sessions.

use std::sync::Arc;

use super::{AdminProof, lookup::UserLookup, store_access::StoreAccess};
use crate::{
    auth::{AuthError, AuthResult},
    session::{SessionRecord, SessionRevoker},
    store::{Cursor, Page},
    telemetry::clock,
    uid::Uid,
};

pub struct SessionAdmin {
    pub(super) access: Arc<StoreAccess>,
    pub(super) lookup: Arc<UserLookup>,
    pub(super) revoker: SessionRevoker,
}

impl SessionAdmin {
    /// The uid that a login or a uid stands for. An external provider's uid is found only while it has a session.
    pub async fn uid_of(&self, admin: &AdminProof<'_>, name: &str) -> AuthResult<Uid> {
        match self.lookup.record(name).await {
            Err(error @ AuthError::NotFound(_)) => {
                let uid = Uid::new(name);
                let sessions = self.list(admin, Some(&uid), Cursor { after: "", limit: 1 }).await?;
                if sessions.items.is_empty() { Err(error) } else { Ok(uid) }
            }
            found => found.map(|record| record.user.uid()),
        }
    }

    /// One user's sessions, or everyone's.
    pub async fn list(
        &self,
        _: &AdminProof<'_>,
        uid: Option<&Uid>,
        page: Cursor<'_>,
    ) -> AuthResult<Page<SessionRecord>> {
        let kind = self.access.settings.token_store;
        if !self.access.warn_unless_exists(kind).await {
            return self.access.require_shared(kind).map(|()| Page::of(Vec::new(), 0));
        }
        Ok(self.access.stores.sessions.sessions(uid.map(Uid::as_str), page, clock::now()).await?.map(Into::into))
    }

    pub async fn end(&self, admin: &AdminProof<'_>, id: &str) -> AuthResult<()> {
        self.revoker().await?.end(id, None, admin.writer()?).await
    }

    pub async fn end_all_of(&self, admin: &AdminProof<'_>, uid: &Uid) -> AuthResult<()> {
        self.revoker().await?.end_all_of(uid, None, admin.writer()?).await
    }

    /// Without `with_tokens`, the session tokens stay valid until they expire.
    pub async fn end_everyones(&self, admin: &AdminProof<'_>, with_tokens: bool) -> AuthResult<()> {
        self.revoker().await?.end_everyones(with_tokens, admin.writer()?).await
    }

    async fn revoker(&self) -> AuthResult<&SessionRevoker> {
        self.access.require_exists(self.access.settings.token_store).await.map(|()| &self.revoker)
    }
}
