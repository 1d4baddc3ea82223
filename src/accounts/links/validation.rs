//! Finds out whether a link still holds, and uses it up.

use std::{net::IpAddr, sync::Arc};

use super::reset_target::ResetTarget;
use crate::{
    auth::{AuthError, AuthResult, digests::token_hash},
    config::{Registration, Settings},
    directory::UserDirectory,
    mail::Mailer,
    revocation::{Revocations, links},
    session::Grant,
    sign_in::{SignInService, passkey::PasskeyVerifier},
    store::{LinkPurpose, OneTimeLink, Stores},
    telemetry::{audit::AuditEvent, clock},
    throttle::Throttler,
    uid::Uid,
};

/// The login of the first admin, unless they choose another.
pub const FIRST_LOGIN: &str = "admin";

pub struct Links {
    pub(in crate::accounts) settings: Arc<Settings>,
    pub(in crate::accounts) stores: Stores,
    pub(in crate::accounts) revocations: Arc<Revocations>,
    pub(in crate::accounts) throttle: Arc<Throttler>,
    pub(in crate::accounts) directory: Arc<UserDirectory>,
    pub(in crate::accounts) mailer: Arc<Mailer>,
    pub(in crate::accounts) sign_in: Arc<SignInService>,
    pub(in crate::accounts) passkeys: Arc<PasskeyVerifier>,
}

/// The proof that a link held a moment ago.
pub struct ValidLink {
    pub(super) stored: OneTimeLink,
    pub(super) target: Option<ResetTarget>,
    /// The revocation counter from before anyone was read.
    pub(super) counter: u64,
    /// The login of the account that it opens or makes.
    pub login: String,
}

pub enum LinkOutcome {
    /// A new account has its first session.
    SignedIn(Box<Grant>),
    /// The user must now sign in as anyone does, and so show their second factor if they have one.
    Ready,
}

impl ValidLink {
    pub fn purpose(&self) -> &LinkPurpose {
        &self.stored.purpose
    }

    /// The first admin chooses their own login. Any other link keeps the one that it was made for.
    pub fn choose_login(&mut self, login: &str) {
        if self.stored.purpose == LinkPurpose::FirstAdmin && !login.trim().is_empty() {
            self.login = login.trim().into();
        }
    }
}

impl Links {
    /// It uses nothing up, so a mail scanner may open the link. A link that does not hold gives [`AuthError::Refused`].
    pub async fn check(&self, token: &str, address: IpAddr) -> AuthResult<ValidLink> {
        self.validate(token.trim()).await.map_err(|error| match error {
            AuthError::Unavailable(_) => error,
            reason => {
                AuditEvent::LinkRefused { address, reason: &reason }.record();
                AuthError::refused(reason)
            }
        })
    }

    /// Makes `change` if the link is still there. If the store then fails, the link is put back: once the change is
    /// made, it no longer holds anyway.
    pub(super) async fn spend<T>(
        &self,
        link: &ValidLink,
        change: impl Future<Output = AuthResult<T>>,
    ) -> AuthResult<T> {
        if !self.stores.accounts.take_link(&link.stored).await? {
            return Err(AuthError::refused("the link was used meanwhile"));
        }
        let outcome = change.await;
        if matches!(outcome, Err(AuthError::Unavailable(_) | AuthError::Unchangeable(_))) {
            let _ = self.stores.accounts.add_link(&link.stored).await;
        }
        outcome
    }

    async fn validate(&self, token: &str) -> AuthResult<ValidLink> {
        let store = &*self.stores.accounts;
        let stored = store.link(&token_hash(token), clock::now()).await?;
        let stored = stored.ok_or_else(|| AuthError::refused("the link is not known, was used, or has expired"))?;
        let counter = self.directory.counter().await?;
        let (login, target) = match &stored.purpose {
            LinkPurpose::Reset(reset) => {
                self.require_maker_is_admin(reset.maker.as_deref()).await?;
                let target = ResetTarget::by_uid(&Uid::new(&*reset.uid), &self.directory, store).await?;
                if target.stamp() != reset.stamp {
                    return Err(AuthError::refused(
                        "the user's password or address has changed since the link was made",
                    ));
                }
                (target.user().login, Some(target))
            }
            LinkPurpose::Invitation(invitation) => {
                self.require_maker_is_admin(invitation.maker.as_deref()).await?;
                (invitation.email.clone(), None)
            }
            LinkPurpose::Verification(_) if self.settings.auth.registration != Registration::Open => {
                return Err(AuthError::Closed);
            }
            LinkPurpose::Verification(pending) => (pending.email.clone(), None),
            // Only a start with `tls.acme` replaces the link of an earlier one.
            LinkPurpose::FirstAdmin if self.settings.tls.acme.is_none() => {
                return Err(AuthError::refused("the link for the first admin is from an earlier start"));
            }
            LinkPurpose::FirstAdmin if self.directory.is_empty().await? => (FIRST_LOGIN.into(), None),
            LinkPurpose::FirstAdmin => {
                return Err(AuthError::refused("the link makes the first user, and there is one"));
            }
        };
        if target.is_none() && self.directory.providers.has_login(&login).await? {
            return Err(AuthError::refused("a user has the link's login by now"));
        }
        Ok(ValidLink { stored, target, counter, login })
    }

    async fn require_maker_is_admin(&self, maker: Option<&str>) -> AuthResult<()> {
        let Some(uid) = maker.map(Uid::new) else { return Ok(()) };
        let provider = self.directory.queryable_provider_of(&uid);
        let roles = match provider {
            Some(provider) => provider.find(&uid).await?.map(|user| user.roles),
            // This provider cannot be asked, so only the maker's latest session shows what they are.
            None => {
                let sessions = self.stores.sessions.recent_sessions(&uid, 100, clock::now()).await?;
                let latest = sessions.into_iter().max_by_key(|session| session.created_at);
                latest.and_then(|session| serde_json::from_value(session.user?.get_mut("roles")?.take()).ok())
            }
        };
        if roles.is_some_and(|roles| roles.contains(&self.settings.auth.admin.role)) {
            return Ok(());
        }
        // A directory does not report its changes, so this may be the only sight of one before it is undone.
        if provider.is_some() && self.settings.owner_of_uid(uid.as_str()).is_some() {
            links::revoke_invitations_by(|maker| maker == uid.as_str(), &*self.stores.accounts).await?;
        }
        let maker = uid.as_str();
        Err(AuthError::refused(format!("the link's maker {maker:?} is no admin, or has no session that shows it")))
    }
}
