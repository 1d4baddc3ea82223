//! Sets a new password through a reset link.

use super::{LinkOutcome, Links, ValidLink, reset_target::ResetTarget};
use crate::{
    accounts::password_change::{changed_meanwhile, replace_hash},
    auth::{AuthResult, ClientInfo},
    mail::Notice,
    revocation::passkeys,
    store::{PasswordReset, Scope},
    telemetry::{audit::AuditEvent, clock},
    users::{
        edit::{Edit, Update, UpdateError},
        password::Hash,
    },
};

impl Links {
    /// Ends the user's sessions and opens none. It leaves their second factor, and its count of wrong codes, alone.
    pub(super) async fn reset(
        &self,
        link: &ValidLink,
        PasswordReset { by, .. }: &PasswordReset,
        target: &ResetTarget,
        hash: Hash,
        client: &ClientInfo<'_>,
    ) -> AuthResult<LinkOutcome> {
        let user = &target.user();
        let uid = &user.uid();
        let store = &*self.stores.accounts;
        // An admin resets a password when someone else may have had it, and with it could have added a passkey.
        let end_passkeys = async || match by {
            Some(by) => passkeys::remove_of(uid, |_| true, store, by).await,
            None => Ok(()),
        };
        let loses_passkeys = by.is_some() && !self.directory.passkeys_of(uid).await?.is_empty();
        let tell = || {
            AuditEvent::PasswordReset { uid, login: &user.login, address: client.address }.record();
            self.mailer.notify(user, Notice::PasswordChanged, Some(client));
            if loses_passkeys {
                self.mailer.notify(user, Notice::PasskeysEndedByReset, Some(client));
            }
        };
        match target {
            ResetTarget::File(entry) => {
                self.directory.confirm_writable_file().await?;
                let write = async {
                    end_passkeys().await?;
                    if by.is_none() {
                        self.directory.keep_passkeys(entry, &hash).await?;
                    }
                    let update = Update {
                        login: user.login.clone(),
                        expected: Some(entry.clone()),
                        edits: vec![Edit::Password(hash)],
                    };
                    match self.directory.file.update(update, None).await {
                        Err(UpdateError::Outdated) => Err(changed_meanwhile()),
                        updated => Ok(updated.inspect(|_| tell())?.1?),
                    }
                };
                self.spend(link, write).await?;
            }
            ResetTarget::Store(account) => {
                let write = async {
                    end_passkeys().await?;
                    replace_hash(store, account, &hash).await?;
                    tell();
                    AuthResult::Ok(end_passkeys().await?)
                };
                let ((), number) = self.spend(link, self.revocations.around(Scope::user(uid, None), write)).await?;
                // Guesses at the forgotten password must not keep its owner from using the new one.
                self.throttle.note_reset(&user.login, number, clock::now()).await?;
            }
        }
        Ok(LinkOutcome::Ready)
    }
}
