//! Signing in with a login and a password, which the providers check in order.

use crate::{
    directory::UserDirectory,
    session::Authenticated,
    sign_in::SignInMethod,
    token::amr,
    users::{FileProvider, LoginFailure},
};

pub struct PasswordSignIn<'a> {
    pub login: &'a str,
    pub password: &'a str,
}

impl SignInMethod for PasswordSignIn<'_> {
    fn login(&self) -> &str {
        self.login
    }

    async fn verify<'a>(&self, directory: &'a UserDirectory, counter: u64) -> Result<Authenticated<'a>, LoginFailure> {
        // Read first, so that the stamp is never that of a newer password than the one that was checked.
        let password_stamp = directory.file.password_stamp(self.login);
        let (provider, user) = directory.providers.authenticate(self.login, self.password).await?;
        Ok(Authenticated {
            password_stamp: password_stamp.filter(|_| provider.name() == FileProvider::NAME),
            typed_login: provider.is_outside().then(|| self.login.trim().into()),
            ..Authenticated::new(user, provider, counter, vec![amr::PASSWORD.into()])
        })
    }
}
