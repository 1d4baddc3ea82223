//! Invites people, who then set their own password or passkey.

use std::sync::Arc;

use serde::Serialize;

use super::{AdminProof, store_access::StoreAccess};
use crate::{
    accounts::{IssuedLink, LinkIssuer},
    auth::{AuthError, AuthResult, ClientInfo, checked_roles},
    mail::Mailer,
    revocation::links::{self, MAX_INVITATIONS},
    store::Invitation,
    telemetry::clock::timestamp,
    users::{check_display_name, check_email, fold_login},
};

pub struct InvitationAdmin {
    pub(super) access: Arc<StoreAccess>,
    pub(super) links: Arc<LinkIssuer>,
}

pub struct NewInvitation {
    pub email: String,
    pub display_name: Option<String>,
    pub roles: Vec<String>,
}

/// An invitation that has not been accepted yet.
#[derive(Serialize, schemars::JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct InvitationRecord {
    pub id: String,
    pub email: String,
    pub display_name: Option<String>,
    pub roles: Vec<String>,
    /// Who made it.
    pub by: String,
    pub created_at: String,
    pub expires_at: String,
}

impl InvitationAdmin {
    /// Replaces any earlier invitation of the same address. The mail is in the language of `client`.
    pub async fn create(
        &self,
        admin: &AdminProof<'_>,
        new: NewInvitation,
        client: Option<&ClientInfo<'_>>,
    ) -> AuthResult<IssuedLink> {
        let by = admin.writer()?;
        let email = new.email.trim().to_owned();
        let display_name = new.display_name.map(|name| name.trim().to_owned()).filter(|name| !name.is_empty());
        check_email(&email).map_err(|fault| AuthError::invalid("email", fault))?;
        if self.access.settings.has_mail() {
            Mailer::recipient(&email).map_err(|fault| AuthError::invalid("email", fault))?;
        }
        display_name
            .as_deref()
            .map(check_display_name)
            .transpose()
            .map_err(|fault| AuthError::invalid("displayName", fault))?;
        let roles = checked_roles(new.roles)?;
        self.links.page()?;
        self.access.require_shared(self.access.settings.account_store())?;
        if self.links.directory.providers.has_login(&email).await? {
            return Err(AuthError::Taken("email"));
        }
        if let Some(user) = admin.user() {
            user.require_still_admin().await?;
        }
        let store = &*self.links.store;
        links::revoke_invitations(|_, earlier| fold_login(&earlier.email) == fold_login(&email), store, by).await?;
        if links::invitations(store).await?.len() >= MAX_INVITATIONS {
            return Err(AuthError::Conflict("1000 invitations may be open at once. Revoke one first"));
        }
        let maker = admin.user().map(|user| user.claims.uid.to_string());
        self.links.invite(&Invitation { email, display_name, roles, maker, by: by.into() }, client).await
    }

    /// The newest first.
    pub async fn list(&self, _: &AdminProof<'_>) -> AuthResult<Vec<InvitationRecord>> {
        let mut open = links::invitations(&*self.links.store).await?;
        open.sort_by_key(|(link, _)| std::cmp::Reverse(link.created_at));
        let records = open.into_iter().map(|(link, Invitation { email, display_name, roles, by, .. })| {
            let (created_at, expires_at) = (timestamp(link.created_at), timestamp(link.expires_at));
            InvitationRecord { id: link.hash, email, display_name, roles, by, created_at, expires_at }
        });
        Ok(records.collect())
    }

    pub async fn revoke(&self, admin: &AdminProof<'_>, id: &str) -> AuthResult<()> {
        let has_revoked = links::revoke_invitations(|own, _| own == id, &*self.links.store, admin.writer()?).await?;
        has_revoked.then_some(()).ok_or(AuthError::NotFound("invitation"))
    }
}
