//! What a way to sign in has to provide.

use crate::{directory::UserDirectory, session::Authenticated, users::LoginFailure};

/// A credential that a client has presented, and that the gateway checks.
pub trait SignInMethod: Sync {
    /// The account as the client names it. Failed attempts count against it.
    fn login(&self) -> &str;

    /// Checks the credential. `counter` is the revocation counter, which goes into the proof.
    ///
    /// It is called again if the user is changed during the sign-in.
    fn verify<'a>(
        &self,
        directory: &'a UserDirectory,
        counter: u64,
    ) -> impl Future<Output = Result<Authenticated<'a>, LoginFailure>> + Send;
}
