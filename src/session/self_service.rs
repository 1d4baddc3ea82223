//! What users do for themselves: change their password, and see and end their sessions.

use super::{
    Client, LoginCookie, SessionError, SessionRecord, SessionResult, Sessions, TRIES, new_password::NewPassword,
    throttle::note_reset,
};
use crate::{
    store::{Account, Scope},
    telemetry::clock,
    token::Claims,
    users::{
        LoginFailure, accounts,
        edit::{Edit, Update, UpdateError},
        password::Hash,
    },
};

/// The most sessions that a user's own list shows.
const LIST_MAX: usize = 1000;

impl Sessions {
    /// Whether the caller's password is one that the gateway keeps, and may write.
    pub fn can_change_password(&self, caller: &Claims) -> bool {
        match self.admin.file.provider.current().by_uid(&caller.uid) {
            Some(_) => self.admin.require_writable_file().is_ok(),
            None => self.settings.owner_of_uid(&caller.uid).is_none(),
        }
    }

    /// Ends the user's other sessions. The caller's lives on: with its tokens, or under a new `login` cookie.
    pub async fn change_password(
        &self,
        caller: &Claims,
        old: &str,
        new: &str,
        login: Option<&mut LoginCookie>,
        client: &Client<'_>,
    ) -> SessionResult<()> {
        let new = NewPassword::new(&self.settings.auth.passwords, "newPassword", new)?;
        let (admin, keep) = (&self.admin, caller.sid.map(|sid| sid.to_string()));
        self.counter().await?;
        let audit = || tracing::info!(target: "audit", event = "password_changed", uid = &*caller.uid, address = %client.address);
        let in_file = admin.file.provider.current().by_uid(&caller.uid).cloned();
        let name = if let Some(entry) = in_file {
            let name = entry.user.login.clone();
            admin.confirm_writable_file().await?;
            self.confirm_password(caller, &name, old, &entry.hash, client).await?;
            let edits = vec![Edit::Password(new.hash(&name).await?)];
            self.end_copies(caller, login).await?;
            match admin.file.update(Update { login: name.clone(), expected: Some(entry), edits }, keep).await {
                Err(UpdateError::Outdated) => return Err(changed_meanwhile()),
                updated => updated.inspect(|_| audit())?.1?,
            }
            name
        } else {
            let elsewhere = || SessionError::Unchangeable("this user's password is kept by another service".into());
            let account = admin.stores.accounts.account(&caller.uid).await?.ok_or_else(elsewhere)?;
            self.confirm_password(caller, &account.login, old, &accounts::hash(&account)?, client).await?;
            let (hash, others) = (new.hash(&account.login).await?, Scope::User { uid: account.uid.clone(), keep });
            self.end_copies(caller, login).await?;
            let write = async { self.replace_hash(&account, &hash).await.inspect(|()| audit()) };
            admin.revocations.around(others, write).await?;
            account.login
        };
        if let Err(error) = self.know_only(&name, client).await {
            tracing::warn!(%error, uid = &*caller.uid, "addresses that used the old password keep their own count of failures");
        }
        Ok(())
    }

    /// The caller's devices, the most recently used first.
    pub async fn own_sessions(&self, caller: &Claims) -> SessionResult<Vec<SessionRecord>> {
        let now = clock::now();
        let sessions = self.store.recent_sessions(&caller.uid, LIST_MAX, now).await?.into_iter();
        let provider = self.provider_of(&caller.uid).map(|provider| provider.name());
        let sessions = sessions
            .filter_map(|session| self.within_limits(session, now))
            .filter(|session| Some(session.provider.as_str()) == provider);
        let own = caller.sid.map(|sid| sid.to_string());
        let is_own = |id: &String| Some(own.as_ref() == Some(id));
        Ok(sessions.map(|session| SessionRecord { current: is_own(&session.id), ..session.into() }).collect())
    }

    /// Someone else's session is not found.
    pub async fn end_own_session(&self, caller: &Claims, id: &str) -> SessionResult<()> {
        self.admin.end_session(id, Some(&caller.uid), &caller.sub).await
    }

    pub async fn end_own_sessions(&self, caller: &Claims) -> SessionResult<()> {
        self.admin.end_sessions_of(&caller.uid, None, &caller.sub).await
    }

    /// Ends all of the caller's sessions but the one that asks, and all copies of a browser's `login` cookie.
    pub async fn end_other_sessions(&self, caller: &Claims, login: Option<&mut LoginCookie>) -> SessionResult<()> {
        let (uid, now) = (&*caller.uid, clock::now());
        // Each revocation costs every gateway something, so asking again and again must not add one each time.
        let sessions = self.store.recent_sessions(uid, 2, now).await?;
        let alone = caller.sid.filter(|sid| matches!(&sessions[..], [only] if only.id == sid.to_string()));
        if let Some(sid) = alone.filter(|_| login.is_some()) {
            self.throttle.admit_rotation(sid, now).await?;
        }
        if alone.is_none_or(|sid| !self.admin.revocations.revoked.spares(sid, uid)) {
            self.admin.end_sessions_of(uid, caller.sid, &caller.sub).await?;
        }
        self.end_copies(caller, login).await
    }

    /// Whoever else knew the old password is a stranger to throttling again.
    async fn know_only(&self, login: &str, client: &Client<'_>) -> SessionResult<()> {
        let (counter, now) = (self.store.counter().await?, clock::now());
        note_reset(&*self.store, login, counter, now).await?;
        Ok(self.throttle.remember(login, client, counter, now).await?)
    }

    async fn confirm_password(
        &self,
        caller: &Claims,
        login: &str,
        password: &str,
        hash: &Hash,
        client: &Client<'_>,
    ) -> SessionResult<()> {
        let check = async {
            let is_right = self.admin.passwords.verify(password, hash).await;
            is_right
                .map_err(|busy| LoginFailure::Unavailable(busy.into()))?
                .then_some(())
                .ok_or(LoginFailure::WrongPassword)
        };
        self.throttled(login, client, caller.sid, check).await
    }

    /// Of two changes that race, the second finds that its old password is no longer the current one.
    async fn replace_hash(&self, checked: &Account, hash: &Hash) -> SessionResult<()> {
        let store = &self.admin.stores.accounts;
        for _ in 0..TRIES {
            let account = store.account(&checked.uid).await?.filter(|now| now.password_hash == checked.password_hash);
            let mut account = account.ok_or_else(changed_meanwhile)?;
            (account.password_hash, account.updated_at) = (hash.as_str().into(), clock::now());
            if store.update_account(&account).await? {
                return Ok(());
            }
        }
        Err(SessionError::contended())
    }
}

fn changed_meanwhile() -> SessionError {
    SessionError::refused("the password was changed meanwhile")
}
