//! Lets API keys and the second factor follow a user whose uid is now the same number in another spelling.
//!
//! Earlier releases read `uid: 7.0` as `7.0`, and this one reads it as `7`. Quotes change it back. Any other new uid is
//! a new user, but here nobody decided on one, and the user's second factor must not be off without a word.

use super::{FileUsers, pending::PendingChanges, snapshot::FileSnapshot};
use crate::{
    revocation::api_keys,
    store::{ApiKey, Factor, StoreResult},
    telemetry::clock,
    uid::Uid,
    users::{Change, Entry, User, UsersFile, fold_login},
};

pub struct Respelling<'a> {
    former: Uid,
    pub entry: &'a Entry,
    /// Whether the snapshot shows that the user had the former uid until now, and not only perhaps at some time.
    is_recent: bool,
}

impl<'a> Respelling<'a> {
    pub fn all(file: &'a UsersFile, snapshot: &FileSnapshot) -> Vec<Self> {
        let is_current = |uid: &str| snapshot.get(uid).is_some_and(|saved| !saved.is_removed);
        let recent = snapshot.keys().filter(|uid| is_current(uid)).filter_map(|former| {
            Some(Self { former: former.clone(), entry: file.by_other_spelling(former)?, is_recent: true })
        });
        // The snapshot is kept with the sessions, so it may be lost while the credentials are not.
        let presumed = file.entries().filter(|entry| !is_current(&entry.user.uid)).filter_map(|entry| {
            let former = entry.written_uid.as_deref().filter(|uid| !is_current(uid) && file.by_uid(uid).is_none())?;
            Some(Self { former: Uid::new(former), entry, is_recent: false })
        });
        let is_same_person = |Self { former, entry, .. }: &Self| {
            let as_before = Entry { user: User { uid: former.to_string(), ..entry.user.clone() }, ..(*entry).clone() };
            snapshot.get(former).is_none_or(|saved| saved.change_to(Some(&as_before)) != Some(Change::Replaced))
        };
        recent.chain(presumed).filter(is_same_person).collect()
    }
}

impl FileUsers {
    /// A key keeps its id, so it must be removed before it is added. `pending` holds it in between.
    pub(super) async fn move_keys(
        &self,
        respellings: &[Respelling<'_>],
        pending: &mut PendingChanges,
    ) -> StoreResult<()> {
        self.finish_moving_key(pending).await?;
        for Respelling { former, entry, .. } in respellings.iter().filter(|respelling| !respelling.entry.disabled) {
            let stored_login = self.accounts.account(former).await?.map(|account| account.key);
            for key in api_keys::all_of(former, &*self.accounts, clock::now()).await? {
                if stored_login != Some(fold_login(&key.login)) {
                    pending.moving_key = Some(ApiKey { uid: entry.user.uid.clone(), ..key.clone() });
                    self.accounts.remove_api_key(&key).await?;
                    self.finish_moving_key(pending).await?;
                }
            }
        }
        Ok(())
    }

    /// The former uid keeps its factor, for a gateway of an earlier release that is still running or is rolled back to.
    pub(super) async fn copy_factor(
        &self,
        Respelling { former, entry, is_recent }: &Respelling<'_>,
    ) -> StoreResult<()> {
        let Some(factor) = self.accounts.factor(former).await? else { return Ok(()) };
        // Without the note, a factor that the user has since removed would come back whenever the snapshot is lost.
        let note = format!("factor-copied-from-{former}");
        if !is_recent && self.accounts.note(&note).await?.is_some() {
            return Ok(());
        }
        let uid = entry.user.uid.as_str();
        let copy = Factor { uid: uid.into(), tickets: Vec::new(), ..factor };
        // What is there already dates from an earlier time with this spelling, unless it is a stored account's.
        if !self.accounts.add_factor(&copy).await?
            && *is_recent
            && self.accounts.account(uid).await?.is_none()
            && let Some(outdated) = self.accounts.factor(uid).await?
        {
            self.accounts.update_factor(&Factor { version: outdated.version, ..copy }).await?;
        }
        tracing::info!(
            former = former.as_str(),
            uid,
            "a second factor follows its user to the new spelling of their uid"
        );
        self.accounts.set_note(&note, uid).await
    }

    async fn finish_moving_key(&self, pending: &mut PendingChanges) -> StoreResult<()> {
        if let Some(key) = &pending.moving_key
            && key.expires_at > clock::now()
            && self.accounts.api_key(&key.id, clock::now()).await?.is_none()
        {
            self.accounts.add_api_key(key).await?;
        }
        pending.moving_key = None;
        Ok(())
    }
}
