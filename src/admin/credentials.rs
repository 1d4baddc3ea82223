//! Resets a user's second factor, and lifts a lockout.

use std::{collections::BTreeSet, sync::Arc};

use super::{AdminProof, lookup::UserLookup, store_access::StoreAccess};
use crate::{
    auth::{AuthError, AuthResult},
    revocation::Revocations,
    store::Scope,
    telemetry::{audit::AuditEvent, clock},
    throttle::Throttler,
};

pub struct CredentialAdmin {
    pub(super) access: Arc<StoreAccess>,
    pub(super) lookup: Arc<UserLookup>,
    pub(super) revocations: Arc<Revocations>,
    pub(super) throttle: Arc<Throttler>,
}

impl CredentialAdmin {
    /// Removes the second factor and ends the user's sessions, since the lost device may hold one.
    pub async fn reset_second_factor(&self, admin: &AdminProof<'_>, name: &str) -> AuthResult<()> {
        let by = admin.writer()?;
        let StoreAccess { settings, stores, .. } = &*self.access;
        self.access.require_shared(settings.account_store())?;
        let uid = &self.lookup.uid_or_name(name).await?;
        // Admins remove their own with their password, which a stolen token does not give.
        if admin.user().is_some_and(|user| user.claims.uid() == *uid) {
            return Err(AuthError::Forbidden);
        }
        self.access.require_exists(settings.account_store()).await?;
        if stores.accounts.factor(uid).await?.is_none() {
            return Err(AuthError::NotFound("user with a second factor"));
        }
        self.access.require_exists(settings.token_store).await?;
        let logins = self.logins_of(name).await?;
        let remove = async {
            AuditEvent::UserSessionsEnded { uid, kept: None, by }.record();
            stores.accounts.remove_factor(uid).await?;
            AuditEvent::SecondFactorRemoved { uid, by, address: None }.record();
            Ok(())
        };
        let ((), number) = self.revocations.around(Scope::user(uid, None), remove).await?;
        self.throttle.reset_user(uid, &logins, number).await
    }

    /// Starts over the user's counts of wrong passwords and codes. The counts of addresses stay.
    pub async fn unlock(&self, admin: &AdminProof<'_>, name: &str) -> AuthResult<()> {
        let by = admin.writer()?;
        let settings = &self.access.settings;
        self.access.require_exists(settings.token_store).await?;
        // The user must exist, unless a provider may have them: its users are not known here before they sign in.
        if settings.providers.iter().all(|provider| provider.is_single_sign_on()) {
            self.lookup.record(name).await?;
        }
        let uid = &self.lookup.uid_or_name(name).await?;
        let now = clock::now();
        for login in self.logins_of(name).await? {
            self.throttle.note_unlock(&login, now).await?;
        }
        self.throttle.forget_codes(uid, now).await?;
        AuditEvent::UserUnlocked { uid, by }.record();
        Ok(())
    }

    /// What a user types to sign in. For a provider's uid, only its sessions show that.
    async fn logins_of(&self, name: &str) -> AuthResult<Vec<String>> {
        match self.lookup.record(name).await {
            Err(AuthError::NotFound(_)) => {
                let sessions = self.access.stores.sessions.recent_sessions(name, 100, clock::now()).await?;
                let logins = sessions.into_iter().filter_map(|session| session.typed_login).chain([name.into()]);
                Ok(logins.collect::<BTreeSet<_>>().into_iter().collect())
            }
            found => Ok(vec![found?.user.login]),
        }
    }
}
