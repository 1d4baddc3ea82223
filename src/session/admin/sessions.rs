//! Lists and ends sessions.

use super::Admin;
use crate::{
    session::{SessionError, SessionRecord, SessionResult},
    store::{Cursor, Page, Scope},
    telemetry::clock,
    token::SessionId,
};

impl Admin {
    /// The uid that a login stands for. An outside provider's uid is found while it has a session.
    pub async fn uid_of(&self, name: &str) -> SessionResult<String> {
        match self.user(name).await {
            Err(SessionError::NotFound(_))
                if !self.sessions(Some(name), Cursor { after: "", limit: 1 }).await?.items.is_empty() =>
            {
                Ok(name.into())
            }
            found => found.map(|record| record.user.uid),
        }
    }

    pub async fn sessions(&self, uid: Option<&str>, page: Cursor<'_>) -> SessionResult<Page<SessionRecord>> {
        if !self.warn_unless_there(self.settings.token_store).await {
            return self.require_shared(self.settings.token_store).map(|()| Page::of(Vec::new(), 0));
        }
        Ok(self.stores.sessions.sessions(uid, page, clock::now()).await?.map(Into::into))
    }

    /// With `owner`, only if it is that user's.
    pub async fn end_session(&self, id: &str, owner: Option<&str>, by: &str) -> SessionResult<()> {
        self.require_there(self.settings.token_store).await?;
        let id = id.parse::<SessionId>().map_err(|_| SessionError::NotFound("session"))?.to_string();
        let (session, _) = self.stores.sessions.session(&id, clock::now()).await?;
        let session = session.filter(|session| owner.is_none_or(|uid| uid == session.uid));
        let uid = session.ok_or(SessionError::NotFound("session"))?.uid;
        self.revocations.publish(Scope::UserSession { id: id.clone(), uid: uid.clone() }).await?;
        tracing::info!(target: "audit", event = "session_ended", uid, sid = id, by);
        Ok(())
    }

    pub async fn end_sessions_of(&self, uid: &str, keep: Option<SessionId>, by: &str) -> SessionResult<()> {
        self.require_there(self.settings.token_store).await?;
        let keep = keep.map(|sid| sid.to_string());
        self.revocations.publish(Scope::User { uid: uid.into(), keep: keep.clone() }).await?;
        tracing::info!(target: "audit", event = "user_sessions_ended", uid, kept = keep, by);
        Ok(())
    }

    /// Without `with_tokens`, the session tokens run out by themselves.
    pub async fn end_all_sessions(&self, with_tokens: bool, by: &str) -> SessionResult<()> {
        self.require_there(self.settings.token_store).await?;
        self.revocations.publish(if with_tokens { Scope::Everyone } else { Scope::LoginTokens }).await?;
        tracing::info!(target: "audit", event = "all_sessions_ended", with_tokens, by);
        Ok(())
    }
}
