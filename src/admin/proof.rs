//! Decides who may act as an admin.

use std::{net::IpAddr, sync::Arc};

use crate::{
    auth::{AuthError, AuthResult},
    config::{NetworkSet, Settings},
    session::Callers,
    sign_in::{Reauthenticator, require_recent},
    telemetry::clock,
    token::Claims,
};

/// The proof of who is acting as an admin. Only this file makes one, and every admin operation takes one.
pub struct AdminProof<'a>(Actor<'a>);

enum Actor<'a> {
    /// It holds the name for the audit log.
    Operator(&'static str),
    User(Box<AdminUser<'a>>),
}

/// A signed-in user whom `auth.admin` has admitted.
pub(super) struct AdminUser<'a> {
    pub claims: Claims,
    pub guard: &'a AdminGuard,
    may_write: bool,
}

/// The authority of whoever runs this process, and so can read its settings and reach its stores.
pub struct Operator(());

/// Holds signed-in users to `auth.admin`.
pub struct AdminGuard {
    settings: Arc<Settings>,
    networks: NetworkSet,
    pub(super) callers: Arc<Callers>,
    pub(super) reauthenticator: Arc<Reauthenticator>,
}

impl Operator {
    pub(super) fn new() -> Self {
        Self(())
    }

    /// `name` is what the audit log gives as the cause.
    pub fn acting_as(&self, name: &'static str) -> AdminProof<'static> {
        AdminProof(Actor::Operator(name))
    }
}

impl AdminGuard {
    pub fn new(settings: Arc<Settings>, callers: Arc<Callers>, reauthenticator: Arc<Reauthenticator>) -> Self {
        Self { networks: NetworkSet::new(&settings.auth.admin.networks), settings, callers, reauthenticator }
    }

    /// Admits the holder of a session token. A write must meet further rules, and a proof for reading allows none.
    pub async fn admit(
        &self,
        token: AuthResult<&str>,
        from: Option<IpAddr>,
        is_write: bool,
    ) -> AuthResult<AdminProof<'_>> {
        self.require_open_to(from)?;
        let claims = self.callers.authenticate(token?, clock::now()).await?;
        if claims.has_role(&self.settings.auth.admin.role) {
            self.callers.refuse_forwarded(&claims).await?;
        }
        self.admit_session(claims, from, is_write).await
    }

    /// The same for the `claims` of a session that was found in a browser's cookies.
    pub async fn admit_session(
        &self,
        claims: Claims,
        from: Option<IpAddr>,
        is_write: bool,
    ) -> AuthResult<AdminProof<'_>> {
        let rules = &self.settings.auth.admin;
        self.require_open_to(from)?;
        if !claims.has_role(&rules.role) {
            return Err(AuthError::Forbidden);
        }
        if rules.second_factor && !claims.has_second_factor() {
            return Err(AuthError::SecondFactorRequired);
        }
        if is_write {
            require_recent(&claims, rules.max_age, clock::now())?;
            self.callers.require_unrevoked(&claims).await?;
        }
        Ok(AdminProof(Actor::User(Box::new(AdminUser { claims, guard: self, may_write: is_write }))))
    }

    /// The rules that hold whoever is asking. `from` is the client's address, if that is known.
    pub fn require_open_to(&self, from: Option<IpAddr>) -> AuthResult<()> {
        if !self.settings.auth.admin.enabled {
            return Err(AuthError::NotFound("route, since `auth.admin.enabled` is off"));
        }
        let is_near = self.networks.is_empty() || from.is_some_and(|address| self.networks.contains(address));
        is_near.then_some(()).ok_or(AuthError::WrongNetwork)
    }
}

impl AdminProof<'_> {
    /// The name for the audit log. Every write needs it, so this is where a proof for reading is refused.
    pub(super) fn writer(&self) -> AuthResult<&str> {
        match &self.0 {
            Actor::Operator(name) => Ok(name),
            Actor::User(user) if user.may_write => Ok(&user.claims.sub),
            Actor::User(_) => Err(AuthError::Forbidden),
        }
    }

    /// `None` for the operator.
    pub(super) fn user(&self) -> Option<&AdminUser<'_>> {
        match &self.0 {
            Actor::Operator(_) => None,
            Actor::User(user) => Some(user),
        }
    }
}

impl AdminUser<'_> {
    /// Refuses an admin who has been signed out, or has lost the role, since they were admitted.
    pub async fn require_still_admin(&self) -> AuthResult<()> {
        let AdminGuard { settings, callers, .. } = self.guard;
        callers.require_unrevoked(&self.claims).await?;
        if settings.owner_of_uid(&self.claims.uid).is_none()
            && !callers.current_user(&self.claims).await?.roles.contains(&settings.auth.admin.role)
        {
            return Err(AuthError::Forbidden);
        }
        Ok(())
    }
}
