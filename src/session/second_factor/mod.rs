//! The second factor: asks for its code at a sign-in, and lets users set it up and remove it.

mod codes;
mod enrolment;
mod tickets;

use std::net::IpAddr;

pub use enrolment::{Enrolment, FactorStatus};
pub use tickets::Progress;

use self::codes::Code;
use super::{SessionError, SessionResult, Sessions};
use crate::{
    store::Factor,
    telemetry::{clock, sign_ins},
};

/// Each of the writes that race for one factor may have to let all the others go first.
const TRIES: usize = 20;

impl Sessions {
    /// After a right password: uses up `otp` if the user has a second factor, and says whether they have one.
    pub(super) async fn ask_for_code(
        &self,
        uid: &str,
        login: &str,
        otp: Option<&str>,
        address: IpAddr,
    ) -> SessionResult<bool> {
        if self.admin.stores.accounts.factor(uid).await?.is_none() {
            return Ok(false);
        }
        let Some(otp) = otp else {
            audit_code_required(uid, login, address);
            return Err(SessionError::CodeRequired);
        };
        self.spend_code(uid, otp, address, |_| Ok(())).await.map(|()| true)
    }

    /// Uses up a code of the user's. `along` makes a further change in the same write, or refuses.
    async fn spend_code<T>(
        &self,
        uid: &str,
        typed: &str,
        address: IpAddr,
        along: impl Fn(&mut Factor) -> SessionResult<T>,
    ) -> SessionResult<T> {
        let (code, now) = (Code::new(typed), clock::now());
        let spend = |factor: &mut Factor| {
            let outcome = along(factor)?;
            code.spend(factor, now).then_some((outcome, factor.recovery_hashes.len())).ok_or(SessionError::WrongCode)
        };
        let spent = async {
            self.throttle.admit_code(uid, code.is_recovery(), now).await?;
            self.change_factor(uid, spend).await?.ok_or_else(|| SessionError::refused("the second factor was removed"))
        };
        let (outcome, left) = spent.await.inspect_err(|error| {
            sign_ins::count_failure(error.cause());
            tracing::warn!(target: "audit", event = "code_refused", uid, %address, reason = error.to_string());
        })?;
        if code.is_recovery() {
            tracing::warn!(target: "audit", event = "recovery_code_used", uid, %address, left);
        }
        self.throttle.forget_codes(uid, now).await?;
        Ok(outcome)
    }

    /// `None` if the user has none. Of changes that race, each sees what the one before it left.
    async fn change_factor<T>(
        &self,
        uid: &str,
        change: impl Fn(&mut Factor) -> SessionResult<T>,
    ) -> SessionResult<Option<T>> {
        let store = &self.admin.stores.accounts;
        for _ in 0..TRIES {
            let Some(mut factor) = store.factor(uid).await? else { return Ok(None) };
            let outcome = change(&mut factor)?;
            if store.update_factor(&factor).await? {
                return Ok(Some(outcome));
            }
        }
        Err(SessionError::contended())
    }
}

/// Unless a sign-in follows, someone knows the password and lacks the code.
fn audit_code_required(uid: &str, login: &str, address: IpAddr) {
    tracing::info!(target: "audit", event = "code_required", uid, login, %address);
}
