//! Lets someone who is signed in prove again who they are.
//!
//! A sensitive change asks only for the password. A step-up asks for the second factor too, and gives a new
//! `auth_time`. That time goes to no token that existed before: a client gets it in one session token while its session
//! stays as it was, and a browser's session keeps it under a new login token.

use std::sync::Arc;

use super::{
    SignInMethod,
    attempts::{record_failure, throttled},
    methods::{oidc::ProviderSignIn, passkey::PasskeySignIn},
    totp::Totp,
};
use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    config::Span,
    directory::UserDirectory,
    session::{LoginCookie, SessionIssuer, Sessions},
    telemetry::{audit::AuditEvent, clock, sign_ins::Cause},
    throttle::Throttler,
    token::{Claims, amr},
    users::{LoginFailure, User, confirm_password, password::Hash},
};

pub struct Reauthenticator {
    issuer: Arc<SessionIssuer>,
    sessions: Arc<Sessions>,
    directory: Arc<UserDirectory>,
    throttle: Arc<Throttler>,
    totp: Arc<Totp>,
}

/// The proof that a caller has shown all their credentials again.
pub struct Reauthenticated {
    time: u64,
    amr: Vec<String>,
}

/// Decides whether a re-authentication is due. A token without an `auth_time` is always too old.
pub fn require_recent(caller: &Claims, max_age: Option<Span>, now: u64) -> AuthResult<()> {
    match max_age.map(Span::secs) {
        Some(max_age) if caller.auth_time == 0 || now.saturating_sub(caller.auth_time) > max_age => {
            Err(AuthError::ReauthenticationRequired { max_age })
        }
        _ => Ok(()),
    }
}

impl Reauthenticator {
    pub(super) fn new(
        issuer: Arc<SessionIssuer>,
        sessions: Arc<Sessions>,
        directory: Arc<UserDirectory>,
        throttle: Arc<Throttler>,
        totp: Arc<Totp>,
    ) -> Self {
        Self { issuer, sessions, directory, throttle, totp }
    }

    /// Checks the caller's password. Only their own provider is asked, so that the password of a user with the same
    /// login elsewhere does not count.
    pub async fn reauthenticate(&self, caller: &Claims, password: &str, client: &ClientInfo<'_>) -> AuthResult<()> {
        self.user_by_password(caller, password, client).await.map(drop)
    }

    /// Like [`Self::reauthenticate`], and gives the user as their provider has just described them.
    pub async fn user_by_password(&self, caller: &Claims, password: &str, client: &ClientInfo<'_>) -> AuthResult<User> {
        self.directory.refresh().await?;
        let uid = &caller.uid();
        let provider = self.directory.password_provider_of(uid)?;
        let login = match caller.sid.filter(|_| provider.is_outside()) {
            Some(sid) => self.sessions.by_id(sid, clock::now()).await?.0.typed_login,
            None => provider.find(uid).await?.map(|user| user.login),
        };
        let login = login.ok_or_else(AuthError::no_user)?;
        throttled(&self.throttle, &login, client, caller.sid, confirm_password(provider, uid, &login, password)).await
    }

    /// Checks the caller's password against a given `hash`, for a change that must replace exactly that hash.
    pub async fn reauthenticate_against(
        &self,
        caller: &Claims,
        login: &str,
        password: &str,
        hash: &Hash,
        client: &ClientInfo<'_>,
    ) -> AuthResult<()> {
        let check = async {
            match self.directory.passwords.verify(password, hash).await {
                Ok(true) => Ok(()),
                Ok(false) => Err(LoginFailure::WrongPassword),
                Err(busy) => Err(LoginFailure::Unavailable(busy.into())),
            }
        };
        throttled(&self.throttle, login, client, caller.sid, check).await
    }

    /// Checks the password, and for a user with a second factor also its code in `otp`.
    pub async fn step_up(
        &self,
        caller: &Claims,
        password: &str,
        otp: Option<&str>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<Reauthenticated> {
        self.reauthenticate(caller, password, client).await?;
        let mut methods = vec![amr::PASSWORD.into()];
        if self.totp.require_code(&caller.uid(), &caller.sub, otp, client.address).await? {
            methods.push(amr::CODE.into());
        }
        Ok(Reauthenticated::audited(caller, clock::now(), methods, client))
    }

    /// A step-up with one of the caller's own passkeys.
    pub async fn step_up_by_passkey(
        &self,
        caller: &Claims,
        method: &PasskeySignIn<'_>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<Reauthenticated> {
        let check = method.verify(&self.directory, self.directory.counter().await?);
        let proof = throttled(&self.throttle, method.login(), client, caller.sid, check).await?;
        if proof.user.uid() != caller.uid() {
            let error = AuthError::refused("the passkey is that of another user than the session's");
            record_failure(Cause::BadCredentials, None, Some(&caller.uid()), client.address, &error);
            return Err(error);
        }
        Ok(Reauthenticated::audited(caller, clock::now(), proof.amr, client))
    }

    /// A step-up for a browser that is back from its OpenID provider.
    pub fn step_up_by_provider(
        &self,
        caller: &Claims,
        signed_in: &ProviderSignIn,
        client: &ClientInfo<'_>,
    ) -> AuthResult<Reauthenticated> {
        Reauthenticated::by_provider(caller, signed_in, client).inspect_err(|error| {
            record_failure(Cause::ProviderRefused, None, Some(&caller.uid()), client.address, error)
        })
    }

    /// The same for a client that holds tokens, which brings a handoff token.
    pub async fn step_up_by_handoff(
        &self,
        caller: &Claims,
        handoff: &str,
        client: &ClientInfo<'_>,
    ) -> AuthResult<Reauthenticated> {
        let (signed_in, _) = ProviderSignIn::from_handoff(&self.sessions, handoff).await?;
        Reauthenticated::by_provider(caller, &signed_in, client)
    }

    /// A session token with the new time. The session's later tokens have the time of its sign-in again.
    pub async fn token_after(&self, caller: &Claims, proof: Reauthenticated) -> AuthResult<String> {
        self.issuer.reauthenticated_token(caller, proof.time, &proof.amr).await
    }

    /// Gives a browser's session the new time, and replaces its `login` cookie.
    pub async fn apply_to_browser(&self, login: &mut LoginCookie, proof: Reauthenticated) -> AuthResult<()> {
        self.issuer.reauthenticate_browser(login, proof.time, &proof.amr).await
    }
}

impl Reauthenticated {
    fn by_provider(caller: &Claims, signed_in: &ProviderSignIn, client: &ClientInfo) -> AuthResult<Self> {
        if signed_in.uid() != caller.uid() {
            return Err(AuthError::refused("the provider signed in another user than the session's"));
        }
        Ok(Self::audited(caller, signed_in.auth_time().unwrap_or_else(clock::now), signed_in.amr(), client))
    }

    fn audited(caller: &Claims, time: u64, amr: Vec<String>, client: &ClientInfo) -> Self {
        let sid = caller.sid.map(|sid| sid.to_string());
        AuditEvent::Reauthenticated { uid: &caller.uid(), sid: sid.as_deref(), amr: &amr, address: client.address }
            .record();
        Self { time, amr }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sign_in_is_recent_up_to_max_age_and_never_without_an_auth_time() {
        let is_recent = |auth_time, max_age: Option<u64>, now| {
            require_recent(&Claims { auth_time, ..Claims::default() }, max_age.map(Span::from_secs), now).is_ok()
        };
        assert!(is_recent(1000, Some(900), 1900) && !is_recent(1000, Some(900), 1901));
        assert!(!is_recent(0, Some(900), 1) && is_recent(0, None, 5000));
    }
}
