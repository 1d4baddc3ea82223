//! Resets a user's password by a link or their second factor, and lifts a lockout.

use std::{collections::BTreeSet, sync::Arc};

use super::{AdminProof, lookup::UserLookup, store_access::StoreAccess};
use crate::{
    accounts::{IssuedLink, LinkIssuer},
    auth::{AuthError, AuthResult},
    mail::Notice,
    revocation::{Revocations, passkeys},
    store::Scope,
    telemetry::{audit::AuditEvent, clock},
    throttle::Throttler,
    uid::Uid,
};

pub struct CredentialAdmin {
    pub(super) access: Arc<StoreAccess>,
    pub(super) lookup: Arc<UserLookup>,
    pub(super) revocations: Arc<Revocations>,
    pub(super) throttle: Arc<Throttler>,
    pub(super) links: Arc<LinkIssuer>,
}

/// What a user has besides a password.
pub struct CredentialSummary {
    pub has_second_factor: bool,
    pub passkeys: usize,
}

impl CredentialAdmin {
    pub async fn summary(&self, _: &AdminProof<'_>, uid: &Uid) -> AuthResult<CredentialSummary> {
        let has_second_factor = self.access.stores.accounts.factor(uid).await?.is_some();
        Ok(CredentialSummary { has_second_factor, passkeys: self.links.directory.passkeys_of(uid).await?.len() })
    }

    /// Whether the user can sign in only with a passkey.
    pub async fn lacks_password(&self, _: &AdminProof<'_>, name: &str) -> AuthResult<bool> {
        self.links.directory.lacks_password(&self.lookup.uid_or_name(name).await?).await
    }

    /// Nothing changes until the link is used. Then the user's sessions end, and their passkeys are removed.
    pub async fn reset_link(&self, admin: &AdminProof<'_>, name: &str) -> AuthResult<IssuedLink> {
        let by = admin.writer()?;
        self.links.page()?;
        self.access.require_shared(self.access.settings.account_store())?;
        if self.access.settings.owner_of_uid(name).is_some() {
            return Err(AuthError::Conflict("this user's password is kept by a provider"));
        }
        let maker = admin.user().map(|user| user.claims.uid());
        self.links.reset_by_admin(&self.lookup.require(name).await?.user.uid(), by, maker).await
    }

    /// Removes the second factor and the passkeys, and ends the user's sessions, since the lost device may hold one.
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
        if stores.accounts.factor(uid).await?.is_none() && stores.accounts.passkeys(uid).await?.is_empty() {
            return Err(AuthError::NotFound("user with a second factor"));
        }
        self.access.require_exists(settings.token_store).await?;
        let logins = self.logins_of(name).await?;
        let remove = async {
            AuditEvent::UserSessionsEnded { uid, kept: None, by }.record();
            passkeys::remove_of(uid, |_| true, &*stores.accounts, by).await?;
            if stores.accounts.factor(uid).await?.is_some() {
                stores.accounts.remove_factor(uid).await?;
                AuditEvent::SecondFactorRemoved { uid, by, address: None }.record();
            }
            Ok(())
        };
        let ((), number) = self.revocations.around(Scope::user(uid, None), remove).await?;
        self.notify(uid, Notice::SecondFactorResetByAdmin).await;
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

    /// A user who cannot be looked up now has no known address.
    async fn notify(&self, uid: &Uid, notice: Notice) {
        let provider = self.links.directory.queryable_provider_of(uid).filter(|_| self.access.settings.has_mail());
        if let Some(provider) = provider
            && let Ok(Some(user)) = provider.find(uid).await
        {
            self.links.mailer.notify(&user, notice, None);
        }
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
