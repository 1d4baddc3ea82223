//! Looks for users: by a part of their name, and for an admin who would remain.

use super::{AdminProof, UserChange, UserRecord, users::UserAdmin};
use crate::{
    auth::{AuthError, AuthResult},
    store::{Cursor, Page},
    users::{Entry, Provider, fold_login},
};

impl UserAdmin {
    /// The users of the file, then those of the store, each in the order of their logins.
    pub async fn list(&self, admin: &AdminProof<'_>, page: Cursor<'_>) -> AuthResult<Page<UserRecord>> {
        self.search(admin, "", page).await
    }

    /// Like [`UserAdmin::list`], for those with `text` in their login. In the file, the name and the address count too.
    pub async fn search(&self, _: &AdminProof<'_>, text: &str, page: Cursor<'_>) -> AuthResult<Page<UserRecord>> {
        let text = &fold_login(text);
        let (source, after) = page.after.split_once(':').unwrap_or(("file", ""));
        let mut rows = Vec::new();
        if source == "file" {
            let file = self.directory.file.provider.current();
            let matches = |Entry { user, .. }: &&Entry| {
                let mut names = [&user.login, &user.display_name].into_iter().chain(&user.email);
                text.is_empty() || names.any(|name| name.to_lowercase().contains(text))
            };
            let entries = file.entries().filter(matches).map(|entry| (fold_login(&entry.user.login), entry));
            let later = entries.filter(|(key, _)| key.as_str() > after).take(page.limit + 1);
            rows.extend(later.map(|(key, entry)| (format!("file:{key}"), entry.into())));
        }
        if rows.len() <= page.limit && self.access.exists(self.access.settings.account_store()).await {
            let rest = Cursor { after: if source == "file" { "" } else { after }, limit: page.limit + 1 - rows.len() };
            let store = &self.access.stores.accounts;
            let accounts =
                if text.is_empty() { store.accounts(rest).await? } else { store.search_accounts(text, rest).await? };
            rows.extend(accounts.items.into_iter().map(|account| (format!("store:{}", account.key), account.into())));
        }
        Ok(Page::of(rows, page.limit))
    }

    /// Refuses a change by which an admin would take their own rights, while no other user of the file or of the store
    /// has them. A provider's admin does not count, since the provider may be what fails.
    pub async fn require_remaining_admin(
        &self,
        admin: &AdminProof<'_>,
        name: &str,
        change: &UserChange,
    ) -> AuthResult<()> {
        let role = &self.access.settings.auth.admin.role;
        let ends_rights = match change {
            UserChange::Roles(roles) => !roles.iter().any(|kept| kept.trim() == role),
            UserChange::Active(is_active) => !is_active,
            UserChange::Remove => true,
            UserChange::Password(_) => false,
        };
        let uid = self.lookup.record(name).await?.user.uid();
        if !ends_rights || admin.user().is_none_or(|user| user.claims.uid() != uid) {
            return Ok(());
        }
        let is_other = |other: &str, roles: &[String]| other != uid.as_str() && roles.contains(role);
        let file = self.directory.file.provider.current();
        if file.entries().any(|entry| !entry.disabled && is_other(&entry.user.uid, &entry.user.roles)) {
            return Ok(());
        }
        let mut next = Some(String::new());
        while let Some(after) = next {
            let page = self.access.stores.accounts.accounts(Cursor { after: &after, limit: 1000 }).await?;
            for account in page.items.iter().filter(|account| is_other(&account.uid, &account.roles)) {
                if self.directory.accounts.find(&account.uid).await?.is_some() {
                    return Ok(());
                }
            }
            next = page.next;
        }
        Err(AuthError::Conflict(
            "you are the last admin of the users file and the store. Make someone else an admin first",
        ))
    }
}
