//! Finds and adds users, in the users file and in the store.

use std::sync::Arc;

use super::{AdminProof, UserRecord, UserSource, lookup::UserLookup, store_access::StoreAccess};
use crate::{
    accounts::NewPassword,
    auth::{AuthError, AuthResult, checked_roles},
    directory::UserDirectory,
    mail::Mailer,
    revocation::Revocations,
    store::Account,
    telemetry::{audit::AuditEvent, clock},
    throttle::Throttler,
    uid::Uid,
    users::{
        Entry, accounts, check_display_name, check_email, check_login, check_uid,
        edit::{Edit, Update, UpdateError},
        fold_login,
    },
};

#[derive(Debug, Default)]
pub struct NewUser {
    pub login: String,
    pub uid: Option<String>,
    pub display_name: Option<String>,
    pub email: Option<String>,
    pub roles: Vec<String>,
}

pub struct UserAdmin {
    pub(super) access: Arc<StoreAccess>,
    pub(super) lookup: Arc<UserLookup>,
    pub(super) directory: Arc<UserDirectory>,
    pub(super) revocations: Arc<Revocations>,
    pub(super) throttle: Arc<Throttler>,
    pub(super) mailer: Arc<Mailer>,
}

impl UserAdmin {
    /// Finds a user by login, or else by uid.
    pub async fn get(&self, _: &AdminProof<'_>, name: &str) -> AuthResult<UserRecord> {
        self.lookup.require(name).await
    }

    /// Like [`UserAdmin::get`] for a user who need not exist, so that it gives no warning.
    pub async fn find(&self, _: &AdminProof<'_>, name: &str) -> AuthResult<UserRecord> {
        self.lookup.record(name).await
    }

    /// The user with this uid, provided that their login names them too, as the other operations need.
    pub async fn by_uid(&self, _: &AdminProof<'_>, uid: &Uid) -> AuthResult<UserRecord> {
        let in_file = self.directory.file.provider.current().by_uid(uid).map(UserRecord::from);
        let record = match in_file {
            Some(record) => record,
            None => self.access.stores.accounts.account(uid).await?.ok_or(AuthError::NotFound("user"))?.into(),
        };
        if self.lookup.record(&record.user.login).await?.user.uid() != *uid {
            return Err(AuthError::Conflict("a user of the users file has the same login"));
        }
        Ok(record)
    }

    pub async fn add(
        &self,
        admin: &AdminProof<'_>,
        new: NewUser,
        password: &str,
        source: UserSource,
    ) -> AuthResult<UserRecord> {
        let by = admin.writer()?;
        let NewUser { login, uid, display_name, email, roles } = new;
        let invalid = |field| move |fault| AuthError::invalid(field, fault);
        check_login(&login).map_err(invalid("login"))?;
        uid.as_deref().map(check_uid).transpose().map_err(invalid("uid"))?;
        if uid.as_deref().is_some_and(|uid| self.access.settings.owner_of_uid(uid).is_some()) {
            return Err(AuthError::invalid("uid", "begins like those of an external provider"));
        }
        email.as_deref().map(check_email).transpose().map_err(invalid("email"))?;
        // Only the login is unique in the store.
        if source == UserSource::Store && email.as_ref().is_some_and(|email| fold_login(email) != fold_login(&login)) {
            return Err(AuthError::invalid("email", "is the login of a stored account, so the two cannot differ"));
        }
        display_name.as_deref().map(check_display_name).transpose().map_err(invalid("displayName"))?;
        let password = NewPassword::new(&self.access.settings.auth.passwords, "password", password)?;
        let roles = checked_roles(roles)?;
        for (field, name) in [("login", &login)].into_iter().chain(uid.iter().map(|uid| ("uid", uid))) {
            match self.lookup.record(name).await {
                Ok(_) => return Err(AuthError::Taken(field)),
                // The file comes first at a sign-in, and must be editable while the store is unreachable.
                Err(error) if error.is_unavailable() && source == UserSource::Store => return Err(error),
                Err(_) => {}
            }
        }
        let hash = password.hash(&login).await?;
        let (record, published): (UserRecord, _) = match source {
            UserSource::File => {
                let edits = vec![Edit::Add { uid, display_name, email, roles, hash }];
                let added = self.edit_file(Update { login, expected: None, edits }).await?;
                added.map(|(entry, published)| ((&entry).into(), published)).ok_or(AuthError::Taken("login"))?
            }
            UserSource::Store => {
                let blank = accounts::new_account(&login, &hash, clock::now());
                let email = email.or_else(|| check_email(&blank.login).ok().map(|()| blank.login.clone()));
                let account = Account { uid: uid.unwrap_or(blank.uid.clone()), display_name, email, roles, ..blank };
                if !self.add_accounts(std::slice::from_ref(&account)).await?.is_empty() {
                    return Err(AuthError::Taken("login"));
                }
                (account.into(), Ok(true))
            }
        };
        let user = &record.user;
        AuditEvent::UserAdded { uid: &user.uid(), login: &user.login, roles: &user.roles, by }.record();
        published.map(|_| record)
    }

    /// Adds all accounts, or none. In that case it gives the positions of those whose login or uid is taken.
    pub async fn import(&self, admin: &AdminProof<'_>, accounts: &[Account]) -> AuthResult<Vec<usize>> {
        let by = admin.writer()?;
        let taken = self.add_accounts(accounts).await?;
        if taken.is_empty() {
            AuditEvent::UsersImported { count: accounts.len(), by }.record();
        }
        Ok(taken)
    }

    async fn add_accounts(&self, accounts: &[Account]) -> AuthResult<Vec<usize>> {
        self.access.require_shared(self.access.settings.account_store())?;
        let file = self.directory.file.provider.current();
        let is_in_file = |account: &Account| file.by_login(&account.login).or(file.by_uid(&account.uid)).is_some();
        let taken: Vec<_> = (0..accounts.len()).filter(|&position| is_in_file(&accounts[position])).collect();
        if taken.is_empty() { Ok(self.access.stores.accounts.add_accounts(accounts).await?) } else { Ok(taken) }
    }

    /// `None` if the entry is no longer the one that `update` expects. With the new entry comes whether the change
    /// was published in the store, which can fail although the file is changed.
    pub(super) async fn edit_file(&self, update: Update) -> AuthResult<Option<(Entry, AuthResult<bool>)>> {
        if !self.access.is_command() {
            self.directory.confirm_writable_file().await?;
        }
        let updated = match self.access.exists(self.access.settings.token_store).await {
            true => self
                .directory
                .file
                .update(update, None)
                .await
                .map(|(entry, published)| (entry, published.map(|()| true))),
            false => self.directory.file.update_quietly(update).await.map(|entry| (entry, Ok(false))),
        };
        match updated {
            Err(UpdateError::Outdated) => Ok(None),
            Ok((entry, Err(error))) if self.access.is_command() => {
                tracing::warn!(%error, "gateways will act on the change when they read the file");
                Ok(Some((entry, Ok(false))))
            }
            updated => Ok(updated.map(|(entry, published)| Some((entry, published.map_err(Into::into))))?),
        }
    }
}
