//! The console's list of users, and its page for one of them.

use askama::Template;

use super::{ConsolePage, frame::ConsoleFrame};
use crate::{
    admin::{CredentialSummary, UserRecord, UserSource},
    api_keys::ApiKeyRecord,
    auth::{AuthError, AuthResult},
    pages::{account::device_title, form_error::FormError, theme::Theme},
    session::SessionRecord,
    store::Page,
    uid::Uid,
    web::Reply,
};

#[derive(Template)]
#[template(path = "console/users.html")]
struct UsersPage<'a> {
    theme: &'a Theme,
    frame: &'a ConsoleFrame<'a>,
    error: Option<&'a FormError>,
    users: Page<UserRecord>,
    has_providers: bool,
}

#[derive(Template)]
#[template(path = "console/user.html")]
struct UserPage<'a> {
    theme: &'a Theme,
    frame: &'a ConsoleFrame<'a>,
    error: Option<&'a FormError>,
    uid: &'a str,
    /// Absent for a provider's user, of whom the gateway knows only the sessions and the credentials.
    record: Option<UserRecord>,
    name: String,
    /// One on each line.
    roles: String,
    credentials: CredentialSummary,
    sessions: Page<SessionRecord>,
    keys: Page<ApiKeyRecord>,
    audit: String,
}

pub(super) async fn list(frame: &ConsoleFrame<'_>) -> AuthResult<Reply> {
    let (users, text) = (&frame.admin().users, frame.query.q.trim());
    let mut found = users.search(frame.proof, text, frame.cursor()).await?;
    if found.items.is_empty() && frame.query.after.is_empty() {
        found.items.extend(unless_missing(users.by_uid(frame.proof, &Uid::new(text)).await)?);
    }
    let has_providers = !frame.context.pages.settings.providers.is_empty();
    Ok(frame.render(&UsersPage {
        theme: frame.theme(),
        frame,
        error: frame.error.as_ref(),
        users: found,
        has_providers,
    }))
}

pub(super) async fn one(frame: &ConsoleFrame<'_>) -> AuthResult<Reply> {
    let (admin, proof, wanted) = (frame.admin(), frame.proof, frame.query.user.as_str());
    let record = match unless_missing(admin.users.by_uid(proof, &Uid::new(wanted)).await)? {
        None if frame.context.pages.settings.owner_of_uid(wanted).is_some() => None,
        None => Some(admin.users.find(proof, wanted).await?),
        found => found,
    };
    let uid = &record.as_ref().map_or_else(|| Uid::new(wanted), |record| record.user.uid());
    let sessions = admin.sessions.list(proof, Some(uid), frame.cursor()).await?;
    let of_session = sessions.items.first().map(|session| &session.login);
    let login = record.as_ref().map(|record| &record.user.login);
    // A failed sign-in may name only the login, but a search would split one that has a space.
    let audit_word = login.filter(|login| !login.contains(char::is_whitespace)).map_or(uid.as_str(), |login| login);
    let page = UserPage {
        theme: frame.theme(),
        frame,
        error: frame.error.as_ref(),
        uid,
        name: record.as_ref().map(|record| &record.user.display_name).or(of_session).map_or(wanted, |name| name).into(),
        roles: match &record {
            Some(record) if frame.sent.action != "roles" => record.user.roles.join("\n"),
            _ => frame.sent.roles.clone(),
        },
        credentials: admin.credentials.summary(proof, uid).await?,
        keys: admin.api_keys.list(proof, Some(login.map_or(wanted, |login| login)), frame.cursor()).await?,
        audit: frame.link(ConsolePage::Audit, &[("q", audit_word)]),
        sessions,
        record,
    };
    Ok(frame.render(&page))
}

fn unless_missing(found: AuthResult<UserRecord>) -> AuthResult<Option<UserRecord>> {
    match found {
        Err(AuthError::NotFound(_)) => Ok(None),
        found => found.map(Some),
    }
}
