//! What users do with their own second factor. Every change asks for the password again.

use serde::Serialize;

use super::codes::{self, Code};
use crate::{
    session::{Client, LoginCookie, SessionError, SessionResult, Sessions, TRIES},
    store::{Dialect, Factor, Scope},
    telemetry::clock,
    token::{Claims, amr, random},
};

const NONE: SessionError = SessionError::NotFound("second factor");
const ENROLLED: SessionError = SessionError::Conflict("a second factor is already set up");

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

impl Sessions {
    pub async fn factor_status(&self, caller: &Claims) -> SessionResult<FactorStatus> {
        let factor = self.admin.stores.accounts.factor(&caller.uid).await?;
        Ok(FactorStatus {
            available: self.has_password(caller),
            enrolled: factor.is_some(),
            recovery_codes_left: factor.map_or(0, |factor| factor.recovery_hashes.len()),
        })
    }

    /// With a new secret, or with that of an earlier call. Nothing is stored, so no other session can learn it.
    pub fn begin_enrolment(&self, caller: &Claims, secret: Option<&str>) -> SessionResult<Enrolment> {
        self.password_provider(caller)?;
        let secret = secret.map_or_else(codes::new_secret, str::to_owned);
        if !codes::is_secret(&secret) {
            return Err(SessionError::invalid("secret", "must be the one that the gateway gave"));
        }
        Ok(Enrolment { url: codes::url(&self.settings.pages.name, &caller.sub, &secret), secret })
    }

    /// Gives the recovery codes. The user's other sessions end, since they never showed a code, and so do copies of a
    /// browser's `login` cookie.
    pub async fn confirm_enrolment(
        &self,
        caller: &Claims,
        password: &str,
        secret: &str,
        code: &str,
        login: Option<&mut LoginCookie>,
        client: &Client<'_>,
    ) -> SessionResult<Vec<String>> {
        let Enrolment { secret, .. } = self.begin_enrolment(caller, Some(secret))?;
        let (store, uid, now) = (&self.admin.stores.accounts, &*caller.uid, clock::now());
        self.ask_password_again(caller, password, client).await?;
        if store.factor(uid).await?.is_some() {
            return Err(ENROLLED);
        }
        let last_step = Code::new(code).step(&secret, now).ok_or(SessionError::WrongCode)?;
        let (recovery_codes, recovery_hashes) = codes::new_recovery_codes();
        let version = u32::from_ne_bytes(random::bytes()).into();
        let factor = Factor {
            uid: uid.into(),
            secret,
            last_step,
            recovery_hashes,
            tickets: Vec::new(),
            created_at: now,
            version,
        };

        let others = Scope::User { uid: uid.into(), keep: caller.sid.map(|sid| sid.to_string()) };
        self.throttle.forget_codes(uid, now).await?;
        let add = async {
            self.end_copies(caller, login).await?;
            self.require_signed_in(caller).await?;
            store.add_factor(&factor).await?.then_some(()).ok_or(ENROLLED)?;
            tracing::info!(target: "audit", event = "second_factor_added", uid, address = %client.address);
            Ok(())
        };
        self.admin.revocations.around(others, add).await?;
        // Whoever ended this session meanwhile, such as by resetting the password, must not be locked out by it.
        if let Err(error @ SessionError::Refused(_)) = self.require_signed_in(caller).await {
            if store.factor(uid).await?.is_some_and(|stored| stored.secret == factor.secret) {
                store.remove_factor(uid).await?;
                let by = "the end of the session that set it up";
                tracing::info!(target: "audit", event = "second_factor_removed", uid, by);
            }
            return Err(error);
        }
        self.credit_session(caller).await?;
        Ok(recovery_codes)
    }

    pub async fn remove_factor(&self, caller: &Claims, password: &str, client: &Client<'_>) -> SessionResult<()> {
        self.ask_password_again(caller, password, client).await?;
        self.require_signed_in(caller).await?;
        let (uid, by) = (&*caller.uid, &*caller.sub);
        if !self.admin.stores.accounts.remove_factor(uid).await? {
            return Err(NONE);
        }
        tracing::info!(target: "audit", event = "second_factor_removed", uid, by, address = %client.address);
        Ok(())
    }

    /// The earlier ones stop working.
    pub async fn renew_recovery_codes(
        &self,
        caller: &Claims,
        password: &str,
        client: &Client<'_>,
    ) -> SessionResult<Vec<String>> {
        self.ask_password_again(caller, password, client).await?;
        let (uid, (codes, hashes)) = (&*caller.uid, codes::new_recovery_codes());
        let replace = |factor: &mut Factor| {
            factor.recovery_hashes.clone_from(&hashes);
            Ok(())
        };
        self.change_factor(uid, replace).await?.ok_or(NONE)?;
        tracing::info!(target: "audit", event = "recovery_codes_renewed", uid, address = %client.address);
        Ok(codes)
    }

    /// The caller's session has just shown the password and a code, and its next token says so.
    async fn credit_session(&self, caller: &Claims) -> SessionResult<()> {
        let Some(sid) = caller.sid else { return Ok(()) };
        for _ in 0..TRIES {
            let now = clock::now();
            let (Some(mut session), _) = self.store.session(&sid.to_string(), now).await? else { return Ok(()) };
            session.amr = vec![amr::PASSWORD.into(), amr::CODE.into()];
            if self.store.update_session(&session, now).await? {
                // A browser cannot ask for that token. It gets it once the one that it has is revoked.
                if session.dialect == Dialect::Page {
                    self.admin.revocations.publish(Scope::UserTokens { uid: session.uid }).await?;
                }
                return Ok(());
            }
        }
        Err(SessionError::contended())
    }
}
