//! What every source of users with passwords can do.

use std::{fmt::Display, time::Duration};

use async_trait::async_trait;

use super::User;
use crate::pool::Busy;

#[async_trait]
pub trait Provider: Send + Sync {
    /// The provider's name. Sessions record it, to come back to the same provider.
    fn name(&self) -> &str;

    /// Whether another service checks the passwords.
    fn is_outside(&self) -> bool {
        false
    }

    /// Whether the provider checks passwords. It does not if users sign in on its own pages.
    fn takes_passwords(&self) -> bool {
        true
    }

    async fn authenticate(&self, login: &str, password: &str) -> Result<Verdict, Unavailable>;

    /// Like [`Provider::authenticate`], and also gives the cause of a refusal where the provider knows more than the
    /// verdict says. The cause goes to the log, and never to the client.
    async fn authenticate_with_cause(
        &self,
        login: &str,
        password: &str,
    ) -> Result<(Verdict, Option<String>), Unavailable> {
        Ok((self.authenticate(login, password).await?, None))
    }

    /// The user as of now; `None` for one who was removed or disabled.
    async fn find(&self, uid: &str) -> Result<Option<User>, Unavailable>;

    /// Set by a provider that cannot be asked about a user again. Its sessions then skip [`Provider::find`] and
    /// end at this age.
    fn max_session_age(&self) -> Option<Duration> {
        None
    }

    /// Whether the login is taken, so that nobody may register it.
    async fn has_login(&self, login: &str) -> Result<bool, Unavailable>;
}

#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    Accepted(User),
    /// The login is this provider's, so no other is asked.
    WrongPassword,
    /// The password is right, but the user may not sign in.
    Disabled,
    /// The login is not this provider's.
    UnknownLogin,
}

/// A provider gave no answer. That says nothing about the user, and the client gets 503.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{provider} is unavailable: {reason}")]
pub struct Unavailable {
    pub provider: String,
    pub reason: String,
}

impl Unavailable {
    pub fn new(provider: impl Display, reason: impl Display) -> Self {
        Self { provider: provider.to_string(), reason: reason.to_string() }
    }
}

impl From<Busy> for Unavailable {
    fn from(busy: Busy) -> Self {
        Self::new(busy.0, busy)
    }
}
