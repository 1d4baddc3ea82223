//! The page that an invitation, a reset link, a verification link or the first admin's link leads to.

use askama::Template;
use http::StatusCode;
use serde_json::{Map, Value};

use super::{
    browser_session::BrowserSession,
    context::PageContext,
    errors::ErrorText,
    form_error::{FormError, IfRefused},
    forms::{LinkForm, LinkQuery},
    passkey::{self, PasskeyButton},
    sign_up::ExtraFields,
    theme::{FormTarget, Theme, with_scripts},
};
use crate::{
    accounts::{LinkOutcome, ValidLink},
    auth::{AuthError, AuthResult},
    store::LinkPurpose,
    web::{Params, Reply},
};

/// The token is in the address, and `same-origin` would show that to a backend.
pub(super) const REFERRER_POLICY: (&str, &str) = ("referrer-policy", "strict-origin");
/// The value of `done` with which the sign-in page is shown afterwards.
const DONE: &str = "link";
const ENDED: ErrorText = ErrorText("link-ended");

#[derive(Template)]
#[template(path = "link.html")]
struct LinkPage<'a> {
    theme: &'a Theme,
    /// The ids of the messages for this kind of link.
    title: &'static str,
    lead: &'static str,
    submit: &'static str,
    login: &'a str,
    asks_for_login: bool,
    token: &'a str,
    extras: ExtraFields<'a>,
    passkey: Option<PasskeyButton>,
    error: Option<&'a FormError>,
}

pub(super) async fn show(context: &PageContext<'_>, LinkQuery { token }: LinkQuery) -> AuthResult<Reply> {
    match context.services.accounts.links.check(&token, context.request.address()).await {
        Ok(link) => Ok(link_page(context, &link, &token, &Map::new(), None)),
        Err(error) => ended_page(context, error),
    }
}

/// `sent` also holds the token, and the fields that `auth.fields` names.
pub(super) async fn submit(context: &PageContext<'_>, sent: &Params) -> AuthResult<Reply> {
    let links = &context.services.accounts.links;
    let (LinkForm { login, password, ceremony, credential }, token) = (sent.parse_form()?, sent.get("token"));
    let mut link = match links.check(token, context.request.address()).await {
        Ok(link) => link,
        Err(error) => return ended_page(context, error),
    };
    link.choose_login(&login);
    let client = &context.client_signing_in();
    let answer = passkey::answer(&ceremony, &credential);
    let outcome = match answer {
        Some(answer) => Box::pin(links.use_with_passkey(&link, answer, client)).await,
        None => Box::pin(links.use_with_password(&link, &password, sent.as_map(), client)).await,
    };
    let apps = &context.link("account/apps", "");
    match outcome {
        Ok(LinkOutcome::SignedIn(grant)) => {
            // A new site lists no applications yet, and its operator wants to see it work.
            let next = if *link.purpose() == LinkPurpose::FirstAdmin { "/" } else { apps };
            Ok(BrowserSession::start(context, client, &grant, next).await)
        }
        Ok(LinkOutcome::Ready) => Ok(context.redirect(&context.pages.link_with("signin", &[("done", DONE)], apps))),
        Err(error @ AuthError::Refused(_)) if answer.is_none() => ended_page(context, error),
        Err(error) => {
            let error = context.form_error(&error, IfRefused::BAD_PASSKEY);
            Ok(link_page(context, &link, token, sent.as_map(), Some(&error)))
        }
    }
}

/// The message that the sign-in page shows for this value of `done`.
pub(super) fn message_after(done: &str) -> Option<&'static str> {
    (done == DONE).then_some("done-link")
}

fn link_page(
    context: &PageContext,
    link: &ValidLink,
    token: &str,
    sent: &Map<String, Value>,
    error: Option<&FormError>,
) -> Reply {
    let (mut extras, mut passkey) = (ExtraFields::default(), None);
    let (title, lead, submit) = match link.purpose() {
        LinkPurpose::Invitation(_) => {
            passkey = PasskeyButton::to_accept_invitation(context, token);
            ("invitation-title", "invitation-lead", "create-account")
        }
        LinkPurpose::Reset(reset) if reset.by.is_some() => ("reset-title", "reset-lead-admin", "save-password"),
        LinkPurpose::Reset(_) => ("reset-title", "reset-lead", "save-password"),
        LinkPurpose::FirstAdmin => ("first-admin-title", "first-admin-lead", "create-account"),
        LinkPurpose::Verification(pending) => {
            // Someone else may have registered the address, so its owner sees and decides what is kept.
            let value = |name: &str| sent.get(name).or(pending.fields.get(name))?.as_str().map(str::to_owned);
            extras = ExtraFields::new(context, |name| value(name).unwrap_or_default());
            ("verification-title", "verification-lead", "create-account")
        }
    };
    let page = LinkPage {
        theme: context.theme(),
        title,
        lead,
        submit,
        login: &link.login,
        asks_for_login: *link.purpose() == LinkPurpose::FirstAdmin,
        token,
        extras,
        passkey,
        error,
    };
    let reply = context.theme().render_form(error, FormTarget::AnyOrigin, &page);
    with_scripts(reply, page.passkey.as_ref().map(PasskeyButton::script))
}

fn ended_page(context: &PageContext, error: AuthError) -> AuthResult<Reply> {
    let AuthError::Refused(reason) = error else { return Err(error) };
    context.request.report_reason(StatusCode::GONE, &reason);
    let sign_in = context.link("signin", "");
    Ok(context.pages.error_page(context.request, StatusCode::GONE, ENDED, Some(("sign-in", &sign_in))))
}
