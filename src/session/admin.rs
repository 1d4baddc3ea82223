//! What operators do to users and sessions, the same from the command line and from the admin routes.
//!
//! `by` names who did it, for the audit log.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    SessionError, SessionRecord, SessionResult, Sessions, device::timestamp, file_users::FileUsers,
    revocations::Revocations, sign_in::TRIES,
};
use crate::{
    config::{Problem, Settings, StoreKind},
    store::{Account, Cursor, Page, Scope, StoreResult, Stores},
    telemetry::clock,
    token::SessionId,
    users::{
        Entry, User,
        accounts::{self, AccountProvider, check_email, check_role},
        check_login, check_uid,
        edit::Edit,
        fold_login,
        password::{Hash, Passwords, check_new},
    },
};

pub struct Admin {
    settings: Arc<Settings>,
    pub(super) stores: Stores,
    pub(super) revocations: Arc<Revocations>,
    pub(super) passwords: Arc<Passwords>,
    pub(super) file: FileUsers,
    pub(super) accounts: Arc<AccountProvider>,
    /// A command, as opposed to a gateway.
    is_command: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    File,
    Store,
}

#[derive(Debug, Default)]
pub struct NewUser {
    pub login: String,
    pub uid: Option<String>,
    pub display_name: Option<String>,
    pub email: Option<String>,
    pub roles: Vec<String>,
}

pub enum UserChange {
    Password(String),
    Roles(Vec<String>),
    Active(bool),
    Remove,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct UserRecord {
    #[serde(flatten)]
    pub user: User,
    pub active: bool,
    pub source: Source,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub created_at: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub updated_at: Option<String>,
}

impl Admin {
    pub(super) fn new(settings: Arc<Settings>) -> Result<Self, Problem> {
        let (stores, passwords) = (Stores::new(&settings)?, Arc::new(Passwords::new(&settings)));
        let revocations = Arc::new(Revocations::new(stores.sessions.clone(), &settings));
        let file = FileUsers::load(settings.clone(), passwords.clone(), stores.sessions.clone(), revocations.clone())?;
        let accounts = Arc::new(AccountProvider::new(stores.accounts.clone(), passwords.clone()));
        Ok(Self { settings, stores, revocations, passwords, file, accounts, is_command: false })
    }

    /// Needs no keys, and touches a store only when a command does.
    pub fn for_command(settings: Settings) -> Result<Self, Problem> {
        Ok(Self { is_command: true, ..Self::new(settings.into())? })
    }

