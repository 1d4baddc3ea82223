//! Lets users set up and remove two-factor authentication. Every change asks for the password again.

use std::sync::Arc;

use serde::Serialize;

use crate::{
    auth::{AuthError, AuthResult, ClientInfo},
    config::Settings,
    directory::UserDirectory,
    mail::{Mailer, Notice},
    revocation::Revocations,
    session::{BrowserLogins, Callers, LoginCookie, Sessions},
    sign_in::{
        Reauthenticator,
        totp::{
            Totp,
            codes::{self, Code},
        },
    },
    store::{Factor, Scope, Store},
    telemetry::{audit::AuditEvent, clock},
    throttle::Throttler,
    token::{Claims, random},
};

const NOT_ENROLLED: AuthError = AuthError::NotFound("second factor");
const ENROLLED: AuthError = AuthError::Conflict("a second factor is already set up");

#[derive(Debug, Serialize, schemars::JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct FactorStatus {
    /// Whether the user signs in with a password, which is what a second factor adds to.
    pub available: bool,
    pub enrolled: bool,
    pub recovery_codes_left: usize,
}

/// What an authenticator needs to know.
#[derive(Serialize, schemars::JsonSchema)]
pub struct Enrolment {
    /// In base32, for typing.
    pub secret: String,
    /// For a QR code.
    pub url: String,
}

pub struct TwoFactor {
    pub(super) settings: Arc<Settings>,
    /// The store of accounts.
    pub(super) store: Arc<dyn Store>,
    pub(super) revocations: Arc<Revocations>,
    pub(super) throttle: Arc<Throttler>,
    pub(super) directory: Arc<UserDirectory>,
    pub(super) sessions: Arc<Sessions>,
    pub(super) callers: Arc<Callers>,
    pub(super) browser_logins: Arc<BrowserLogins>,
    pub(super) totp: Arc<Totp>,
    pub(super) reauthenticator: Arc<Reauthenticator>,
    pub(super) mailer: Arc<Mailer>,
}

impl TwoFactor {
    pub async fn status(&self, caller: &Claims) -> AuthResult<FactorStatus> {
        let factor = self.store.factor(&caller.uid).await?;
        Ok(FactorStatus {
            available: self.directory.has_password(&caller.uid()),
            enrolled: factor.is_some(),
            recovery_codes_left: factor.map_or(0, |factor| factor.recovery_hashes.len()),
        })
    }

    /// Gives a new secret, or checks the `secret` of an earlier call. Nothing is stored, so no other session can learn it.
    pub fn begin_enrolment(&self, caller: &Claims, secret: Option<&str>) -> AuthResult<Enrolment> {
        self.directory.password_provider_of(&caller.uid())?;
        let secret = secret.map_or_else(codes::new_secret, str::to_owned);
        if !codes::is_secret(&secret) {
            return Err(AuthError::invalid("secret", "must be the one that the gateway gave"));
        }
        Ok(Enrolment { url: codes::url(&self.settings.pages.name, &caller.sub, &secret), secret })
    }

    /// Stores the second factor, and gives the recovery codes. The user's other sessions end, since they never showed a code, and so do copies of a
    /// browser's `login` cookie.
    pub async fn confirm_enrolment(
        &self,
        caller: &Claims,
        password: &str,
        secret: &str,
        code: &str,
        login: Option<&mut LoginCookie>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<Vec<String>> {
        let Enrolment { secret, .. } = self.begin_enrolment(caller, Some(secret))?;
        let store = &self.store;
        let uid = &caller.uid();
        let now = clock::now();
        self.reauthenticator.reauthenticate(caller, password, client).await?;
        if store.factor(uid).await?.is_some() {
            return Err(ENROLLED);
        }
        let last_step = Code::new(code).step(&secret, now).ok_or(AuthError::WrongCode)?;
        let (recovery_codes, recovery_hashes) = codes::new_recovery_codes();
        let version = u32::from_ne_bytes(random::bytes()).into();
        let factor = Factor {
            uid: uid.to_string(),
            secret: self.totp.encrypt(&secret).await?,
            last_step,
            recovery_hashes,
            tickets: Vec::new(),
            created_at: now,
            version,
        };

        let others = Scope::user(uid, caller.sid.map(|sid| sid.to_string()));
        self.throttle.forget_codes(uid, now).await?;
        let add = async {
            self.browser_logins.end_copies(caller, login).await?;
            self.callers.require_signed_in(caller).await?;
            store.add_factor(&factor).await?.then_some(()).ok_or(ENROLLED)?;
            AuditEvent::SecondFactorAdded { uid, address: client.address }.record();
            self.mailer.notify(&caller.into(), Notice::SecondFactorAdded, Some(client));
            Ok(())
        };
        self.revocations.around(others, add).await?;
        // Whoever ended this session meanwhile, such as by resetting the password, must not be locked out by the new factor.
        if let Err(error @ AuthError::Refused(_)) = self.callers.require_signed_in(caller).await {
            if store.factor(uid).await?.is_some_and(|stored| stored.secret == factor.secret) {
                store.remove_factor(uid).await?;
                let by = "the end of the session that set it up";
                AuditEvent::SecondFactorRemoved { uid, by, address: None }.record();
            }
            return Err(error);
        }
        self.sessions.add_second_factor(caller).await?;
        Ok(recovery_codes)
    }

    pub async fn remove(&self, caller: &Claims, password: &str, client: &ClientInfo<'_>) -> AuthResult<()> {
        self.reauthenticator.reauthenticate(caller, password, client).await?;
        self.callers.require_signed_in(caller).await?;
        let uid = &caller.uid();
        if !self.store.remove_factor(uid).await? {
            return Err(NOT_ENROLLED);
        }
        AuditEvent::SecondFactorRemoved { uid, by: &caller.sub, address: Some(client.address) }.record();
        self.mailer.notify(&caller.into(), Notice::SecondFactorRemoved, Some(client));
        Ok(())
    }

    /// Gives new recovery codes. The earlier ones stop working.
    pub async fn renew_recovery_codes(
        &self,
        caller: &Claims,
        password: &str,
        client: &ClientInfo<'_>,
    ) -> AuthResult<Vec<String>> {
        self.reauthenticator.reauthenticate(caller, password, client).await?;
        let uid = &caller.uid();
        let (codes, hashes) = codes::new_recovery_codes();
        let replace = |factor: &mut Factor| {
            factor.recovery_hashes.clone_from(&hashes);
            Ok(())
        };
        self.totp.change_factor(uid, replace).await?.ok_or(NOT_ENROLLED)?;
        AuditEvent::RecoveryCodesRenewed { uid, address: client.address }.record();
        self.mailer.notify(&caller.into(), Notice::RecoveryCodesRenewed, Some(client));
        Ok(codes)
    }
}
