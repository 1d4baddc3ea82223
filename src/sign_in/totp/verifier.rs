//! Decides whether a code is due, and uses it up.

use std::{net::IpAddr, sync::Arc};

use super::codes::Code;
use crate::{
    auth::{AuthError, AuthResult, StoreKey},
    sign_in::attempts::cause_of,
    store::{Factor, Store},
    telemetry::{audit::AuditEvent, clock, sign_ins},
    throttle::Throttler,
    uid::Uid,
};

/// Each of the writes that race for one factor may have to let all the others go first.
const TRIES: usize = 20;

pub struct Totp {
    /// The store of accounts.
    pub(super) store: Arc<dyn Store>,
    pub(super) key: StoreKey,
    throttle: Arc<Throttler>,
}

impl Totp {
    pub fn new(store: Arc<dyn Store>, key: StoreKey, throttle: Arc<Throttler>) -> Self {
        Self { store, key, throttle }
    }

    /// What to store for a new secret.
    pub async fn encrypt(&self, secret: &str) -> AuthResult<String> {
        self.key.claim(&*self.store).await?;
        self.key.encrypt(secret)
    }

    /// Changes a user's second factor. `None` if they have none. Of changes that race, each sees the one before it.
    pub async fn change_factor<T>(
        &self,
        uid: &Uid,
        change: impl Fn(&mut Factor) -> AuthResult<T>,
    ) -> AuthResult<Option<T>> {
        for _ in 0..TRIES {
            let Some(mut factor) = self.store.factor(uid).await? else { return Ok(None) };
            let outcome = change(&mut factor)?;
            if self.store.update_factor(&factor).await? {
                return Ok(Some(outcome));
            }
        }
        Err(AuthError::contended())
    }

    /// Follows the first factor. If the user has a second one, it uses up `otp` and gives `true`.
    pub(in crate::sign_in) async fn require_code(
        &self,
        uid: &Uid,
        login: &str,
        otp: Option<&str>,
        address: IpAddr,
    ) -> AuthResult<bool> {
        if self.store.factor(uid).await?.is_none() {
            return Ok(false);
        }
        let Some(otp) = otp else {
            AuditEvent::CodeRequired { uid, login, address }.record();
            return Err(AuthError::CodeRequired);
        };
        self.spend_code(uid, otp, address, |_| Ok(())).await.map(|()| true)
    }

    /// Uses up one of the user's codes. `along` makes a further change in the same write, or refuses.
    pub(super) async fn spend_code<T>(
        &self,
        uid: &Uid,
        typed: &str,
        address: IpAddr,
        along: impl Fn(&mut Factor) -> AuthResult<T>,
    ) -> AuthResult<T> {
        let code = Code::new(typed);
        let now = clock::now();
        let spend = |factor: &mut Factor| {
            let outcome = along(factor)?;
            code.spend(factor, &self.key, now)?
                .then_some((outcome, factor.recovery_hashes.len()))
                .ok_or(AuthError::WrongCode)
        };
        let spent = async {
            self.throttle.admit_code(uid, code.is_recovery(), now).await?;
            self.change_factor(uid, spend).await?.ok_or_else(|| AuthError::refused("the second factor was removed"))
        };
        let (outcome, left) = spent.await.inspect_err(|error| {
            sign_ins::count_failure(cause_of(error));
            AuditEvent::CodeRefused { uid, address, reason: error }.record();
        })?;
        if code.is_recovery() {
            AuditEvent::RecoveryCodeUsed { uid, address, left }.record();
        }
        self.throttle.forget_codes(uid, now).await?;
        Ok(outcome)
    }
}
