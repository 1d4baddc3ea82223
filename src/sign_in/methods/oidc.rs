//! Signing in at an OpenID provider.
//!
//! The user presents their credentials to the provider, so limiting guesses and asking for a second factor are the
//! provider's business. This is why it gives a [`ProviderSignIn`] and is no `SignInMethod`.

use std::net::IpAddr;

use url::Url;

use crate::{
    auth::{AuthError, AuthResult},
    directory::UserDirectory,
    session::{Authenticated, Sessions},
    sign_in::attempts::record_failure,
    telemetry::{clock, sign_ins::Cause},
    token::amr,
    uid::Uid,
    users::{
        Provider,
        external::oidc::{Attempt, Failure, RelyingParty, SignIn},
    },
};

/// The proof that an OpenID provider has signed a user in. Only this module makes one.
pub struct ProviderSignIn {
    provider: String,
    signed_in: SignIn,
}

/// Gives the provider's URL to send the browser to, and the attempt that the browser must bring back.
pub async fn begin(
    party: &RelyingParty,
    callback: &str,
    is_reauthentication: bool,
    address: IpAddr,
) -> Result<(Url, Attempt), Failure> {
    let begun = match is_reauthentication {
        true => party.begin_again(callback, clock::now()).await,
        false => party.begin(callback, clock::now()).await,
    };
    begun.map_err(Failure::from).inspect_err(|failure| audit(failure, address))
}

/// Verifies the provider's answer, which is the `query` of the callback.
pub async fn finish(
    party: &RelyingParty,
    attempt: &Attempt,
    query: &str,
    address: IpAddr,
) -> Result<ProviderSignIn, Failure> {
    let signed_in = party.finish(attempt, query, clock::now()).await.inspect_err(|failure| audit(failure, address))?;
    Ok(ProviderSignIn { provider: party.name().into(), signed_in })
}

/// Records a callback from a browser that has no such attempt.
pub fn unknown_attempt(address: IpAddr) -> Failure {
    let failure = Failure::Callback("answers no attempt of this browser");
    audit(&failure, address);
    failure
}

impl ProviderSignIn {
    /// Uses up a handoff token, which stands for an earlier sign-in. The revocation counter comes with it.
    pub(in crate::sign_in) async fn from_handoff(sessions: &Sessions, token: &str) -> AuthResult<(Self, u64)> {
        let (handoff, user, counter) = sessions.take_handoff(token).await?;
        let auth_time = handoff.auth_time.or(Some(handoff.created_at));
        let signed_in = SignIn { user, sid: handoff.provider_sid, amr: handoff.amr, auth_time };
        Ok((Self { provider: handoff.provider, signed_in }, counter))
    }

    pub(in crate::sign_in) fn authenticated<'a>(
        &self,
        directory: &'a UserDirectory,
        counter: u64,
    ) -> AuthResult<Authenticated<'a>> {
        let provider = directory.provider_named(&self.provider).ok_or(AuthError::NotFound("provider"))?;
        Ok(Authenticated {
            provider_sid: self.signed_in.sid.clone(),
            auth_time: self.auth_time(),
            ..Authenticated::new(self.signed_in.user.clone(), provider, counter, self.amr())
        })
    }

    pub(in crate::sign_in) fn uid(&self) -> Uid {
        self.signed_in.user.uid()
    }

    pub(in crate::sign_in) fn auth_time(&self) -> Option<u64> {
        self.signed_in.auth_time
    }

    /// Only the standard values, so that none can pass for one of our own.
    pub(in crate::sign_in) fn amr(&self) -> Vec<String> {
        self.signed_in.amr.iter().filter(|method| amr::STANDARD.contains(&method.as_str())).cloned().collect()
    }
}

fn audit(failure: &Failure, address: IpAddr) {
    let (cause, uid) = match failure {
        Failure::Unavailable(_) => (Cause::Unavailable, None),
        Failure::NotAllowed { uid } => (Cause::ProviderRefused, Some(Uid::new(uid))),
        _ => (Cause::ProviderRefused, None),
    };
    record_failure(cause, None, uid.as_ref(), address, failure);
}
