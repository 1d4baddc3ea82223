//! Deletes the links that end with a change of their user, so that undoing the change does not bring them back.

use crate::{
    store::{Cursor, Invitation, LinkPurpose, OneTimeLink, Store, StoreResult},
    telemetry::{audit::AuditEvent, clock},
    uid::Uid,
    users::fold_login,
};

/// The most invitations that may be open at once.
pub const MAX_INVITATIONS: usize = 1000;
const ALL: Cursor = Cursor { after: "", limit: 2 * MAX_INVITATIONS };

pub async fn invitations(store: &dyn Store) -> StoreResult<Vec<(OneTimeLink, Invitation)>> {
    let with_invitation = |link: OneTimeLink| match link.purpose.clone() {
        LinkPurpose::Invitation(invitation) => Some((link, invitation)),
        _ => None,
    };
    Ok(store
        .links(OneTimeLink::INVITATIONS, ALL, clock::now())
        .await?
        .items
        .into_iter()
        .filter_map(with_invitation)
        .collect())
}

/// Revokes the invitations for which `is_ended` holds, given their id, and says whether there was one.
pub async fn revoke_invitations(
    is_ended: impl Fn(&str, &Invitation) -> bool,
    store: &dyn Store,
    by: &str,
) -> StoreResult<bool> {
    let mut has_revoked = false;
    for (link, invitation) in invitations(store).await? {
        if is_ended(&link.hash, &invitation) && store.take_link(&link).await? {
            AuditEvent::InvitationRevoked { id: &link.hash, login: &invitation.email, by }.record();
            has_revoked = true;
        }
    }
    Ok(has_revoked)
}

/// Revokes the invitations of users who are no admins any more.
pub async fn revoke_invitations_by(is_maker: impl Fn(&str) -> bool, store: &dyn Store) -> StoreResult<()> {
    let is_theirs = |_: &str, invitation: &Invitation| invitation.maker.as_deref().is_some_and(&is_maker);
    revoke_invitations(is_theirs, store, "the end of its maker's admin rights").await.map(drop)
}

/// An invitation is refused while a user has its login. It must not come back, with its roles, when that user is removed.
pub async fn revoke_invitations_of(login: &str, store: &dyn Store) -> StoreResult<()> {
    let is_theirs = |_: &str, invitation: &Invitation| fold_login(&invitation.email) == fold_login(login);
    revoke_invitations(is_theirs, store, "the removal of the user with its login").await.map(drop)
}

pub async fn revoke_resets_of(uid: &Uid, store: &dyn Store) -> StoreResult<()> {
    for link in store.links(&OneTimeLink::resets_of(uid), ALL, clock::now()).await?.items {
        store.take_link(&link).await?;
    }
    Ok(())
}
