//! The console's lists of sessions and of API keys.

use askama::Template;

use super::frame::ConsoleFrame;
use crate::{
    api_keys::ApiKeyRecord,
    auth::{AuthError, AuthResult},
    pages::{account::device_title, form_error::FormError, theme::Theme},
    session::SessionRecord,
    store::Page,
    uid::Uid,
    web::Reply,
};

#[derive(Template)]
#[template(path = "console/sessions.html")]
struct SessionsPage<'a> {
    theme: &'a Theme,
    frame: &'a ConsoleFrame<'a>,
    error: Option<&'a FormError>,
    sessions: Page<SessionRecord>,
}

#[derive(Template)]
#[template(path = "console/api_keys.html")]
struct ApiKeysPage<'a> {
    theme: &'a Theme,
    frame: &'a ConsoleFrame<'a>,
    error: Option<&'a FormError>,
    keys: Page<ApiKeyRecord>,
}

pub(super) async fn sessions(mut frame: ConsoleFrame<'_>) -> AuthResult<Reply> {
    let (sessions, proof) = (&frame.admin().sessions, frame.proof);
    let found = async {
        let uid = match wanted_user(&frame).await? {
            Some(name) => Some(sessions.uid_of(proof, &name).await?),
            None => None,
        };
        sessions.list(proof, uid.as_ref(), frame.cursor()).await
    };
    let found = found.await;
    let sessions = or_unknown_user(&mut frame, found)?.unwrap_or_else(|| Page::of(Vec::new(), 0));
    Ok(frame.render(&SessionsPage { theme: frame.theme(), frame: &frame, error: frame.error.as_ref(), sessions }))
}

pub(super) async fn api_keys(mut frame: ConsoleFrame<'_>) -> AuthResult<Reply> {
    let user = wanted_user(&frame).await?;
    let found = frame.admin().api_keys.list(frame.proof, user.as_deref(), frame.cursor()).await;
    let keys = or_unknown_user(&mut frame, found)?.unwrap_or_else(|| Page::of(Vec::new(), 0));
    Ok(frame.render(&ApiKeysPage { theme: frame.theme(), frame: &frame, error: frame.error.as_ref(), keys }))
}

/// The field `user`, as the admin operations take it. They try a login before a uid, but the console's links hold uids.
pub(super) async fn wanted_user(frame: &ConsoleFrame<'_>) -> AuthResult<Option<String>> {
    let name = frame.query.user.trim();
    if name.is_empty() {
        return Ok(None);
    }
    match frame.admin().users.by_uid(frame.proof, &Uid::new(name)).await {
        Err(AuthError::NotFound(_) | AuthError::Conflict(_)) => Ok(Some(name.into())),
        found => found.map(|record| Some(record.user.login)),
    }
}

/// If the field `user` names nobody, the page says so beside it.
pub(super) fn or_unknown_user<T>(frame: &mut ConsoleFrame, found: AuthResult<T>) -> AuthResult<Option<T>> {
    match found {
        Err(AuthError::NotFound(_)) => {
            frame.error = Some(frame.context.field_error("user", "console-unknown-user"));
            Ok(None)
        }
        found => found.map(Some),
    }
}
