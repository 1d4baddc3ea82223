//! The console's invitations, and its page for a new link.

use askama::Template;

use super::frame::ConsoleFrame;
use crate::{
    accounts::IssuedLink,
    admin::InvitationRecord,
    auth::AuthResult,
    pages::{form_error::FormError, theme::Theme},
    web::Reply,
};

#[derive(Template)]
#[template(path = "console/invitations.html")]
struct InvitationsPage<'a> {
    theme: &'a Theme,
    frame: &'a ConsoleFrame<'a>,
    error: Option<&'a FormError>,
    invitations: Vec<InvitationRecord>,
    has_mail: bool,
}

#[derive(Template)]
#[template(path = "console/new_link.html")]
struct NewLinkPage<'a> {
    theme: &'a Theme,
    frame: &'a ConsoleFrame<'a>,
    error: Option<&'a FormError>,
    issued: &'a IssuedLink,
    back: String,
}

pub(super) async fn list(frame: &ConsoleFrame<'_>) -> AuthResult<Reply> {
    let invitations = frame.admin().invitations.list(frame.proof).await?;
    let has_mail = frame.context.pages.settings.has_mail();
    Ok(frame.render(&InvitationsPage {
        theme: frame.theme(),
        frame,
        error: frame.error.as_ref(),
        invitations,
        has_mail,
    }))
}

pub(super) fn show_link(frame: &ConsoleFrame, issued: &IssuedLink) -> Reply {
    frame.render(&NewLinkPage { theme: frame.theme(), frame, error: None, issued, back: frame.link_after("") })
}
