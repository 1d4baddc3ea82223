//! Signing in with a passkey, which names its own user.

use tokio::sync::OnceCell;

use crate::{
    auth::{AuthError, AuthResult},
    directory::UserDirectory,
    session::Authenticated,
    sign_in::{
        SignInMethod,
        passkey::{CeremonyAnswer, PasskeyVerifier},
    },
    telemetry::clock,
    uid::Uid,
    users::{FileProvider, LoginFailure, Unavailable, Verdict},
};

pub struct PasskeySignIn<'a> {
    verifier: &'a PasskeyVerifier,
    answer: CeremonyAnswer<'a>,
    id: String,
    /// Failures count against the passkey, so that wrong passwords cannot lock it out, nor it the password.
    throttled_as: String,
    /// A ceremony counts once, but a sign-in may have to start over.
    checked: OnceCell<()>,
}

impl<'a> PasskeySignIn<'a> {
    pub fn new(verifier: &'a PasskeyVerifier, answer: CeremonyAnswer<'a>) -> Self {
        let id = PasskeyVerifier::claimed_id(answer);
        Self { verifier, answer, throttled_as: format!("passkey\n{id}"), id, checked: OnceCell::new() }
    }

    async fn prove<'d>(&self, directory: &'d UserDirectory, counter: u64) -> AuthResult<Authenticated<'d>> {
        self.checked.get_or_try_init(|| self.verifier.finish_authentication(self.answer, clock::now())).await?;
        // Read after `counter`, so that a reset which removes the passkey either shows here or stops the sign-in.
        let passkey = self.verifier.stored(&self.id).await?;
        let uid = Uid::new(&*passkey.uid);
        let refused =
            |reason| AuthError::refused(format!("the passkey of {:?} is refused, since {reason}", passkey.uid));
        let password_stamp = directory.password_stamp_of(&uid);
        let provider = directory.queryable_provider_of(&uid).filter(|_| directory.honours(&passkey));
        let provider = provider.ok_or_else(|| refused("their password was reset, or their provider has changed"))?;
        let user = provider.find(&uid).await?.ok_or_else(|| refused("they were removed or disabled"))?;
        Ok(Authenticated {
            password_stamp: password_stamp.filter(|_| provider.name() == FileProvider::NAME),
            typed_login: passkey.typed_login,
            ..Authenticated::new(user, provider, counter, PasskeyVerifier::methods())
        })
    }
}

impl SignInMethod for PasskeySignIn<'_> {
    fn login(&self) -> &str {
        &self.throttled_as
    }

    async fn verify<'a>(&self, directory: &'a UserDirectory, counter: u64) -> Result<Authenticated<'a>, LoginFailure> {
        self.prove(directory, counter).await.map_err(|error| match error {
            AuthError::Unavailable(reason) => LoginFailure::Unavailable(Unavailable::new("the passkey's user", reason)),
            refusal => LoginFailure::Explained { verdict: Verdict::UnknownLogin.into(), cause: refusal.to_string() },
        })
    }
}
