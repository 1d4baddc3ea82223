//! Signing in at an OpenID provider or at GitHub.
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
        Provider, User,
        external::{
            Explained, SsoPrompt, SsoProvider,
            oidc::{Attempt, Failure, SignIn},
        },
    },
};

/// The proof that a provider has signed a user in. Only this module makes one.
pub struct ProviderSignIn {
    provider: String,
    signed_in: SignIn,
}

/// Gives the provider's URL to send the browser to, and the attempt that the browser must bring back.
pub async fn begin(
    provider: &SsoProvider,
    callback: &str,
    prompt: SsoPrompt,
    address: IpAddr,
) -> Result<(Url, Attempt), Explained<Failure>> {
    let begun = provider.authorize(callback, prompt, clock::now()).await;
    begun.map_err(Explained::from).inspect_err(|failure| audit(failure, address))
}

/// Records a callback from a browser that has no such attempt.
pub fn unknown_attempt(address: IpAddr) -> Explained<Failure> {
    let causes = "it was used before, or the browser has no cookie for it. If that happens every time, check that \
                  people begin their sign-in on the host of `publicUrl`";
    let failure = Explained::new(Failure::Callback("answers no attempt of this browser"), causes);
    audit(&failure, address);
    failure
}

pub(in crate::sign_in) async fn finish(
    provider: &SsoProvider,
    attempt: &Attempt,
    query: &str,
    address: IpAddr,
) -> Result<ProviderSignIn, Explained<Failure>> {
    let signed_in =
        provider.redeem(attempt, query, clock::now()).await.inspect_err(|failure| audit(failure, address))?;
    Ok(ProviderSignIn { provider: provider.name().into(), signed_in })
}

impl ProviderSignIn {
    /// Uses up a handoff token, which stands for an earlier sign-in. The revocation counter comes with it.
    pub(in crate::sign_in) async fn from_handoff(sessions: &Sessions, token: &str) -> AuthResult<(Self, u64)> {
        let (handoff, user, counter) = sessions.take_handoff(token).await?;
        let auth_time = handoff.auth_time.or(Some(handoff.created_at));
        let signed_in = SignIn { user, sid: handoff.provider_sid, amr: handoff.amr, auth_time, id_token: None };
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
            id_token: self.signed_in.id_token.clone(),
            auth_time: self.auth_time(),
            ..Authenticated::new(self.signed_in.user.clone(), provider, counter, self.amr())
        })
    }

    pub(in crate::sign_in) fn user(&self) -> &User {
        &self.signed_in.user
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

fn audit(failure: &Explained<Failure>, address: IpAddr) {
    let (cause, uid) = match &failure.error {
        Failure::Unavailable(_) => (Cause::Unavailable, None),
        Failure::NotAllowed { uid } => (Cause::ProviderRefused, Some(Uid::new(uid))),
        _ => (Cause::ProviderRefused, None),
    };
    record_failure(cause, None, uid.as_ref(), address, failure);
}
