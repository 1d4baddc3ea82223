//! Runs each check of a credential within the limits on guessing, and records its failure.

use std::{fmt::Display, net::IpAddr, time::Duration};

use tokio::time::{Instant, sleep_until};

use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    telemetry::{
        audit::AuditEvent,
        sign_ins::{self, Cause},
    },
    throttle::{CheckOutcome, Throttler},
    token::SessionId,
    uid::Uid,
    users::{LoginFailure, Verdict},
};

/// The least time that it takes to refuse an attempt without checking it. If a flood were answered at once it would come
/// straight back, and its look-ups in the store would take half of the processor from proxied traffic.
const MIN_REFUSAL_TIME: Duration = Duration::from_millis(200);

/// Runs `check` if the limits allow another attempt at `login`, and counts its outcome. `session` is the caller's, if
/// they are signed in already.
pub async fn throttled<T>(
    throttle: &Throttler,
    login: &str,
    client: &ClientInfo<'_>,
    session: Option<SessionId>,
    check: impl Future<Output = Result<T, LoginFailure>>,
) -> AuthResult<T> {
    let started = Instant::now();
    let outcome = counted(throttle, login, client, session, check).await;
    if matches!(outcome, Err(AuthError::Throttled { .. } | AuthError::Unavailable(_))) {
        sleep_until(started + MIN_REFUSAL_TIME).await;
    }
    outcome
}

/// Counts a failed sign-in in the metrics, and writes its audit event.
pub fn record_failure(cause: Cause, login: Option<&str>, uid: Option<&Uid>, address: IpAddr, reason: &dyn Display) {
    sign_ins::count_failure(cause);
    AuditEvent::SignInFailed { login, uid, address, reason }.record();
}

/// How an error that stopped a sign-in counts in the metrics.
pub fn cause_of(error: &AuthError) -> Cause {
    match error {
        AuthError::WrongCode => Cause::BadCode,
        AuthError::Throttled { .. } => Cause::Throttled,
        AuthError::Unavailable(_) => Cause::Unavailable,
        _ => Cause::BadCredentials,
    }
}

async fn counted<T>(
    throttle: &Throttler,
    login: &str,
    client: &ClientInfo<'_>,
    session: Option<SessionId>,
    check: impl Future<Output = Result<T, LoginFailure>>,
) -> AuthResult<T> {
    let audit = |login, error: &AuthError| record_failure(cause_of(error), login, None, client.address, error);
    // The login is logged only once it is known to be one, since it may be a password in the wrong field.
    let attempt = throttle.admit(login, client, session).await.inspect_err(|error| audit(None, error))?;
    let failure = match check.await {
        Ok(accepted) => {
            let settled = throttle.settle(attempt, CheckOutcome::Right).await.map_err(AuthError::from);
            return settled.map(|()| accepted).inspect_err(|error| audit(Some(login), error));
        }
        Err(failure) => failure,
    };
    let (cause, login) = match failure {
        LoginFailure::UnknownLogin => (Cause::BadCredentials, None),
        LoginFailure::WrongPassword => (Cause::BadCredentials, Some(login)),
        LoginFailure::Disabled => (Cause::Disabled, Some(login)),
        LoginFailure::Explained { ref verdict, .. } => match **verdict {
            Verdict::UnknownLogin => (Cause::BadCredentials, None),
            Verdict::Disabled => (Cause::Disabled, Some(login)),
            _ => (Cause::BadCredentials, Some(login)),
        },
        LoginFailure::Unavailable(_) | LoginFailure::Undecided(_) => (Cause::Unavailable, None),
    };
    record_failure(cause, login, None, client.address, &failure);
    let is_unchecked = matches!(failure, LoginFailure::Unavailable(_));
    throttle.settle(attempt, if is_unchecked { CheckOutcome::Unchecked } else { CheckOutcome::Wrong }).await?;
    Err(match failure {
        LoginFailure::Unavailable(error) | LoginFailure::Undecided(error) => error.into(),
        failure => AuthError::refused(failure),
    })
}
