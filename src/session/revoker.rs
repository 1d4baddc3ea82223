//! Ends sessions on someone's request. It needs no keys, so the commands use it too.

use std::sync::Arc;

use crate::{
    auth::{AuthError, AuthResult},
    revocation::Revocations,
    store::{Scope, Store},
    telemetry::{audit::AuditEvent, clock},
    token::SessionId,
    uid::Uid,
};

/// In each method, `by` names who asked, for the audit log.
pub struct SessionRevoker {
    store: Arc<dyn Store>,
    revocations: Arc<Revocations>,
}

impl SessionRevoker {
    pub fn new(store: Arc<dyn Store>, revocations: Arc<Revocations>) -> Self {
        Self { store, revocations }
    }

    /// Ends one session. If `owner` is given, another user's session counts as not found.
    pub async fn end(&self, id: &str, owner: Option<&Uid>, by: &str) -> AuthResult<()> {
        let id = id.parse::<SessionId>().map_err(|_| AuthError::NotFound("session"))?.to_string();
        let (session, _) = self.store.session(&id, clock::now()).await?;
        let uid = session.map(|session| session.uid()).filter(|uid| owner.is_none_or(|owner| owner == uid));
        let uid = &uid.ok_or(AuthError::NotFound("session"))?;
        self.revocations.publish(Scope::session(&id, uid)).await?;
        AuditEvent::SessionEnded { uid, sid: &id, by }.record();
        Ok(())
    }

    /// Ends all of a user's sessions except `keep`.
    pub async fn end_all_of(&self, uid: &Uid, keep: Option<SessionId>, by: &str) -> AuthResult<()> {
        let keep = keep.map(|sid| sid.to_string());
        self.revocations.publish(Scope::user(uid, keep.clone())).await?;
        AuditEvent::UserSessionsEnded { uid, kept: keep.as_deref(), by }.record();
        Ok(())
    }

    /// Ends everyone's sessions. Without `with_tokens`, their session tokens stay valid until they expire.
    pub async fn end_everyones(&self, with_tokens: bool, by: &str) -> AuthResult<()> {
        self.revocations.publish(if with_tokens { Scope::Everyone } else { Scope::LoginTokens }).await?;
        AuditEvent::AllSessionsEnded { with_tokens: Some(with_tokens), by }.record();
        Ok(())
    }
}
