//! Ends the caller's own session. That takes less than using it does, or a client could be unable to sign out.

use super::{SessionError, SessionResult, Sessions, Standing};
use crate::{
    store::{Dialect, Scope},
    telemetry::clock,
    token::Claims,
};

impl Sessions {
    /// For the claims of [`Sessions::identify`], from a token in a header.
    pub async fn log_out(&self, caller: &Claims) -> SessionResult<()> {
        let now = clock::now();
        let (is_expired, is_revoked) = (now >= caller.exp, self.check(caller, now) == Err(Standing::Revoked));
        // Such a token must not be able to add one revocation after another.
        if is_expired || is_revoked {
            match self.session_behind(caller).await?.map(|session| session.dialect) {
                None if is_expired => return Ok(()),
                None => return Err(Standing::Revoked.into()),
                // A browser signs out with its login cookie, so this is a copy, which must not sign the owner out.
                Some(Dialect::Page) if is_revoked => {
                    return Err(Standing::Revoked.into());
                }
                Some(_) => {}
            }
        }
        self.refuse_forwarded(caller).await?;
        self.end_signed_out(&caller.uid, caller.sid.map(|sid| sid.to_string())).await
    }

    /// Ends the session of a browser's login token, if it has one, whatever has become of its user or their provider.
    pub async fn sign_out_browser(&self, login_token: &str) -> SessionResult<()> {
        match self.session_of(Dialect::Page, login_token, clock::now()).await {
            Ok((session, _)) => self.end_signed_out(&session.uid, Some(session.id)).await,
            Err(SessionError::Unavailable(reason)) => Err(SessionError::Unavailable(reason)),
            Err(_) => Ok(()),
        }
    }

    async fn end_signed_out(&self, uid: &str, sid: Option<String>) -> SessionResult<()> {
        let scope = match sid.clone() {
            Some(id) => Scope::UserSession { id, uid: uid.into() },
            // A token of Node doorkeeper names no session, so it can only be ended with the user's other tokens.
            None => Scope::UserTokens { uid: uid.into() },
        };
        self.admin.revocations.publish(scope).await?;
        tracing::info!(target: "audit", event = "signed_out", uid, sid = sid.as_deref());
        Ok(())
    }
}
