//! Makes a link, stores the hash of its token, and mails it.

use std::sync::Arc;

use serde::Serialize;

use super::reset_target::ResetTarget;
use crate::{
    auth::{AuthError, AuthResult, ClientInfo, digests::token_hash},
    config::Settings,
    directory::UserDirectory,
    mail::{LinkMail, Mailer},
    store::{Cursor, Invitation, LinkPurpose, OneTimeLink, PasswordReset, PendingRegistration, Store},
    telemetry::{audit::AuditEvent, clock},
    token::random,
    uid::Uid,
    users::User,
};

/// In seconds.
const FIRST_ADMIN_LIFE: u64 = 3600;

pub struct LinkIssuer {
    pub settings: Arc<Settings>,
    /// The store of accounts.
    pub store: Arc<dyn Store>,
    pub directory: Arc<UserDirectory>,
    pub mailer: Arc<Mailer>,
}

/// A new link. This is the only time that it is shown.
#[derive(Serialize, schemars::JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct IssuedLink {
    pub link: String,
    pub expires_at: String,
    /// The hash of its token.
    #[serde(skip)]
    pub id: String,
    /// Whether a mail with it is on its way.
    #[serde(skip)]
    pub is_mailed: bool,
}

impl LinkIssuer {
    /// The address of the page that links lead to. No request has a say in it, or a forged `Host` would get the token.
    pub fn page(&self) -> AuthResult<String> {
        if !self.settings.has_pages() {
            return Err(AuthError::Conflict("a link leads to a page, and `pages.enabled` or `auth.enabled` is off"));
        }
        let origin = self.settings.public_origin();
        let origin = origin.ok_or(AuthError::Conflict("a link is built from `publicUrl`, which is not set"))?;
        Ok(format!("{origin}{}/signin/link", self.settings.auth.base_path()))
    }

    /// The mail is in the language of `client`.
    pub async fn invite(&self, invitation: &Invitation, client: Option<&ClientInfo<'_>>) -> AuthResult<IssuedLink> {
        let Invitation { email, display_name, roles, by, .. } = invitation;
        let invitee =
            User { login: email.clone(), display_name: display_name.clone().unwrap_or_default(), ..User::default() };
        let issued =
            self.issue(LinkMail::Invitation, LinkPurpose::Invitation(invitation.clone()), &invitee, client).await?;
        AuditEvent::InvitationCreated { id: &issued.id, login: email, roles, by }.record();
        Ok(issued)
    }

    /// A reset link that the admin `by` has asked for. `maker` is their uid, which a command lacks.
    pub async fn reset_by_admin(&self, uid: &Uid, by: &str, maker: Option<Uid>) -> AuthResult<IssuedLink> {
        self.reset(&ResetTarget::by_uid(uid, &self.directory, &*self.store).await?, Some((by, maker)), None).await
    }

    pub(super) async fn reset(
        &self,
        target: &ResetTarget,
        admin: Option<(&str, Option<Uid>)>,
        client: Option<&ClientInfo<'_>>,
    ) -> AuthResult<IssuedLink> {
        let user = &target.user();
        let (by, maker) = admin.unzip();
        let maker = maker.flatten().map(|uid| uid.to_string());
        let reset = PasswordReset { uid: user.uid.clone(), stamp: target.stamp(), by: by.map(Into::into), maker };
        let issued = self.issue(LinkMail::Reset, LinkPurpose::Reset(reset), user, client).await?;
        let address = client.map(|client| client.address);
        AuditEvent::ResetLinkCreated { uid: &user.uid(), login: &user.login, by, address }.record();
        Ok(issued)
    }

    pub(in crate::accounts) async fn verify(
        &self,
        pending: PendingRegistration,
        client: &ClientInfo<'_>,
    ) -> AuthResult<()> {
        let user = User { login: pending.email.clone(), ..User::default() };
        if !self.issue(LinkMail::Verification, LinkPurpose::Verification(pending), &user, Some(client)).await?.is_mailed
        {
            return Err(AuthError::unavailable("the mail with the link could not be queued"));
        }
        AuditEvent::VerificationSent { login: &user.login, address: client.address }.record();
        Ok(())
    }

    /// A link that makes the first admin. It replaces any earlier one, and is mailed to nobody.
    pub async fn first_admin(&self) -> AuthResult<IssuedLink> {
        self.end_first_admin().await?;
        self.store_new(LinkPurpose::FirstAdmin, FIRST_ADMIN_LIFE).await
    }

    pub async fn end_first_admin(&self) -> AuthResult<()> {
        for link in
            self.store.links(OneTimeLink::FIRST_ADMIN, Cursor { after: "", limit: 1000 }, clock::now()).await?.items
        {
            self.store.take_link(&link).await?;
        }
        Ok(())
    }

    async fn issue(
        &self,
        kind: LinkMail,
        purpose: LinkPurpose,
        to: &User,
        client: Option<&ClientInfo<'_>>,
    ) -> AuthResult<IssuedLink> {
        let lifetimes = &self.settings.auth.link_ttl;
        let life = if matches!(kind, LinkMail::Invitation) { lifetimes.invite } else { lifetimes.reset }.secs();
        let issued = self.store_new(purpose, life).await?;
        Ok(IssuedLink { is_mailed: self.mailer.send_link(kind, to, &issued.link, life, client), ..issued })
    }

    async fn store_new(&self, purpose: LinkPurpose, life: u64) -> AuthResult<IssuedLink> {
        // In hex, since mail programs leave a last `-` or `_` out of a link.
        let token = hex::encode(random::bytes::<24>());
        let link = format!("{}?token={token}", self.page()?);
        let now = clock::now();
        let stored =
            OneTimeLink { hash: token_hash(&token), purpose, created_at: now, expires_at: now.saturating_add(life) };
        self.store.add_link(&stored).await?;
        Ok(IssuedLink { link, expires_at: clock::timestamp(stored.expires_at), id: stored.hash, is_mailed: false })
    }
}
