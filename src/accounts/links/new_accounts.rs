//! Takes the password or the passkey that someone gives on a link's page, and makes the account that the link is for.

use super::{LinkOutcome, Links, ValidLink};
use crate::{
    accounts::{NewPassword, extra_fields::extra_fields, passkeys::new_passkey},
    auth::{AuthError, AuthResult, ClientInfo},
    sign_in::passkey::{CeremonyAnswer, CeremonyOptions, PasskeyOwner, PasskeyVerifier},
    store::{Account, Dialect, Invitation, LinkPurpose, Passkey},
    telemetry::{
        audit::{AuditEvent, PasskeyChange},
        clock,
    },
    token::amr,
    users::{
        accounts::{self, AccountProvider},
        check_email, check_login,
    },
};

impl Links {
    /// A password that the rules refuse leaves the link as it is. `fields` replace those that were registered.
    pub async fn use_with_password(
        &self,
        link: &ValidLink,
        password: &str,
        fields: &serde_json::Map<String, serde_json::Value>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<LinkOutcome> {
        if *link.purpose() == LinkPurpose::FirstAdmin {
            check_login(&link.login).map_err(|fault| AuthError::invalid("login", fault))?;
        }
        let password = NewPassword::new(&self.settings.auth.passwords, "password", password)?;
        let slot = self.throttle.admit_new_password(client.address).await?;
        let hash = password.hash(&link.login).await?;
        drop(slot);
        let mut account = accounts::new_account(&link.login, &hash, clock::now());
        match (link.purpose(), &link.target) {
            (LinkPurpose::Reset(reset), Some(target)) => return self.reset(link, reset, target, hash, client).await,
            (LinkPurpose::Reset(_), None) => return Err(AuthError::no_user()),
            (LinkPurpose::Invitation(_), _) => {}
            (LinkPurpose::FirstAdmin, _) => account.roles = vec![self.settings.auth.admin.role.clone()],
            (LinkPurpose::Verification(pending), _) => {
                let all = pending.fields.clone().into_iter().chain(fields.clone()).collect();
                account.fields = extra_fields(&self.settings, &all)?;
            }
        }
        self.open_account(link, account, None, client).await
    }

    /// Only an invitation can add a passkey. Through a reset link, a mailbox would pass for two factors.
    pub async fn begin_passkey(&self, link: &ValidLink) -> AuthResult<CeremonyOptions> {
        let Invitation { email, display_name, .. } = invitation(link)?;
        let owner =
            PasskeyOwner { login: email, display_name: display_name.as_deref().unwrap_or_default(), passkeys: &[] };
        self.passkeys.begin_registration(&purpose(link), owner, clock::now()).await
    }

    pub async fn use_with_passkey(
        &self,
        link: &ValidLink,
        answer: CeremonyAnswer<'_>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<LinkOutcome> {
        invitation(link)?;
        let credential = self.passkeys.finish_registration(&purpose(link), answer, clock::now()).await?;
        let account = accounts::without_password(&link.login, clock::now());
        let passkey = new_passkey(credential, &account.uid(), AccountProvider::NAME, None, client);
        self.open_account(link, account, Some(passkey), client).await
    }

    async fn open_account(
        &self,
        link: &ValidLink,
        mut account: Account,
        passkey: Option<Passkey>,
        client: &ClientInfo<'_>,
    ) -> AuthResult<LinkOutcome> {
        let invitation = invitation(link).ok();
        account.email = Some(account.login.clone()).filter(|login| check_email(login).is_ok());
        if let Some(invitation) = invitation {
            (account.display_name, account.roles) = (invitation.display_name.clone(), invitation.roles.clone());
        }
        let create = async {
            // First, so that no failure leaves an account that nobody can open.
            if let Some(passkey) = &passkey
                && !self.stores.accounts.add_passkey(passkey).await?
            {
                return Err(AuthError::unavailable("the new passkey has the id of another"));
            }
            self.directory
                .create_account(account)
                .await?
                .ok_or_else(|| AuthError::refused("the login was taken meanwhile"))
        };
        let account = self.spend(link, create).await?;
        let (user, address) = (account.user(), client.address);
        let (uid, login) = (&user.uid(), &user.login);
        match invitation {
            Some(Invitation { by, roles, .. }) => {
                AuditEvent::UserAdded { uid, login, roles, by }.record();
                AuditEvent::InvitationAccepted { id: &link.stored.hash, uid, login, address }.record();
            }
            None if *link.purpose() == LinkPurpose::FirstAdmin => {
                AuditEvent::UserAdded { uid, login, roles: &user.roles, by: "the first admin's link" }.record();
            }
            None => AuditEvent::Registered { uid, login, address }.record(),
        }
        if let Some(Passkey { id, name, .. }) = &passkey {
            AuditEvent::PasskeyChanged {
                uid,
                id,
                name,
                change: PasskeyChange::Added,
                by: login,
                address: Some(address),
            }
            .record();
        }
        let methods = if passkey.is_some() { PasskeyVerifier::methods() } else { vec![amr::PASSWORD.into()] };
        // The account is there, so if no session can be opened its owner only has to sign in.
        Ok(match self.sign_in.after_registration(Dialect::Page, account, link.counter, methods, client).await {
            Ok(Some(grant)) => LinkOutcome::SignedIn(grant.into()),
            Ok(None) | Err(_) => LinkOutcome::Ready,
        })
    }
}

fn invitation(link: &ValidLink) -> AuthResult<&Invitation> {
    match link.purpose() {
        LinkPurpose::Invitation(invitation) => Ok(invitation),
        _ => Err(AuthError::Conflict("only an invitation can add a passkey")),
    }
}

fn purpose(link: &ValidLink) -> String {
    format!("passkey of the invitation {}", link.stored.hash)
}
