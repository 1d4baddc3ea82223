//! Which of the stored passkeys still belong to their user.

use super::{UserDirectory, file::stamp};
use crate::{
    auth::{AuthError, AuthResult, TRIES},
    store::Passkey,
    uid::Uid,
    users::{Entry, FileProvider, accounts::AccountProvider, password::Hash},
};

impl UserDirectory {
    /// Passkeys are for users whose password is checked here, and who can be read again at each sign-in.
    pub fn may_have_passkeys(&self, uid: &Uid) -> bool {
        self.queryable_provider_of(uid).is_some_and(|provider| provider.takes_passwords())
    }

    /// Whether this is a stored account that has only passkeys to sign in with.
    pub async fn lacks_password(&self, uid: &Uid) -> AuthResult<bool> {
        let is_stored = self.provider_of(uid).is_some_and(|provider| provider.name() == AccountProvider::NAME);
        Ok(is_stored && self.stores.accounts.account(uid).await?.is_some_and(|account| !account.has_password()))
    }

    /// The fingerprint of the password, for a user of the users file.
    pub fn password_stamp_of(&self, uid: &Uid) -> Option<String> {
        self.file.provider.current().by_uid(uid).map(stamp)
    }

    /// False if its uid has passed to another provider, or if an operator has set a new password in the users file.
    pub fn honours(&self, passkey: &Passkey) -> bool {
        let uid = &Uid::new(&*passkey.uid);
        self.provider_of(uid).is_some_and(|provider| provider.name() == passkey.provider)
            && (passkey.provider != FileProvider::NAME
                || self.password_stamp_of(uid).is_some_and(|stamp| passkey.password_stamps.contains(&stamp)))
    }

    /// The oldest first.
    pub async fn passkeys_of(&self, uid: &Uid) -> AuthResult<Vec<Passkey>> {
        let mut passkeys = self.stores.accounts.passkeys(uid).await?;
        passkeys.retain(|passkey| self.honours(passkey));
        passkeys.sort_by_key(|passkey| passkey.created_at);
        Ok(passkeys)
    }

    /// Lets a file user's passkeys outlast their own change of password. Call it before the file is written.
    pub async fn keep_passkeys(&self, entry: &Entry, new: &Hash) -> AuthResult<()> {
        let stamps = [stamp(entry), stamp(&Entry { hash: new.clone(), ..entry.clone() })];
        for _ in 0..TRIES {
            let mut is_done = true;
            for mut passkey in self.passkeys_of(&entry.user.uid()).await? {
                // The stamps of a change that races this one stay, since either may win.
                let since = passkey.password_stamps.iter().position(|known| *known == stamps[0]);
                let Some(since) = since.filter(|_| !passkey.password_stamps.contains(&stamps[1])) else { continue };
                passkey.password_stamps.drain(..since);
                passkey.password_stamps.push(stamps[1].clone());
                is_done &= self.stores.accounts.update_passkey(&passkey).await?;
            }
            if is_done {
                return Ok(());
            }
        }
        Err(AuthError::contended())
    }
}
