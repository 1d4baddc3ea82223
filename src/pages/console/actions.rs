//! Does what a form of the console asks.

use super::{forms::ConsoleForm, frame::ConsoleFrame};
use crate::{
    accounts::IssuedLink,
    admin::{NewInvitation, UserChange},
    auth::{AuthError, AuthResult},
    uid::Uid,
};

pub(super) enum ActionOutcome {
    Done,
    /// It is shown only once, so it cannot wait for a redirect.
    Link(IssuedLink),
}

pub(super) async fn act(frame: &ConsoleFrame<'_>, form: &ConsoleForm) -> AuthResult<ActionOutcome> {
    let (admin, id) = (frame.admin(), form.id.as_str());
    let from = frame.context.request.known_address();
    let proof = &frame.context.services.admin_guard.admit_session(frame.caller.clone(), from, true).await?;
    // The operations take a login before a uid, and anyone may have chosen another user's uid as their login.
    let user = async || admin.users.by_uid(proof, &Uid::new(id)).await.map(|record| record.user);
    let change = async |change: UserChange| {
        let login = &user().await?.login;
        admin.users.require_remaining_admin(proof, login, &change).await?;
        Box::pin(admin.users.change(proof, login, vec![change])).await.map(drop)
    };
    let name = async || match user().await {
        // It may be the uid of a provider's user.
        Err(missing @ AuthError::NotFound(_)) => match admin.users.find(proof, id).await {
            Err(AuthError::NotFound(_)) => Ok(id.to_owned()),
            found => found.and(Err(missing)),
        },
        found => found.map(|user| user.login),
    };
    match form.action.as_str() {
        "invite" => {
            let new = NewInvitation {
                email: form.email.clone(),
                display_name: Some(form.display_name.clone()),
                roles: form.role_list(&[]),
            };
            return admin
                .invitations
                .create(proof, new, Some(&frame.context.request.client()))
                .await
                .map(ActionOutcome::Link);
        }
        "reset-link" => return admin.credentials.reset_link(proof, &name().await?).await.map(ActionOutcome::Link),
        "revoke-invitation" => admin.invitations.revoke(proof, id).await?,
        "roles" => change(UserChange::Roles(form.role_list(&user().await?.roles))).await?,
        "disable" => change(UserChange::Active(false)).await?,
        "enable" => change(UserChange::Active(true)).await?,
        "remove" => change(UserChange::Remove).await?,
        "reset-factor" => Box::pin(admin.credentials.reset_second_factor(proof, &name().await?)).await?,
        "unlock" => admin.credentials.unlock(proof, &name().await?).await?,
        "end-sessions" => admin.sessions.end_all_of(proof, &Uid::new(id)).await?,
        "end-session" => admin.sessions.end(proof, id).await?,
        "revoke-key" => admin.api_keys.revoke(proof, id).await?,
        _ => return Err(AuthError::invalid("action", "is not known")),
    }
    Ok(ActionOutcome::Done)
}
