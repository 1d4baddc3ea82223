//! Sessions of users who signed in at an OpenID provider.

use super::{Client, Grant, SessionError, SessionResult, Sessions, TRIES, sign_in::Vouched};
use crate::{
    store::{Cursor, Dialect, Scope, Session},
    telemetry::clock,
    token::amr,
    users::external::oidc::{Logout, SignIn},
};

/// The seconds that a client has to fetch its tokens.
pub const HANDOFF_LIFETIME: u64 = 60;

pub(super) struct Handoff {
    provider: String,
    pub signed_in: SignIn,
    counter: u64,
}

impl Sessions {
    /// Opens a session for someone whom `provider` has just signed in.
    pub async fn sign_in_vouched(
        &self,
        dialect: Dialect,
        provider: &str,
        signed_in: &SignIn,
        client: &Client<'_>,
    ) -> SessionResult<Grant> {
        for _ in 0..TRIES {
            let counter = self.counter().await?;
            if let Some(grant) = self.open(dialect, self.vouched(provider, signed_in, counter)?, client).await? {
                return Ok(grant);
            }
        }
        Err(SessionError::contended())
    }

    /// Trades the login token of a [`Dialect::Handoff`] session, once, for a session in the client's own dialect.
    pub async fn redeem_handoff(&self, dialect: Dialect, token: &str, client: &Client<'_>) -> SessionResult<Grant> {
        let Handoff { provider, signed_in, counter } = self.take_handoff(token).await?;
        let grant = self.open(dialect, self.vouched(&provider, &signed_in, counter)?, client).await?;
        grant.ok_or_else(|| SessionError::refused("the user's sessions were ended meanwhile"))
    }

    /// Uses up the login token of a [`Dialect::Handoff`] session.
    pub(super) async fn take_handoff(&self, token: &str) -> SessionResult<Handoff> {
        let now = clock::now();
        let (mut handoff, counter) = self.session_of(Dialect::Handoff, token, now).await?;
        let user = self.user_of(&handoff).await?;
        handoff.token_hash.clear();
        if !self.store.update_session(&handoff, now).await? {
            return Err(SessionError::refused("the sign-in was already traded for tokens"));
        }
        let Session { id, uid, provider, provider_sid, amr, auth_time, created_at, .. } = handoff;
        self.admin.revocations.publish(Scope::UserSession { id, uid }).await?;
        let signed_in = SignIn { user, sid: provider_sid, amr, auth_time: auth_time.or(Some(created_at)) };
        Ok(Handoff { provider, signed_in, counter })
    }

    /// Ends the sessions that a back-channel logout of `provider` names.
    pub async fn end_at_providers_word(&self, provider: &str, logout: &Logout) -> SessionResult<()> {
        let is_named = |session: &&Session| {
            session.provider == provider && logout.ends(session.provider_sid.as_deref(), session.created_at)
        };
        let mut after = Some(String::new());
        while let Some(cursor) = after {
            let cursor = Cursor { after: &cursor, limit: 500 };
            let page = self.store.sessions(logout.uid.as_deref(), cursor, clock::now()).await?;
            for Session { id, uid, .. } in page.items.iter().filter(is_named) {
                self.admin.revocations.publish(Scope::UserSession { id: id.clone(), uid: uid.clone() }).await?;
                let (uid, sid, by) = (uid.as_str(), id.as_str(), "a back-channel logout");
                tracing::info!(target: "audit", event = "session_ended", uid, sid, by);
            }
            after = page.next;
        }
        Ok(())
    }

    fn vouched(&self, provider: &str, signed_in: &SignIn, counter: u64) -> SessionResult<Vouched<'_>> {
        let provider = &**self.providers.named(provider).ok_or(SessionError::NotFound("provider"))?;
        let vouched = Vouched::new(signed_in.user.clone(), provider, counter, standard_methods(signed_in));
        Ok(Vouched { provider_sid: signed_in.sid.clone(), auth_time: signed_in.auth_time, ..vouched })
    }
}

pub(super) fn standard_methods(signed_in: &SignIn) -> Vec<String> {
    signed_in.amr.iter().filter(|method| amr::STANDARD.contains(&method.as_str())).cloned().collect()
}
