//! Decides who may act as an admin.

use std::sync::Arc;

use crate::{
    auth::{AuthError, AuthResult},
    config::Settings,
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
        Self { settings, callers, reauthenticator }
    }

    /// Admits the holder of a session token. A write must meet further rules, and a proof for reading allows none.
    pub async fn admit(&self, token: AuthResult<&str>, is_write: bool) -> AuthResult<AdminProof<'_>> {
        let rules = &self.settings.auth.admin;
        let now = clock::now();
        if !rules.enabled {
            return Err(AuthError::NotFound("route, since `auth.admin.enabled` is off"));
        }
        let claims = self.callers.authenticate(token?, now).await?;
        if !claims.has_role(&rules.role) {
            return Err(AuthError::Forbidden);
        }
        self.callers.refuse_forwarded(&claims).await?;
        if rules.second_factor && !claims.has_second_factor() {
            return Err(AuthError::SecondFactorRequired);
        }
        if is_write {
            require_recent(&claims, rules.max_age, now)?;
            self.callers.require_unrevoked(&claims).await?;
        }
        Ok(AdminProof(Actor::User(Box::new(AdminUser { claims, guard: self, may_write: is_write }))))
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