    /// By login, or else by uid.
    pub async fn user(&self, name: &str) -> SessionResult<UserRecord> {
        let file = self.file.provider.current();
        if let Some(entry) = file.by_login(name) {
            return Ok(entry.into());
        }
        let (store, is_there) = (&self.stores.accounts, self.is_there(self.settings.account_store()));
        if is_there && let Some(account) = store.account_by_key(&fold_login(name)).await? {
            return Ok(account.into());
        }
        match file.by_uid(name) {
            Some(entry) => Ok(entry.into()),
            None if is_there => store.account(name).await?.map(Into::into).ok_or(SessionError::NotFound("user")),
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
        if rows.len() <= page.limit && self.is_there(self.settings.account_store()) {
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
        check_new(password).map_err(invalid("password"))?;
        let roles = checked_roles(roles)?;
        for (field, name) in [("login", Some(&login)), ("uid", uid.as_ref())] {
            match name.map(|name| self.user(name)) {
                Some(look_up) => match look_up.await {
                    Ok(_) => return Err(SessionError::Taken(field)),
                    Err(SessionError::NotFound(_)) => {}
                    // The file comes first at a sign-in, and must be editable while the store is away.
                    Err(_) if source == Source::File => {}
                    Err(error) => return Err(error),
                },
                None => continue,
            }
        }
        let hash = Hash::new(password).await?;
        let record = match source {
            Source::File => {
                let user = self.edit_file(&login, Edit::Add { uid, display_name, email, roles, hash }).await?;
                UserRecord::of_file(user, true)
            }
            Source::Store => {
                let blank = accounts::new_account(&login, &hash, clock::now());
                let email = email.or_else(|| check_email(&blank.login).ok().map(|()| blank.login.clone()));
                let account = Account { uid: uid.unwrap_or(blank.uid.clone()), display_name, email, roles, ..blank };
                if !self.add_accounts(std::slice::from_ref(&account)).await?.is_empty() {
                    return Err(SessionError::Taken("login"));
                }
                account.into()
            }
        };
        let (uid, login) = (record.user.uid.as_str(), record.user.login.as_str());
        tracing::info!(target: "audit", event = "user_added", uid, login, roles = record.user.roles.join(","), by);
        Ok(record)
    }

    /// Adds all, or none. Then it gives the positions of those whose login or uid is taken.
    pub async fn add_accounts(&self, accounts: &[Account]) -> SessionResult<Vec<usize>> {
        self.require_shared(self.settings.account_store())?;
        let file = self.file.provider.current();
        let is_in_file = |account: &Account| file.by_login(&account.login).or(file.by_uid(&account.uid)).is_some();
        let taken: Vec<_> = (0..accounts.len()).filter(|&position| is_in_file(&accounts[position])).collect();
        if taken.is_empty() { Ok(self.stores.accounts.add_accounts(accounts).await?) } else { Ok(taken) }
    }

    /// Makes the changes, or none if one of them is invalid, and ends the tokens and sessions that they should.
    pub async fn change_user(&self, name: &str, changes: Vec<UserChange>, by: &str) -> SessionResult<UserRecord> {
        let mut record = self.user(name).await?;
        let mut edits = Vec::new();
        for change in changes {
            edits.push(match change {
                UserChange::Password(password) => {
                    check_new(&password).map_err(|fault| SessionError::invalid("password", fault))?;
                    ("password", Edit::Password(Hash::new(&password).await?))
                }
                UserChange::Roles(roles) => ("roles", Edit::Roles(checked_roles(roles)?)),
                UserChange::Active(true) => ("enabled", Edit::Enable),
                UserChange::Active(false) => ("disabled", Edit::Disable),
                UserChange::Remove => ("removed", Edit::Remove),
            });
        }
        for (change, edit) in edits {
            record = match record.source {
                Source::File => {
                    let active = matches!(edit, Edit::Enable) || record.active && !matches!(edit, Edit::Disable);
                    UserRecord::of_file(self.edit_file(&record.user.login, edit).await?, active)
                }
                Source::Store => self.edit_account(&record.user.uid, edit).await?.into(),
            };
            let User { uid, login, roles, .. } = &record.user;
            let (uid, login) = (uid.as_str(), login.as_str());
            tracing::info!(target: "audit", event = "user_changed", uid, login, change, roles = roles.join(","), by);
        }
        Ok(record)
    }

    /// The uid that a login stands for. Anything else is taken as a uid, which may be an outside provider's.
    pub async fn uid_of(&self, name: &str) -> SessionResult<String> {
        match self.user(name).await {
            Err(SessionError::NotFound(_))
                if !self.sessions(Some(name), Cursor { after: "", limit: 1 }).await?.items.is_empty() =>
            {
                Ok(name.into())
            }
            found => found.map(|record| record.user.uid),
        }
    }

    pub async fn sessions(&self, uid: Option<&str>, page: Cursor<'_>) -> SessionResult<Page<SessionRecord>> {
        if !self.is_there(self.settings.token_store) {
            return self.require_shared(self.settings.token_store).map(|()| Page::of(Vec::new(), 0));
        }
        Ok(self.stores.sessions.sessions(uid, page, clock::now()).await?.map(Into::into))
    }

    /// With `owner`, only if it is that user's.
    pub async fn end_session(&self, id: &str, owner: Option<&str>, by: &str) -> SessionResult<()> {
        self.require_shared(self.settings.token_store)?;
        let id = id.parse::<SessionId>().map_err(|_| SessionError::NotFound("session"))?.to_string();
        let (session, _) = self.stores.sessions.session(&id, clock::now()).await?;
        let session = session.filter(|session| owner.is_none_or(|uid| uid == session.uid));
        let uid = session.ok_or(SessionError::NotFound("session"))?.uid;
        self.revocations.publish(Scope::Session { id: id.clone() }).await?;
        tracing::info!(target: "audit", event = "session_ended", uid, sid = id, by);
        Ok(())
    }

    pub async fn end_sessions_of(&self, uid: &str, keep: Option<SessionId>, by: &str) -> SessionResult<()> {
        self.require_shared(self.settings.token_store)?;
        let keep = keep.map(|sid| sid.to_string());
        self.revocations.publish(Scope::User { uid: uid.into(), keep: keep.clone() }).await?;
        tracing::info!(target: "audit", event = "user_sessions_ended", uid, kept = keep, by);
        Ok(())
    }

    /// Without `with_tokens`, the session tokens run out by themselves.
    pub async fn end_all_sessions(&self, with_tokens: bool, by: &str) -> SessionResult<()> {
        self.require_shared(self.settings.token_store)?;
        self.revocations.publish(if with_tokens { Scope::Everyone } else { Scope::LoginTokens }).await?;
        tracing::info!(target: "audit", event = "all_sessions_ended", with_tokens, by);
        Ok(())
    }

    pub(super) fn require_writable_file(&self) -> SessionResult<()> {
        if self.is_command || self.settings.users.writable_file.unwrap_or(self.settings.token_store.is_embedded()) {
            return Ok(());
        }
        Err(SessionError::Unchangeable("this user is kept in the users file, and `users.writableFile` is off".into()))
    }

    async fn edit_file(&self, login: &str, edit: Edit) -> SessionResult<User> {
        self.require_writable_file()?;
        if !self.is_there(self.settings.token_store) {
            return Ok(self.file.write(login, edit).await?.0);
        }
        let (user, told) = self.file.edit(login, edit, None).await?;
        match told {
            Err(error) if self.is_command => {
                eprintln!("{error}\nGateways will act on the change when they read the file.")
            }
            told => told?,
        }
        Ok(user)
    }

    /// The revocation comes last and is never skipped, so that repeating a command which was cut short finishes it.
    async fn edit_account(&self, uid: &str, edit: Edit) -> SessionResult<Account> {
        let store = &self.stores.accounts;
        for _ in 0..TRIES {
            let mut account = store.account(uid).await?.ok_or(SessionError::NotFound("user"))?;
            let (uid, mut scope) = (uid.to_owned(), Scope::User { uid: uid.into(), keep: None });
            match &edit {
                Edit::Password(hash) => account.password_hash = hash.as_str().into(),
                Edit::Disable | Edit::Remove => account.active = false,
                Edit::Roles(roles) => (account.roles, scope) = (roles.clone(), Scope::UserTokens { uid }),
                Edit::Enable | Edit::Add { .. } => (account.active, scope) = (true, Scope::UserRecord { uid }),
            }
            account.updated_at = clock::now();
            if store.update_account(&account).await? {
                self.publish_if_there(scope).await?;
                if matches!(edit, Edit::Remove) {
                    store.remove_account(&account).await?;
                }
                return Ok(account);
            }
        }
        Err(Sessions::contended())
    }

    async fn publish_if_there(&self, scope: Scope) -> StoreResult<()> {
        if self.is_there(self.settings.token_store) { self.revocations.publish(scope).await.map(drop) } else { Ok(()) }
    }

    /// A command cannot reach a gateway's memory, and does not create a database only to find it empty.
    fn is_there(&self, store: StoreKind) -> bool {
        match store {
            StoreKind::InMemory => !self.is_command,
            StoreKind::Sqlite => !self.is_command || self.settings.sqlite.path.exists(),
            StoreKind::Redis | StoreKind::Postgres => true,
        }
    }

    fn require_shared(&self, store: StoreKind) -> SessionResult<()> {
        if store == StoreKind::InMemory && self.is_command {
            let message = "a command cannot reach the in-memory store of a gateway. Use the admin routes, or SQLite";
            return Err(SessionError::Unchangeable(message.into()));
        }
        Ok(())
    }
}

impl UserRecord {
    fn of_file(user: User, active: bool) -> Self {
        Self::new(user, active, Source::File, None)
    }

    fn new(mut user: User, active: bool, source: Source, times: Option<(u64, u64)>) -> Self {
        user.fields.retain(|name, _| !["active", "source", "createdAt", "updatedAt"].contains(&name.as_str()));
        let (created_at, updated_at) = times.map(|(created, updated)| (timestamp(created), timestamp(updated))).unzip();
        Self { user, active, source, created_at, updated_at }
    }
}

impl From<&Entry> for UserRecord {
    fn from(entry: &Entry) -> Self {
        Self::of_file(entry.user.clone(), !entry.disabled)
    }
}

impl From<Account> for UserRecord {
    fn from(account: Account) -> Self {
        let (active, times) = (account.active, (account.created_at, account.updated_at));
        Self::new(accounts::user(account), active, Source::Store, Some(times))
    }
}

fn checked_roles(roles: Vec<String>) -> SessionResult<Vec<String>> {
    let mut checked: Vec<String> = Vec::new();
    for role in roles.iter().map(|role| role.trim()) {
        check_role(role).map_err(|fault| SessionError::invalid("roles", fault))?;
        if !checked.iter().any(|held| held == role) {
            checked.push(role.into());
        }
    }
    Ok(checked)
}
