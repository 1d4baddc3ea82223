//! What users do for themselves: change their password, and see and end their sessions.

use super::{Client, SessionError, SessionRecord, SessionResult, Sessions, TRIES};
use crate::{
    store::{Account, Cursor, Scope},
    telemetry::clock,
    token::Claims,
    users::{
        Refusal, accounts,
        edit::Edit,
        password::{Hash, check_new},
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

    /// Ends the user's other sessions. The caller's lives on, and so does its token.
    pub async fn change_password(
        &self,
        caller: &Claims,
        old: &str,
        new: &str,
        client: &Client<'_>,
    ) -> SessionResult<()> {
        check_new(new).map_err(|fault| SessionError::invalid("newPassword", fault))?;
        let (admin, keep) = (&self.admin, caller.sid.map(|sid| sid.to_string()));
        self.counter().await?;
        let in_file = admin
            .file
            .provider
            .current()
            .by_uid(&caller.uid)
            .map(|entry| (entry.user.login.clone(), entry.hash.clone()));
        if let Some((login, hash)) = in_file {
            admin.confirm_writable_file().await?;
            self.confirm_password(&login, old, &hash, client).await?;
            admin.file.edit(&login, Edit::Password(Hash::new(new).await?), keep).await?.1?;
        } else {
            let elsewhere = || SessionError::Unchangeable("this user's password is kept by another service".into());
            let account = admin.stores.accounts.account(&caller.uid).await?.ok_or_else(elsewhere)?;
            self.confirm_password(&account.login, old, &accounts::hash(&account)?, client).await?;
            let (hash, others) = (Hash::new(new).await?, Scope::User { uid: account.uid.clone(), keep });
            // Before, because a change that is cut short cannot be repeated with the old password. And after, for
            // whoever signed in with it in between.
            admin.revocations.publish(others.clone()).await?;
            self.replace_hash(&account, &hash).await?;
            admin.revocations.publish(others).await?;
        }
        tracing::info!(target: "audit", event = "password_changed", uid = &*caller.uid, address = %client.address);
        Ok(())
    }

    /// The caller's devices, the most recently used first.
    pub async fn own_sessions(&self, caller: &Claims) -> SessionResult<Vec<SessionRecord>> {
        let all = Cursor { after: "", limit: LIST_MAX };
        let mut sessions = self.store.sessions(Some(&caller.uid), all, clock::now()).await?.items;
        sessions.sort_by_key(|session| std::cmp::Reverse((session.last_used_at, session.created_at)));
        let own = caller.sid.map(|sid| sid.to_string());
        let is_own = |id: &String| Some(own.as_ref() == Some(id));
        Ok(sessions
            .into_iter()
            .map(|session| SessionRecord { current: is_own(&session.id), ..session.into() })
            .collect())
    }

    pub async fn sign_out(&self, caller: &Claims) -> SessionResult<()> {
        let (uid, sid) = (&*caller.uid, caller.sid.map(|sid| sid.to_string()));
        // A token of Node doorkeeper names no session, so it can only be ended with the user's other tokens.
        let scope = sid.clone().map_or_else(|| Scope::UserTokens { uid: uid.into() }, |id| Scope::Session { id });
        self.admin.revocations.publish(scope).await?;
        tracing::info!(target: "audit", event = "signed_out", uid, sid = sid.as_deref());
        Ok(())
    }

    /// Someone else's session is not found.
    pub async fn end_own_session(&self, caller: &Claims, id: &str) -> SessionResult<()> {
        self.admin.end_session(id, Some(&caller.uid), &caller.sub).await
    }

    /// Ends all of the caller's sessions, or all but the one that asks.
    pub async fn end_own_sessions(&self, caller: &Claims, keep_own: bool) -> SessionResult<()> {
        self.admin.end_sessions_of(&caller.uid, caller.sid.filter(|_| keep_own), &caller.sub).await
    }

    async fn confirm_password(
        &self,
        login: &str,
        password: &str,
        hash: &Hash,
        client: &Client<'_>,
    ) -> SessionResult<()> {
        let check = async {
            let is_right = self.admin.passwords.verify(password, hash).await;
            is_right.map_err(|busy| Refusal::Unavailable(busy.into()))?.then_some(()).ok_or(Refusal::WrongPassword)
        };
        self.throttled(login, client, None, check).await
    }

    /// Of two changes that race, the second finds that its old password is no longer the current one.
    async fn replace_hash(&self, checked: &Account, hash: &Hash) -> SessionResult<()> {
        let store = &self.admin.stores.accounts;
        for _ in 0..TRIES {
            let account = store.account(&checked.uid).await?.filter(|now| now.password_hash == checked.password_hash);
            let mut account = account.ok_or_else(|| SessionError::refused("the password was changed meanwhile"))?;
            (account.password_hash, account.updated_at) = (hash.as_str().into(), clock::now());
            if store.update_account(&account).await? {
                return Ok(());
            }
        }
        Err(SessionError::contended())
    }
}
