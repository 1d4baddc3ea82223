//! Asks the providers in order.

use std::sync::Arc;

use super::{
    Provider, Unavailable, User, Verdict, check_login,
    password::{MAX_PASSWORD_BYTES, Passwords},
};

pub struct Providers {
    providers: Vec<Arc<dyn Provider>>,
    passwords: Arc<Passwords>,
}

/// Why a login failed. The client must not learn which of the first four reasons it was.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum LoginFailure {
    #[error("no provider knows the login")]
    UnknownLogin,
    #[error("the password is wrong")]
    WrongPassword,
    #[error("the user is disabled")]
    Disabled,
    /// One of the three above, from a provider that gave the cause.
    #[error("{cause}")]
    Explained { verdict: Box<Verdict>, cause: String },
    /// No password was checked.
    #[error(transparent)]
    Unavailable(Unavailable),
    /// An unreachable provider might have accepted what the others did not. The answer is 503, but it counts as a
    /// failed login: otherwise passwords could be guessed without limit during an outage.
    #[error(transparent)]
    Undecided(Unavailable),
}

impl LoginFailure {
    fn of(provider: &dyn Provider, verdict: Verdict, cause: Option<String>) -> Self {
        match (verdict, cause) {
            (verdict, Some(cause)) => {
                Self::Explained { verdict: verdict.into(), cause: format!("{}: {cause}", provider.name()) }
            }
            (Verdict::UnknownLogin, None) => Self::UnknownLogin,
            (Verdict::Disabled, None) => Self::Disabled,
            (_, None) => Self::WrongPassword,
        }
    }
}

impl Providers {
    pub fn new(providers: Vec<Arc<dyn Provider>>, passwords: Arc<Passwords>) -> Self {
        Self { providers, passwords }
    }

    pub fn named(&self, name: &str) -> Option<&Arc<dyn Provider>> {
        self.providers.iter().find(|provider| provider.name() == name)
    }

    /// The first provider that knows the login decides. An unreachable external provider is skipped.
    pub async fn authenticate(&self, login: &str, password: &str) -> Result<(&dyn Provider, User), LoginFailure> {
        if check_login(login).is_err() {
            return Err(LoginFailure::UnknownLogin);
        }
        check_length(password)?;
        let mut unreachable: Option<Unavailable> = None;
        let mut refusal = LoginFailure::UnknownLogin;
        let mut was_checked = false;
        let mut has_hashed = false;
        for provider in &self.providers {
            match provider.authenticate_with_cause(login.trim(), password).await {
                Ok((Verdict::Accepted(user), _)) => return Ok((&**provider, user)),
                // The password may be that of a user of our own, and then it must not go to an external service.
                Err(unavailable) if !provider.is_outside() => return Err(LoginFailure::Unavailable(unavailable)),
                Err(unavailable) => drop(unreachable.get_or_insert(unavailable)),
                // A hook may not tell an unknown login from a wrong password, so this can be a failed guess too.
                Ok((Verdict::UnknownLogin, cause)) => {
                    was_checked |= provider.is_outside();
                    if let Some(cause) = cause {
                        let cause = format!("{refusal}; {}: {cause}", provider.name());
                        refusal = LoginFailure::Explained { verdict: Verdict::UnknownLogin.into(), cause };
                    }
                }
                Ok((verdict, cause)) => {
                    refusal = LoginFailure::of(&**provider, verdict, cause);
                    (was_checked, has_hashed) = (true, !provider.is_outside());
                    break;
                }
            }
        }
        match unreachable {
            Some(unreachable) if was_checked => Err(LoginFailure::Undecided(unreachable)),
            Some(unreachable) => Err(LoginFailure::Unavailable(unreachable)),
            None if has_hashed => Err(refusal),
            None => match self.passwords.decoy(password).await {
                Ok(()) => Err(refusal),
                Err(busy) if was_checked => Err(LoginFailure::Undecided(busy.into())),
                Err(busy) => Err(LoginFailure::Unavailable(busy.into())),
            },
        }
    }

    /// Whether any provider has the login.
    pub async fn has_login(&self, login: &str) -> Result<bool, Unavailable> {
        for provider in &self.providers {
            if provider.has_login(login.trim()).await? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The user `uid` as of now, if `password` is theirs. They sign in at `provider` as `login`.
pub async fn confirm_password(
    provider: &dyn Provider,
    uid: &str,
    login: &str,
    password: &str,
) -> Result<User, LoginFailure> {
    check_length(password)?;
    match provider.authenticate_with_cause(login, password).await.map_err(LoginFailure::Unavailable)? {
        (Verdict::Accepted(user), _) if user.uid == uid => Ok(user),
        (Verdict::Disabled, cause) => Err(LoginFailure::of(provider, Verdict::Disabled, cause)),
        (_, cause) => Err(LoginFailure::of(provider, Verdict::WrongPassword, cause)),
    }
}

fn check_length(password: &str) -> Result<(), LoginFailure> {
    if (1..=MAX_PASSWORD_BYTES).contains(&password.len()) { Ok(()) } else { Err(LoginFailure::WrongPassword) }
}

#[cfg(test)]
mod tests {
    use async_trait::async_trait;

    use super::*;
    use crate::config::Settings;

    struct Fixed(&'static str, Option<Verdict>);

    #[async_trait]
    impl Provider for Fixed {
        fn name(&self) -> &str {
            self.0
        }

        fn is_outside(&self) -> bool {
            self.0 != "file"
        }

        async fn authenticate(&self, _: &str, _: &str) -> Result<Verdict, Unavailable> {
            self.1.clone().ok_or_else(|| down(self.0))
        }

        async fn find(&self, _: &str) -> Result<Option<User>, Unavailable> {
            Ok(None)
        }

        async fn has_login(&self, _: &str) -> Result<bool, Unavailable> {
            Ok(false)
        }
    }

    fn down(name: &str) -> Unavailable {
        Unavailable::new(name, "down")
    }

    async fn ask(answers: [Option<Verdict>; 3], password: &str) -> Result<String, LoginFailure> {
        let providers = ["file", "a", "b"].into_iter().zip(answers);
        let providers = providers.map(|(name, answer)| Arc::new(Fixed(name, answer)) as _).collect();
        let chain = Providers::new(providers, Passwords::new(&Settings::default()).into());
        chain.authenticate("ann", password).await.map(|(provider, _)| provider.name().to_owned())
    }

    #[tokio::test]
    async fn the_first_provider_that_knows_the_login_decides_and_an_outage_is_never_a_wrong_password() {
        let yes = || Some(Verdict::Accepted(User::default()));
        let (wrong, unknown) = (|| Some(Verdict::WrongPassword), || Some(Verdict::UnknownLogin));
        for (answers, outcome) in [
            ([unknown(), yes(), yes()], Ok("a".into())),
            ([wrong(), yes(), None], Err(LoginFailure::WrongPassword)),
            ([unknown(), unknown(), unknown()], Err(LoginFailure::UnknownLogin)),
            ([unknown(), None, yes()], Ok("b".into())),
            ([unknown(), None, wrong()], Err(LoginFailure::Undecided(down("a")))),
            ([unknown(), None, None], Err(LoginFailure::Unavailable(down("a")))),
            ([None, yes(), yes()], Err(LoginFailure::Unavailable(down("file")))),
        ] {
            assert_eq!(ask(answers, "password").await, outcome);
        }
        for password in ["", &"x".repeat(MAX_PASSWORD_BYTES + 1)] {
            assert_eq!(ask([yes(), yes(), yes()], password).await, Err(LoginFailure::WrongPassword));
        }
    }
}
