//! Finds and adds users, whether the file or the store has them.

use super::{Admin, Source, UserRecord};
use crate::{
    session::{SessionError, SessionResult, new_password::NewPassword},
    store::{Account, Cursor, Page},
    telemetry::clock,
    users::{
        Entry, accounts, check_display_name, check_email, check_login, check_role, check_roles_fit, check_uid,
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

/// A user as they were read, which a write compares with what is there then.
pub enum StoredUser {
    File(Entry),
    Store(Account),
}

impl From<StoredUser> for UserRecord {
    fn from(user: StoredUser) -> Self {
        match user {
            StoredUser::File(entry) => (&entry).into(),
            StoredUser::Store(account) => account.into(),
        }
    }
}

impl Admin {
    /// By login, or else by uid.
    pub async fn user(&self, name: &str) -> SessionResult<UserRecord> {
        self.find_user(name).await.map(Into::into)
    }

    /// The same where the user should exist, so that a command in the wrong folder says where it has looked.
    pub async fn require_user(&self, name: &str) -> SessionResult<UserRecord> {
        let found = self.user(name).await;
        if matches!(found, Err(SessionError::NotFound(_))) {
            self.warn_unless_there(self.settings.account_store()).await;
        }
        found
    }

    pub(in crate::session) async fn find_user(&self, name: &str) -> SessionResult<StoredUser> {
        let file = self.file.provider.current();
        if let Some(entry) = file.by_login(name) {
            return Ok(StoredUser::File(entry.clone()));
        }
        let (store, is_there) = (&self.stores.accounts, self.is_there(self.settings.account_store()).await);
        if is_there && let Some(account) = store.account_by_key(&fold_login(name)).await? {
            return Ok(StoredUser::Store(account));
        }
        match file.by_uid(name) {
            Some(entry) => Ok(StoredUser::File(entry.clone())),
            None if is_there => store.account(name).await?.map(StoredUser::Store).ok_or(SessionError::NotFound("user")),
            None => Err(SessionError::NotFound("user")),
        }
    }

    /// Those of the file, then those of the store, each in the order of their logins.
    pub async fn users(&self, page: Cursor<'_>) -> SessionResult<Page<UserRecord>> {
        let (source, after) = page.after.split_once(':').unwrap_or(("file", ""));
        let mut rows = Vec::new();
        if source == "file" {
            let file = self.file.provider.current();
            let entries = file.entries().map(|entry| (fold_login(&entry.user.login), entry));
            let later = entries.filter(|(key, _)| key.as_str() > after).take(page.limit + 1);
            rows.extend(later.map(|(key, entry)| (format!("file:{key}"), entry.into())));
        }
        if rows.len() <= page.limit && self.is_there(self.settings.account_store()).await {
            let rest = Cursor { after: if source == "file" { "" } else { after }, limit: page.limit + 1 - rows.len() };
            let accounts = self.stores.accounts.accounts(rest).await?.items;
            rows.extend(accounts.into_iter().map(|account| (format!("store:{}", account.key), account.into())));
        }
        Ok(Page::of(rows, page.limit))
    }

    pub async fn add_user(&self, new: NewUser, password: &str, source: Source, by: &str) -> SessionResult<UserRecord> {
        let NewUser { login, uid, display_name, email, roles } = new;
        let invalid = |field| move |fault| SessionError::invalid(field, fault);
        check_login(&login).map_err(invalid("login"))?;
        uid.as_deref().map(check_uid).transpose().map_err(invalid("uid"))?;
        if uid.as_deref().is_some_and(|uid| self.settings.owner_of_uid(uid).is_some()) {
            return Err(SessionError::invalid("uid", "begins like those of an outside provider"));
        }
        email.as_deref().map(check_email).transpose().map_err(invalid("email"))?;
        // Only the login is unique in the store.
        if source == Source::Store && email.as_ref().is_some_and(|email| fold_login(email) != fold_login(&login)) {
            return Err(SessionError::invalid("email", "is the login of a stored account, so the two cannot differ"));
        }
        display_name.as_deref().map(check_display_name).transpose().map_err(invalid("displayName"))?;
        let password = NewPassword::new(&self.settings.auth.passwords, "password", password)?;
        let roles = checked_roles(roles)?;
        for (field, name) in [("login", &login)].into_iter().chain(uid.iter().map(|uid| ("uid", uid))) {
            match self.user(name).await {
                Ok(_) => return Err(SessionError::Taken(field)),
                // The file comes first at a sign-in, and must be editable while the store is away.
                Err(error) if error.is_unavailable() && source == Source::Store => return Err(error),
                Err(_) => {}
            }
        }
        let hash = password.hash(&login).await?;
        let (record, told): (UserRecord, _) = match source {
            Source::File => {
                let edits = vec![Edit::Add { uid, display_name, email, roles, hash }];
                let added = self.edit_file(Update { login, expected: None, edits }).await?;
                added.map(|(entry, told)| ((&entry).into(), told)).ok_or(SessionError::Taken("login"))?
            }
            Source::Store => {
                let blank = accounts::new_account(&login, &hash, clock::now());
                let email = email.or_else(|| check_email(&blank.login).ok().map(|()| blank.login.clone()));
                let account = Account { uid: uid.unwrap_or(blank.uid.clone()), display_name, email, roles, ..blank };
                if !self.add_accounts(std::slice::from_ref(&account)).await?.is_empty() {
                    return Err(SessionError::Taken("login"));
                }
                (account.into(), Ok(true))
            }
        };
        let (uid, login) = (record.user.uid.as_str(), record.user.login.as_str());
        tracing::info!(target: "audit", event = "user_added", uid, login, roles = record.user.roles.join(","), by);
        told.map(|_| record)
    }

    /// Adds all, or none. Then it gives the positions of those whose login or uid is taken.
    pub async fn import(&self, accounts: &[Account], by: &str) -> SessionResult<Vec<usize>> {
        let taken = self.add_accounts(accounts).await?;
        if taken.is_empty() {
            tracing::info!(target: "audit", event = "users_imported", count = accounts.len(), by);
        }
        Ok(taken)
    }

    async fn add_accounts(&self, accounts: &[Account]) -> SessionResult<Vec<usize>> {
        self.require_shared(self.settings.account_store())?;
        let file = self.file.provider.current();
        let is_in_file = |account: &Account| file.by_login(&account.login).or(file.by_uid(&account.uid)).is_some();
        let taken: Vec<_> = (0..accounts.len()).filter(|&position| is_in_file(&accounts[position])).collect();
        if taken.is_empty() { Ok(self.stores.accounts.add_accounts(accounts).await?) } else { Ok(taken) }
    }

    pub(in crate::session) fn require_writable_file(&self) -> SessionResult<()> {
        let hindrance = match self.settings.users.writable_file {
            _ if self.is_command => return Ok(()),
            Some(false) => "`users.writableFile` is off",
            None if self.file.has_copies() => "another gateway has a copy of its own. See `users.writableFile`",
            _ => return Ok(()),
        };
        Err(SessionError::Unchangeable(format!("this user is kept in the users file, and {hindrance}")))
    }

    /// The same, counting a gateway that has only just started.
    pub(in crate::session) async fn confirm_writable_file(&self) -> SessionResult<()> {
        if !self.is_command && self.settings.users.writable_file.is_none() {
            self.file.count_copies().await?;
        }
        self.require_writable_file()
    }

    /// `None` if the entry is no longer the one that `update` expects. With the new entry comes whether the store was
    /// told, which may fail though the file is changed.
    pub(super) async fn edit_file(&self, update: Update) -> SessionResult<Option<(Entry, SessionResult<bool>)>> {
        self.confirm_writable_file().await?;
        let updated = match self.is_there(self.settings.token_store).await {
            true => self.file.update(update, None).await.map(|(entry, told)| (entry, told.map(|()| true))),
            false => self.file.update_quietly(update).await.map(|entry| (entry, Ok(false))),
        };
        match updated {
            Err(UpdateError::Outdated) => Ok(None),
            Ok((entry, Err(error))) if self.is_command => {
                tracing::warn!(%error, "gateways will act on the change when they read the file");
                Ok(Some((entry, Ok(false))))
            }
            updated => Ok(updated.map(|(entry, told)| Some((entry, told.map_err(Into::into))))?),
        }
    }
}

pub(super) fn checked_roles(roles: Vec<String>) -> SessionResult<Vec<String>> {
    check_roles_fit(&roles).map_err(|fault| SessionError::invalid("roles", fault))?;
    let mut checked: Vec<String> = Vec::new();
    for role in roles.iter().map(|role| role.trim()) {
        check_role(role).map_err(|fault| SessionError::invalid("roles", fault))?;
        if !checked.iter().any(|held| held == role) {
            checked.push(role.into());
        }
    }
    Ok(checked)
}
