//! Checks passwords, within the limits on guessing: at a sign-in, and again before a change that needs one.

use std::time::Duration;

use tokio::time::{Instant, sleep_until};

use super::{Client, SessionError, SessionResult, Sessions, sign_in::Vouched, throttle::Outcome};
use crate::{
    telemetry::{
        clock,
        sign_ins::{self, Cause, Who},
    },
    token::{Claims, SessionId, amr},
    users::{FileProvider, LoginFailure, Provider, confirm_password},
};

/// The least time that it takes to turn a password away unchecked. Answered at once, a flood would come straight back,
/// and its look-ups in the store would take half of the processor from proxied traffic.
const TURNING_AWAY: Duration = Duration::from_millis(200);

impl Sessions {
    pub(super) async fn check_password(
        &self,
        login: &str,
        password: &str,
        client: &Client<'_>,
    ) -> SessionResult<Vouched<'_>> {
        let counter = self.counter().await;
        let counter =
            counter.inspect_err(|error| sign_ins::failed(error.cause(), Who::default(), client.address, error))?;
        let password_stamp = self.admin.file.password_stamp(login);
        let check = self.providers.authenticate(login, password);
        let (provider, user) = self.throttled(login, client, None, check).await?;
        Ok(Vouched {
            password_stamp: password_stamp.filter(|_| provider.name() == FileProvider::NAME),
            typed_login: provider.is_outside().then(|| login.trim().into()),
            ..Vouched::new(user, provider, counter, vec![amr::PASSWORD.into()])
        })
    }

    /// Asks the caller's own provider alone, so that the password of a namesake elsewhere does not count.
    pub(super) async fn ask_password_again(
        &self,
        caller: &Claims,
        password: &str,
        client: &Client<'_>,
    ) -> SessionResult<()> {
        // Takes up an edit of the users file.
        self.counter().await?;
        let provider = self.password_provider(caller)?;
        let login = match caller.sid.filter(|_| provider.is_outside()) {
            Some(sid) => self.live_session(sid, clock::now()).await?.0.typed_login,
            None => provider.find(&caller.uid).await?.map(|user| user.login),
        };
        let login = login.ok_or_else(SessionError::no_user)?;
        self.throttled(&login, client, caller.sid, confirm_password(provider, &caller.uid, &login, password)).await
    }

    /// Whether the caller signs in with a password, and not at an OpenID provider.
    pub fn has_password(&self, caller: &Claims) -> bool {
        self.password_provider(caller).is_ok()
    }

    pub(super) fn password_provider(&self, caller: &Claims) -> SessionResult<&dyn Provider> {
        let provider = self.provider_of(&caller.uid).filter(|provider| provider.takes_passwords());
        provider.ok_or(SessionError::Conflict("this account signs in at another provider, and has no password here"))
    }

    /// Runs a check of a password, if the limits allow one, and counts its outcome. `session` is the caller's.
    pub(super) async fn throttled<T>(
        &self,
        login: &str,
        client: &Client<'_>,
        session: Option<SessionId>,
        check: impl Future<Output = Result<T, LoginFailure>>,
    ) -> SessionResult<T> {
        let started = Instant::now();
        let outcome = self.counted(login, client, session, check).await;
        if matches!(outcome, Err(SessionError::Throttled { .. } | SessionError::Unavailable(_))) {
            sleep_until(started + TURNING_AWAY).await;
        }
        outcome
    }

    async fn counted<T>(
        &self,
        login: &str,
        client: &Client<'_>,
        session: Option<SessionId>,
        check: impl Future<Output = Result<T, LoginFailure>>,
    ) -> SessionResult<T> {
        let address = client.address;
        let audit =
            |login, error: &SessionError| sign_ins::failed(error.cause(), Who { login, uid: None }, address, error);
        // What is not known to be a login may be a password in the wrong field.
        let attempt = self.throttle.admit(login, client, session).await.inspect_err(|error| audit(None, error))?;
        let refusal = match check.await {
            Ok(accepted) => {
                let settled = self.throttle.settle(attempt, Outcome::Right).await.map_err(SessionError::from);
                return settled.map(|()| accepted).inspect_err(|error| audit(Some(login), error));
            }
            Err(refusal) => refusal,
        };
        let (cause, login) = match refusal {
            LoginFailure::UnknownLogin => (Cause::BadCredentials, None),
            LoginFailure::WrongPassword => (Cause::BadCredentials, Some(login)),
            LoginFailure::Disabled => (Cause::Disabled, Some(login)),
            LoginFailure::Unavailable(_) | LoginFailure::Undecided(_) => (Cause::Unavailable, None),
        };
        sign_ins::failed(cause, Who { login, uid: None }, address, &refusal);
        let outcome = if matches!(refusal, LoginFailure::Unavailable(_)) { Outcome::Unchecked } else { Outcome::Wrong };
        self.throttle.settle(attempt, outcome).await?;
        Err(match refusal {
            LoginFailure::Unavailable(away) | LoginFailure::Undecided(away) => away.into(),
            refusal => SessionError::refused(refusal),
        })
    }
}
